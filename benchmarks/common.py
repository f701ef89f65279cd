"""What the benchmarks share: scenes, ways to measure, and a way to print tables."""

import argparse
import json
import lzma
import math
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numba
import numpy as np

import mcpt
from mcpt.packing.links import pack_scene

ROOT = Path(__file__).resolve().parent.parent
DATA = ROOT / "tests" / "data"
sys.path.insert(0, str(ROOT / "tests"))  # most scenes are the tests' own

SCENES = ("open_air", "wall", "pentagon", "block_shadow", "long_range", "street", "fog", "room")
TOWNS = ("helsinki_up", "helsinki_corner", "munich_tower")
LARGE_SITES = (*TOWNS, "hills")
FOGS = ("fog_light", "fog_dense", "fog_far", "fog_in_sight")
LAST_RELEASE = "9a37a5d"

Rows = Iterator[tuple[str, str]]
_scratch = tempfile.TemporaryDirectory()


def _write_hills(path: Path) -> None:
    """A made-up terrain, 2 km across in 200 by 200 cells, with a ridge along y = 0."""
    x, y = np.meshgrid(*[np.linspace(-1000, 1000, 201)] * 2)
    rng, heights = np.random.default_rng(0), 45 * np.exp(-((y / 90) ** 2))
    for length in np.geomspace(60, 900, 24):
        turn, phase = rng.uniform(0, 2 * np.pi, 2)
        heights += length / 80 * np.sin(2 * np.pi * (x * np.cos(turn) + y * np.sin(turn)) / length + phase)
    header = "ncols 201\nnrows 201\nxllcenter -1000\nyllcenter -1000\ncellsize 10"
    np.savetxt(path, heights + 100, "%.2f", header=header, comments="")


@cache
def sites() -> Path:
    folder = Path(shutil.copytree(ROOT / "benchmarks" / "sites", f"{_scratch.name}/sites"))
    shutil.copy(DATA / "hard" / "fog_droplets.csv", folder)
    for packed in folder.glob("*.xz"):
        packed.with_suffix("").write_bytes(lzma.decompress(packed.read_bytes()))
    _write_hills(folder / "hills.asc")
    return folder


@cache
def last_release() -> Path:
    """A folder in which Python finds release 0.5.0 instead of this one."""
    archive, folder = Path(_scratch.name, "release.tar"), Path(_scratch.name, "release")
    subprocess.run(["git", "archive", "-o", archive, LAST_RELEASE], cwd=ROOT, check=True)
    shutil.unpack_archive(archive, folder)
    return folder


def config_of(scene: str) -> Path:
    folders = DATA / "reference", DATA / "hard", ROOT / "configs", ROOT / "benchmarks" / "slow", sites()
    return next(path for folder in folders if (path := folder / f"{scene}.yaml").exists())


def study(scene: str, overrides: dict[str, Any] | None = None, **tracing: Any) -> mcpt.Study:
    return mcpt.load(
        config_of(scene), {f"mcpt.{key}": value for key, value in tracing.items()} | (overrides or {})
    )


def over_seeds(scene: str, seeds: int, **tracing: Any) -> dict[str, Any]:
    return mcpt.run(study(scene, {"sweep": {"mcpt.seed": list(range(seeds))}}, **tracing))["mcpt"]


class Sample(NamedTuple):
    gain: float
    stderr: float
    efficiency: float = math.nan
    seconds: float = math.nan

    @classmethod
    def of(cls, gains: Any, seconds_each: float) -> "Sample":
        mean, variance = np.mean(gains), np.var(gains, ddof=1)
        return cls(mean, math.sqrt(variance / len(gains)), mean**2 / (variance * seconds_each), seconds_each)

    def z_score(self, other: "Sample") -> float:
        return (self.gain - other.gain) / math.hypot(self.stderr, other.stderr)


def measure(gain_of: Callable[[int], float], seeds: int) -> Sample:
    gain_of(seeds)  # compiles
    start = time.perf_counter()
    gains = [gain_of(seed) for seed in range(seeds)]
    return Sample.of(gains, (time.perf_counter() - start) / seeds)


def measure_ours(scene: str, seeds: int, seconds_each: float, **tracing: Any) -> Sample:
    """The time is that of the whole `mcpt.run`, once the site is packed."""

    def timed(count: int, photons: float) -> Sample:
        loaded = study(scene, {"sweep": {"mcpt.seed": list(range(count))}}, photons=round(photons), **tracing)
        pack_scene(loaded.packer, loaded.sweep.point(0).scene)
        start = time.perf_counter()
        gains = mcpt.run(loaded)["mcpt"]["gain"]
        return Sample.of(gains, (time.perf_counter() - start) / count)

    timed(2, 1000)  # loads the kernel
    return timed(seeds, 2e5 * seconds_each / timed(4, 2e5).seconds)


class Run(NamedTuple):
    seconds: float
    megabytes: float
    printed: str

    @property
    def events_per_second(self) -> float:
        first = json.loads(self.printed)["points"][0]["mcpt"]
        return first["events"] / first["seconds"]


def from_shell(config: Path, *options: str, release: Path = ROOT, **environment: str) -> Run:
    with tempfile.TemporaryDirectory() as scratch, tempfile.TemporaryFile("w+") as printed:
        command = [sys.executable, "-m", "mcpt", "run", str(config), "-o", f"{scratch}/out.h5", *options]
        start = time.perf_counter()
        process = subprocess.Popen(
            command, stdout=printed, stderr=subprocess.DEVNULL, env=os.environ | environment, cwd=release
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        assert status == 0, command
        printed.seek(0)
        return Run(seconds, usage.ru_maxrss / 1024, printed.read())


def geometric_mean(values: Iterable[float]) -> float:
    return float(np.exp(np.mean(np.log(list(values)))))


def print_machine() -> None:
    cpu = numba.core.registry.cpu_target.target_context.codegen().magic_tuple()[1]
    print(f"{os.cpu_count()} cores ({cpu}), Python {platform.python_version()}, Numba {numba.__version__}\n")


def print_row(cells: Iterable[object]) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_heading(*names: str) -> None:
    print_row(names)
    print("|---" * len(names) + "|")


def print_parts(description: str | None, *parts: Callable[[], Rows]) -> None:
    """One table from the parts that the command line names, or from all."""
    by_name = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", default=by_name, help=", ".join(by_name))
    chosen = parser.parse_args().parts
    print_machine()
    print_heading("Measure", "Result")
    for name in chosen:
        for row in by_name[name]():
            print_row(row)
