"""This tree against release 0.1.0, which is taken from git history and run in turns with it."""

import json
import tempfile
from pathlib import Path

import numpy as np
from common import (
    ROOT,
    SCENES,
    Rows,
    Sample,
    config_of,
    first_release,
    from_shell,
    geometric_mean,
    print_parts,
)

SEEDS, TURNS = 128, 2
MAP_AXES = ("east_m", -398, 398), ("north_m", -498, 298)


def _points(scene: str, photons: float, seeds: range, release: object) -> list[dict[str, float]]:
    options = "--json", f"--set=mcpt.photons={photons}", f"--set=sweep={{mcpt.seed: {list(seeds)}}}"
    return [
        point["mcpt"]
        for point in json.loads(from_shell(config_of(scene), *options, release=release).printed)["points"]
    ]


def _first_run(release: Path) -> float:
    with tempfile.TemporaryDirectory() as cache:
        return from_shell(
            config_of("wall"), "--set=mcpt.photons=1e5", release=release, NUMBA_CACHE_DIR=cache
        ).seconds


def compiling() -> Rows:
    new, old = np.array([[_first_run(ROOT), _first_run(first_release())] for _ in range(3)]).T
    each = ", ".join(f"{ratio:.2f}" for ratio in new / old)
    yield "First run, with compiling", f"{new.sum() / old.sum():.2f} ({each}; {new.mean():.0f} s)"


def plain_runs() -> Rows:
    """Configs that use nothing which the first release lacks, warm and from the shell."""
    runs = {
        "wall, 1e5 photons": (config_of("wall"), "--set=mcpt.photons=1e5"),
        "link": (config_of("link"),),
        "link_budget": (config_of("link_budget"),),
        "fig4": (config_of("fig4"),),
    }
    for name, arguments in runs.items():
        turns = [
            [from_shell(*arguments, release=r).seconds for r in (ROOT, first_release())] for _ in range(6)
        ]
        new, old = np.median(turns[1:], axis=0)
        yield f"Time of {name}", f"{new / old:.2f} ({new:.1f} s, {old:.1f} s)"


def efficiency() -> Rows:
    ratios = []
    for scene in SCENES:
        found: dict[object, list[dict[str, float]]] = {ROOT: [], first_release(): []}
        for turn in range(TURNS):
            for release, points in found.items():
                points += _points(
                    scene, 5e5 if scene in SCENES[:5] else 2e5, range(turn, SEEDS, TURNS), release
                )
        seconds = [np.mean([point["seconds"] for point in points]) for points in found.values()]
        new, old = (
            Sample.of([p["gain"] for p in points], each)
            for points, each in zip(found.values(), seconds, strict=True)
        )
        ratios.append(new.efficiency / old.efficiency)
        yield f"Efficiency; time per photon, {scene}", f"{ratios[-1]:.2f}; {seconds[0] / seconds[1]:.2f}"
    yield "Efficiency, geometric mean", f"{geometric_mean(ratios):.2f}"


def town_map() -> Rows:
    """The first release traces every fifth row and column, and its time beyond starting up is scaled."""
    config, one_cell = config_of("helsinki_map"), ("--set=east_m=0", "--set=north_m=90")
    fewer = [f"--set=sweep.{name}={{start: {a}, stop: {b}, step: 20}}" for name, a, b in MAP_AXES]
    for release in ROOT, first_release():
        from_shell(config, *one_cell, release=release)  # compiles
    start, sample = (
        from_shell(config, *options, release=first_release()).seconds for options in (one_cell, fewer)
    )
    new, old = from_shell(config).seconds, start + 25 * (sample - start)
    yield "Speed of helsinki_map from the shell", f"{old / new:.1f} ({new:.0f} s, {old:.0f} s)"


if __name__ == "__main__":
    print_parts(__doc__, compiling, plain_runs, efficiency, town_map)
