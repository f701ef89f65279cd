"""What the benchmarks share: the reference scenes, and a way to print tables."""

import os
import platform
import sys
from collections.abc import Iterable
from pathlib import Path

import numba

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT / "tests"))  # the scenes are the tests' own

SCENES = ("open_air", "wall", "pentagon", "block_shadow", "long_range", "street", "fog", "room")


def print_machine() -> None:
    cpu = numba.core.registry.cpu_target.target_context.codegen().magic_tuple()[1]
    print(f"{os.cpu_count()} cores ({cpu}), Python {platform.python_version()}, Numba {numba.__version__}\n")


def print_row(cells: Iterable[object]) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_heading(*names: str) -> None:
    print_row(names)
    print("|---" * len(names) + "|")
