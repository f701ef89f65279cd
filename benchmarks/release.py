"""This tree against the last release, which is taken from git history and run in turns with it."""

import json
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
from common import (
    FOGS,
    LARGE_SITES,
    ROOT,
    SCENES,
    Rows,
    Sample,
    config_of,
    from_shell,
    geometric_mean,
    last_release,
    print_parts,
)

SEEDS, TURNS = 32, 2
SECONDS_PER_SEED = 0.3
TARGET, SLOW_SEEDS, MOST_SECONDS = 0.023, 4, 20


def _points(scene: str, photons: float, seeds: range, release: Path, **keys: float) -> list[dict[str, float]]:
    options = (
        "--json",
        f"--set=mcpt={json.dumps({'photons': round(photons), **keys})}",
        f"--set=sweep={{mcpt.seed: {list(seeds)}}}",
    )
    printed = from_shell(config_of(scene), *options, release=release).printed
    return [point["mcpt"] for point in json.loads(printed)["points"]]


def _in_turns(label: str, seconds_of: Callable[[Path], float], turns: int) -> Rows:
    """The least time of each, as a busy machine only ever slows a run."""
    new, old = np.array([[seconds_of(ROOT), seconds_of(last_release())] for _ in range(turns)]).min(axis=0)
    yield f"{label}: time", f"{new / old:.2f} ({new:.2f} s)"


def _first_command(release: Path) -> float:
    with tempfile.TemporaryDirectory() as cache:
        return from_shell(config_of("fig4"), release=release, NUMBA_CACHE_DIR=cache).seconds


def _warm(scene: str, *options: str) -> Callable[[Path], float]:
    for release in ROOT, last_release():
        from_shell(config_of("wall"), "--set=mcpt.photons=1e5", release=release)
    return lambda release: from_shell(config_of(scene), *options, release=release).seconds


def compiling() -> Rows:
    yield from _in_turns("The README's first command, from an empty cache", _first_command, TURNS)


def start_up() -> Rows:
    yield from _in_turns("A warm run of 1e5 photons", _warm("wall", "--set=mcpt.photons=1e5"), 7)


def town_map() -> Rows:
    yield from _in_turns("helsinki_map", _warm("helsinki_map"), TURNS)


def _seconds_to_target(scene: str, release: Path) -> float:
    """Of one core, as a geometric mean. A run that the cap ends is scaled up by its error."""
    cap = 4e5 * MOST_SECONDS / _points(scene, 4e5, range(2), release)[-1]["seconds"]
    points = _points(scene, cap, range(10, 10 + SLOW_SEEDS), release, target_relative_error=TARGET)
    return geometric_mean(
        point["seconds"] * max(point["gain_stderr"] / point["gain"] / TARGET, 1) ** 2 for point in points
    )


def slow() -> Rows:
    ratios = []
    for path in sorted((ROOT / "benchmarks" / "slow").glob("*.yaml")):
        new, old = (_seconds_to_target(path.stem, release) for release in (ROOT, last_release()))
        ratios.append(old / new)
        yield f"Sooner at 0.1 dB, {path.stem}", f"{ratios[-1]:.1f} ({new:.3g} s)"
    yield "Sooner at 0.1 dB, geometric mean", f"{geometric_mean(ratios):.1f}"


def efficiency() -> Rows:
    """On the scenes of efficiency.py. Both releases get the same time."""
    ratios = []
    for scene in *SCENES, *LARGE_SITES, *FOGS, "helsinki_fog":
        found: dict[Path, list[dict[str, float]]] = {ROOT: [], last_release(): []}
        rates = {release: 2e5 / _points(scene, 2e5, range(3), release)[-1]["seconds"] for release in found}
        for turn in range(TURNS):
            for release, points in found.items():
                points += _points(
                    scene, SECONDS_PER_SEED * rates[release], range(turn, SEEDS, TURNS), release
                )
        new, old = (
            Sample.of([point["gain"] for point in points], np.mean([point["seconds"] for point in points]))
            for points in found.values()
        )
        ratios.append(new.efficiency / old.efficiency)
        yield (
            f"Efficiency, {scene}",
            f"{ratios[-1]:.2f} ({new.efficiency:.0e}; gain {new.z_score(old):+.1f} errors)",
        )
    yield "Efficiency, geometric mean", f"{geometric_mean(ratios):.2f}"


if __name__ == "__main__":
    print_parts(__doc__, compiling, start_up, town_map, slow, efficiency)
