"""This tree against the last release, which is taken from git history and run in turns with it."""

import json
import tempfile
from pathlib import Path

import numpy as np
from common import (
    FOGS,
    ROOT,
    SCENES,
    TOWNS,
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


def _points(scene: str, photons: float, seeds: range, release: Path) -> list[dict[str, float]]:
    options = (
        "--json",
        f"--set=mcpt={{photons: {round(photons)}}}",
        f"--set=sweep={{mcpt.seed: {list(seeds)}}}",
    )
    printed = from_shell(config_of(scene), *options, release=release).printed
    return [point["mcpt"] for point in json.loads(printed)["points"]]


def _first_run(release: Path) -> float:
    with tempfile.TemporaryDirectory() as cache:
        return from_shell(
            config_of("wall"), "--set=mcpt.photons=1e5", release=release, NUMBA_CACHE_DIR=cache
        ).seconds


def compiling() -> Rows:
    new, old = np.array([[_first_run(ROOT), _first_run(last_release())] for _ in range(3)]).T
    each = ", ".join(f"{ratio:.2f}" for ratio in new / old)
    yield "First run, with compiling", f"{new.sum() / old.sum():.2f} ({each}; {new.mean():.0f} s)"


def efficiency() -> Rows:
    """On the scenes of efficiency.py. Both releases get the same time."""
    ratios = []
    for scene in *SCENES, *TOWNS, *FOGS, "helsinki_fog":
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
    print_parts(__doc__, compiling, efficiency)
