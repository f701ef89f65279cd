"""A survey of links that nobody tuned the estimator for, traced to 0.1 dB at the default cap.

A scene's truth is a far longer run with another seed, which shows no bias; judge.py does that. Where an
independent value is stored, that is checked against the long run too.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import local
from typing import Any

import numpy as np
from common import ROOT, Rows, geometric_mean, last_release, print_heading, print_machine, print_row
from survey_scenes import GIVEN, SURVEY, TRAPS, fresh, given
from survey_worker import MECHANISMS

TARGET = 0.023
ISI_FIGURES = "ber_ook_isi", "ber_ppm_isi", "max_rate_ook_isi_bps", "max_rate_ppm_isi_bps"
Run = dict[str, Any]
_workers = local()


def trace(
    config: Path, keys: dict[str, Any], seeds: Iterable[int], release: Path = ROOT, without: str = ""
) -> Run:
    """On one core, in a process of that release. The seed is the last axis of its entries."""
    if (release, without) not in vars(_workers).setdefault("processes", {}):
        _workers.processes[release, without] = subprocess.Popen(
            [sys.executable, str(Path(__file__).with_name("survey_worker.py")), without],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": str(release), "OPENBLAS_NUM_THREADS": "1"},
            text=True,
        )
    process = _workers.processes[release, without]
    print(json.dumps([str(config), keys, list(seeds)]), file=process.stdin, flush=True)
    return {name: np.array(values) for name, values in json.loads(process.stdout.readline()).items()}


def on_all_cores(function: Callable[[Any], Any], configs: Iterable[Any]) -> list[Any]:
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return list(pool.map(function, configs))


def z_scores(runs: Run, truth: Run, name: str = "gain") -> Any:
    with np.errstate(invalid="ignore"):
        return (runs[name] - truth[name]) / np.hypot(runs[f"{name}_stderr"], truth[f"{name}_stderr"])


def has_no_note_on(runs: Run, name: str) -> Any:
    return runs["converged"] & np.isfinite(runs[name]) & [name not in note for note in runs["note"]]


def _runs_and_truth(config: Path, options: argparse.Namespace) -> tuple[Run, Run]:
    """Slow scenes get fewer seeds. Each scene has its own, or their errors would be alike."""
    first, keys = int.from_bytes(config.stem.encode()[-6:]) * 1000, {"target_relative_error": TARGET}
    trace(config, {"photons": 1000}, [0])  # loads the kernel and the air
    runs = trace(config, keys, [first])
    if seeds := int(min(options.seconds / runs["wall_seconds"], options.seeds - 1)):
        more = trace(config, keys, range(first + 1, first + 1 + seeds))
        runs = {name: np.append(values, more[name]) for name, values in runs.items()}
    photons = np.clip(4 * runs["photons"].sum(), 1e6, max(2 * runs["photons"].mean(), 1e7))
    return runs, trace(config, {"photons": int(photons)}, [first + 999])


def _percent(flags: Iterable[Any]) -> str:
    """Every scene counts the same, however many runs it had."""
    return f"{100 * np.mean([own.mean() for own in flags if own.size]):.1f} %"


def coverage(configs: list[Path], options: argparse.Namespace) -> Rows:
    found = on_all_cores(lambda config: _runs_and_truth(config, options), configs)
    names = [f"{config.stem} ({truth['title']})" for config, (_, truth) in zip(configs, found, strict=True)]
    scores = [z_scores(runs, truth)[runs["converged"]] for runs, truth in found]
    decibels = [abs(runs["path_loss_db"] - truth["path_loss_db"])[runs["converged"]] for runs, truth in found]
    yield "Scenes; converged runs", f"{len(found)}; {sum(map(len, scores))}"
    yield "Within two errors", _percent(abs(own) < 2 for own in scores)
    worst = np.argmin([np.mean(abs(own) < 2) if len(own) >= 10 else 1 for own in scores])
    yield "The same, worst scene", f"{np.sum(abs(scores[worst]) < 2)} of {len(scores[worst])}: {names[worst]}"
    yield "Beyond five errors", str(sum(np.sum(abs(own) > 5) for own in scores))
    for label, values in ("errors", scores), ("dB", decibels):
        furthest = [abs(own).max(initial=0) for own in values]
        yield f"Furthest off, in {label}", f"{max(furthest):.2f}: {names[np.argmax(furthest)]}"
    failing = [name for name, (runs, _) in zip(names, found, strict=True) if runs["converged"].mean() < 0.5]
    yield "Scenes that do not converge", f"{len(failing)}: {', '.join(failing)}"
    silent = [has_no_note_on(runs, "delay_spread_s") for runs, _ in found]
    spreads = [
        abs(z_scores(*pair, "delay_spread_s"))[own] < 2 for pair, own in zip(found, silent, strict=True)
    ]
    covered = np.average(
        [own.mean() for own in spreads if own.size], weights=[own.mean() for own in silent if own.any()]
    )
    yield (
        "Delay spreads without a note; of those, within two errors",
        f"{_percent(silent)}; {100 * covered:.1f} %",
    )
    for config, (_, truth) in zip(configs, found, strict=True):
        stored = GIVEN.get(config.stem.removeprefix("given"))
        if stored and abs(z := z_scores(truth, stored)[0]) > 4:
            yield f"Long run less stored value, {config.stem}", f"{z:+.1f} errors"


def traps(_: list[Path], options: argparse.Namespace) -> Rows:
    def judged(config: Path) -> list[tuple[str, str]]:
        runs = trace(config, {"target_relative_error": TARGET}, range(options.first, options.first + 100))
        truth = trace(config, {"photons": int(np.clip(runs["photons"].sum(), 1e7, 1e8))}, [2**40])
        rows = []
        for name in "gain", "delay_spread_s", *ISI_FIGURES:
            if name in runs and len(scores := abs(z_scores(runs, truth, name))[has_no_note_on(runs, name)]):
                result = (
                    f"{np.sum(scores < 2)} of {len(scores)} within two errors, at worst {scores.max():.1f}"
                )
                rows.append((f"{config.stem}, {name}", result))
        return rows

    configs = [SURVEY / "traps" / f"{name}.yaml" for name in TRAPS if not name.startswith("ppm")]
    for rows in on_all_cores(judged, configs):
        yield from rows


def _timed(
    config: Path, seconds: float, release: Path = ROOT, without: str = "", seed: int = 1
) -> tuple[Run, Run]:
    """A run to the target that may stop early, and one of about that many seconds."""
    trace(config, {"photons": 1000}, [0], release, without)
    short = trace(config, {"photons": 1e5, "target_relative_error": TARGET}, [seed], release, without)
    photons = int(min(short["photons"][0] * seconds / short["wall_seconds"], 1e7))
    return short, trace(config, {"photons": photons}, [seed + 1], release, without)


def _seconds_by_variance(run: Run, truth: Run) -> float:
    """Light that a run plainly missed counts as its error."""
    gain, error, true_gain = run["gain"][0], run["gain_stderr"][0], truth["gain"][0]
    missed = abs(gain - true_gain) - 3 * np.hypot(error, truth["gain_stderr"][0])
    return float(run["wall_seconds"] * (max(error, missed) / (TARGET * true_gain)) ** 2) if true_gain else 1e4


def _seconds_to_target(config: Path, seconds: float, release: Path) -> float:
    """A run's own time, unless a longer run shows that the target truly takes more."""
    short, long = _timed(config, seconds, release)
    return max(_seconds_by_variance(long, long), float(short["wall_seconds"] * short["converged"][0]))


def speed(configs: list[Path], options: argparse.Namespace) -> Rows:
    def both(config: Path) -> list[float]:
        return [_seconds_to_target(config, options.seconds, release) for release in (last_release(), ROOT)]

    last_release()
    old, new = np.array(on_all_cores(both, configs)).T
    ratios, slowest = old / new, np.argsort(-old)[: len(old) // 10]
    yield "Speed over the last release, its slowest tenth", f"{geometric_mean(ratios[slowest]):.1f}"
    yield "The same for all scenes", f"{geometric_mean(ratios):.2f}"
    for label, index in ("best", ratios.argmax()), ("worst", ratios.argmin()):
        yield f"The same, {label} scene", f"{ratios[index]:.2g}: {configs[index].stem}"
    yield (
        "Seconds: median, slowest tenth, slowest",
        "{:.2g}, {:.2g}, {:.2g}".format(*np.percentile(new, [50, 90, 100])),
    )


def mechanisms(configs: list[Path], options: argparse.Namespace) -> Rows:
    """The row for nothing shows what chance alone does."""

    def ratios(config: Path) -> list[float]:
        whole = _timed(config, options.seconds, seed=3)[1]
        runs = [_timed(config, options.seconds, without=name)[1] for name in ("", *MECHANISMS)]
        return [_seconds_by_variance(run, whole) / _seconds_by_variance(whole, whole) for run in runs]

    for name, own in zip(
        ("nothing", *MECHANISMS), np.sort(on_all_cores(ratios, configs), axis=0).T, strict=True
    ):
        most = geometric_mean(own[-len(own) // 10 :])
        yield (
            f"Time without {name}: all; the tenth that needs it most",
            f"{geometric_mean(own):.2f}; {most:.1f}",
        )


def main() -> None:
    parts = {part.__name__: part for part in (coverage, traps, speed, mechanisms)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=parts, help=", ".join(parts))
    parser.add_argument("--first", type=int, default=1000, help="the number of the first fresh scene")
    parser.add_argument("--fresh", type=int, default=150, help="how many fresh scenes")
    parser.add_argument("--seeds", type=int, default=20, help="the most for a scene")
    parser.add_argument("--seconds", type=float, default=1, help="roughly, for a scene's seeds or its timing")
    options = parser.parse_args()
    print_machine()
    print_heading("Measure", "Result")
    with tempfile.TemporaryDirectory() as folder:
        for name in options.parts:
            configs = [given(number, folder) for number in GIVEN]
            configs += [fresh(options.first + number, folder) for number in range(options.fresh)]
            for row in parts[name](configs, options):
                print_row(row)


if __name__ == "__main__":
    main()
