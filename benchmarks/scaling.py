"""Start-up time, memory, and how speed scales with lanes, threads, sweep points and buildings."""

import argparse
import importlib
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

from common import ROOT, print_heading, print_machine, print_row
from helpers import COMMAND, REFERENCE, study, trace
from random_scenes import district

import mcpt
from mcpt.transport import kernel

Rows = Iterator[tuple[str, str]]
WALL, FIG_4 = REFERENCE / "wall.yaml", ROOT / "configs" / "fig4.yaml"
REPEATS = 7


class Run(NamedTuple):
    seconds: float
    megabytes: float
    events_per_second: float


def from_shell(config: Path, *options: str, **environment: str) -> Run:
    with tempfile.TemporaryDirectory() as scratch, tempfile.TemporaryFile() as printed:
        command = [*COMMAND, "run", str(config), "-o", f"{scratch}/out.h5", "--json", *options]
        start = time.perf_counter()
        process = subprocess.Popen(
            command, stdout=printed, stderr=subprocess.DEVNULL, env=os.environ | environment
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        assert status == 0, command
        printed.seek(0)
        first = json.load(printed)["points"][0]["mcpt"]
    return Run(seconds, usage.ru_maxrss / 1024, first["events"] / first["seconds"])


def best_ratio(first: Any, second: Any) -> float:
    """Of the best of several interleaved runs, as a busy machine only ever slows one."""
    pairs = [(first(), second()) for _ in range(REPEATS)]
    return max(a for a, _ in pairs) / max(b for _, b in pairs)


def rate(scene: str, *options: str, **keywords: str) -> Any:
    return lambda: from_shell(REFERENCE / f"{scene}.yaml", *options, **keywords).events_per_second


def start_up() -> Rows:
    with tempfile.TemporaryDirectory() as cache:
        for name, config in ("the tracer", WALL), ("all three models", FIG_4):
            cold = from_shell(config, "--set=mcpt.photons=1e5", NUMBA_CACHE_DIR=f"{cache}/{config.stem}")
            yield f"First run, compiling {name}", f"{cold.seconds:.0f} s, {cold.megabytes:.0f} MB"
    for name, arguments in ("1e5 photons", (WALL, "--set=mcpt.photons=1e5")), ("Fig. 4 to 0.01 dB", (FIG_4,)):
        yield (
            f"{name}, warm, from the shell",
            f"{min(from_shell(*arguments).seconds for _ in range(3)):.1f} s",
        )


def memory() -> Rows:
    peaks = [from_shell(WALL, f"--set=mcpt.photons={photons}").megabytes for photons in ("1e7", "1e9")]
    yield "Peak memory at 1e7 and 1e9 photons", "{:.0f} MB, {:.0f} MB".format(*peaks)


def lanes() -> Rows:
    for scene in "wall", "street":
        ratio = best_ratio(rate(scene, "--threads=1"), rate(scene, "--threads=1", NUMBA_LOOP_VECTORIZE="0"))
        yield f"Events per second, vector over scalar kernel, {scene}", f"{ratio:.1f}"


def threads() -> Rows:
    ratio = best_ratio(*(rate("wall", f"--threads={count}", "--set=mcpt.photons=5e7") for count in (2, 1)))
    yield "Events per second, 2 threads over 1", f"{ratio:.2f}"


def sweep_of(points: int) -> str:
    return f"sweep.range_m={{start: 50, stop: {50 + (points - 1) / 100}, step: 0.01}}"


def sweeps() -> Rows:
    link = ROOT / "configs" / "link.yaml"
    small, large = (from_shell(link, "--set=mcpt.photons=1e5", "--set", sweep_of(n)) for n in (1000, 10_000))
    for name, unit in ("seconds", "s"), ("megabytes", "MB"):
        yield (
            f"1,000 and 10,000 points, {name}",
            f"{getattr(small, name):.0f} {unit}, {getattr(large, name):.0f} {unit}",
        )

    trace()
    untimed, spent = kernel.trace_replicates, []

    def timed(*arguments: Any) -> None:
        start = time.thread_time()
        untimed(*arguments)
        spent.append(time.thread_time() - start)

    for effort in "target_relative_error=0.002", "target_relative_error=0.0005", "photons=1e6":
        spent.clear()
        with (
            mock.patch.object(kernel, "trace_replicates", timed),
            tempfile.TemporaryDirectory() as scratch,
        ):
            start = time.perf_counter()
            mcpt.run(mcpt.load(link, [sweep_of(1000), f"mcpt.{effort}"]), f"{scratch}/out.h5", threads=2)
            outside = 1 - sum(spent) / 2 / (time.perf_counter() - start)
        yield f"Time outside the kernels, 1,000 points, {effort}", f"{100 * outside:.0f} %"


def buildings() -> Rows:
    studies = [study("street", {"obstacles": district(side)}, photons=4e6) for side in (4, 100)]
    ratio = best_ratio(*(lambda s=s: 1 / mcpt.run(s)["mcpt"]["seconds"] for s in studies))
    yield "Time per photon, 10,000 buildings over 16", f"{ratio:.1f}"


def unused_features() -> Rows:
    """Against a copy of the kernel with tables, time bins and the index compiled out."""
    switches = "end.table.size", "medium.table.size", "tally.histogram.size", "solids.grid.cell_top.size"
    sources = {path.name: path.read_text() for path in (ROOT / "mcpt" / "transport").glob("*.py")}
    with tempfile.TemporaryDirectory() as folder, mock.patch.object(sys, "path", [folder, *sys.path]):
        Path(folder, "lean").mkdir()
        for switch in switches:
            assert any(f"if {switch}:" in text for text in sources.values()), switch
            sources = {name: text.replace(f"if {switch}:", "if False:") for name, text in sources.items()}
        for name, text in sources.items():
            Path(folder, "lean", name).write_text(text.replace("mcpt.transport", "lean"))
        lean = importlib.import_module("lean.kernel")

        def seconds(scene: str, module: Any) -> float:
            with mock.patch.object(kernel, "trace_replicates", module.trace_replicates):
                return float(mcpt.run(study(scene, photons=1e6), threads=1)["mcpt"]["seconds"])

        for scene in "open_air", "wall":
            ratio = statistics.median(seconds(scene, kernel) / seconds(scene, lean) for _ in range(100))
            yield f"Cost of unused tables, time bins and index, {scene}", f"{100 * (ratio - 1):+.1f} %"


def main() -> None:
    parts = {
        part.__name__: part for part in (start_up, memory, lanes, threads, sweeps, buildings, unused_features)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=parts, help=", ".join(parts))
    chosen = parser.parse_args().parts
    print_machine()
    print_heading("Measure", "Result")
    for name in chosen:
        for row in parts[name]():
            print_row(row)


if __name__ == "__main__":
    main()
