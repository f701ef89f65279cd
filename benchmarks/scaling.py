"""Start-up time, memory, and how speed scales with lanes, threads and sweep points."""

import tempfile
from typing import Any

from common import Rows, config_of, from_shell, print_parts

WALL, FIG_4 = config_of("wall"), config_of("fig4")
REPEATS = 3


def best_ratio(first: Any, second: Any) -> float:
    """Of the best of several interleaved runs, as a busy machine only ever slows one."""
    pairs = [(first(), second()) for _ in range(REPEATS)]
    return max(a for a, _ in pairs) / max(b for _, b in pairs)


def rate(scene: str, *options: str, **keywords: str) -> Any:
    return lambda: from_shell(config_of(scene), "--json", *options, **keywords).events_per_second


def first_run() -> Rows:
    with tempfile.TemporaryDirectory() as cache:
        for name, config in ("the tracer", WALL), ("all three models", FIG_4):
            cold = from_shell(config, "--set=mcpt.photons=1e5", NUMBA_CACHE_DIR=f"{cache}/{config.stem}")
            yield f"First run, compiling {name}", f"{cold.seconds:.0f} s, {cold.megabytes:.0f} MB"


def start_up() -> Rows:
    warm = {
        "1e5 photons": (WALL, "--set=mcpt.photons=1e5"),
        "Fig. 4 to 0.01 dB": (FIG_4,),
        "The visibility example to 0.1 dB": (config_of("visibility"),),
    }
    for name, arguments in warm.items():
        yield (
            f"{name}, warm, from the shell",
            f"{min(from_shell(*arguments).seconds for _ in range(3)):.1f} s",
        )


def memory() -> Rows:
    peaks = [from_shell(WALL, f"--set=mcpt.photons={photons}").megabytes for photons in ("1e6", "3e8")]
    yield "Peak memory at 1e6 and 3e8 photons", "{:.0f} MB, {:.0f} MB".format(*peaks)


def lanes() -> Rows:
    for scene in "wall", "street":
        ratio = best_ratio(rate(scene, "--threads=1"), rate(scene, "--threads=1", NUMBA_LOOP_VECTORIZE="0"))
        yield f"Events per second, vector over scalar kernel, {scene}", f"{ratio:.1f}"


def threads() -> Rows:
    ratio = best_ratio(*(rate("wall", f"--threads={count}", "--set=mcpt.photons=5e7") for count in (2, 1)))
    yield "Events per second, 2 threads over 1", f"{ratio:.2f}"


def sweep_of(points: int) -> str:
    return f"sweep.range_m={{start: 50, stop: {50 + (points - 1) / 100}, step: 0.01}}"


def large_sweep() -> Rows:
    link = config_of("link")
    small, large = (from_shell(link, "--set=mcpt.photons=1e5", "--set", sweep_of(n)) for n in (1000, 10_000))
    for name, unit in ("seconds", "s"), ("megabytes", "MB"):
        yield (
            f"1,000 and 10,000 points, {name}",
            f"{getattr(small, name):.0f} {unit}, {getattr(large, name):.0f} {unit}",
        )


if __name__ == "__main__":
    print_parts(__doc__, first_run, start_up, memory, lanes, threads, large_sweep)
