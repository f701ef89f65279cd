"""The judge of bias and of missed light: scenes whose gain is known by other means, traced to 0.1 dB.

tests/known_gains draws the scenes, and tests/data/missed holds those that were built to mislead a tracer.
"""

import argparse
import json
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from common import DATA, ROOT, Rows, last_release, print_heading, print_machine, print_row
from known_gains import KINDS, known
from survey import TARGET, Run, on_all_cores, trace

MISSED = DATA / "missed"
TRUTH_PHOTONS = 4e6
LONG_RUN = {"target_relative_error": 0.002, "photons": 4e6}
MOST_BIAS = 0.005


class Verdict(NamedTuple):
    name: str
    kind: str
    converged: float  # the share of the runs
    z_scores: Any  # of those runs
    decibels: Any
    bias: float  # of a long run, as a share of the truth
    bias_error: float


def _z_scores(runs: Run, truth: Any, error: Any, name: str = "gain") -> Any:
    return ((runs[name] - truth) / np.hypot(runs[f"{name}_stderr"], error))[runs["converged"]]


def _verdict(number: int, folder: str, truths: dict[str, Any], options: argparse.Namespace) -> Verdict:
    kind, case = known(number, folder)
    if str(number) not in truths:
        truths[str(number)] = case.truth(TRUTH_PHOTONS)
    (truth, error), first = truths[str(number)], 1000 * number
    seeds = range(first, first + options.seeds)
    runs = trace(case.config, {"target_relative_error": TARGET}, seeds, options.release)
    long = trace(case.config, LONG_RUN, [first + 999], options.release)
    return Verdict(
        name=f"{number} ({kind}: {runs['title']})",
        kind=kind,
        converged=runs["converged"].mean(),
        z_scores=_z_scores(runs, truth, error),
        decibels=10 * np.log10(runs["gain"][runs["converged"]] / truth),
        bias=long["gain"][0] / truth - 1,
        bias_error=np.hypot(long["gain_stderr"][0], error) / truth,
    )


def _in_short(verdicts: list[Verdict]) -> str:
    covered = np.mean(np.abs(np.concatenate([own.z_scores for own in verdicts])) < 2)
    # A few very exact scenes would otherwise hide all the others.
    weights = np.array([max(own.bias_error, 0.002) ** -2 for own in verdicts])
    weights /= weights.sum()
    bias = weights @ [own.bias for own in verdicts]
    error = np.linalg.norm(weights * [own.bias_error for own in verdicts])
    converged = np.mean([own.converged for own in verdicts])
    return f"{100 * converged:.1f} %; {100 * covered:.1f} %; {100 * bias:+.2f} +/- {100 * error:.2f} %"


def fresh(options: argparse.Namespace) -> Rows:
    truths = json.loads(options.truths.read_text()) if options.truths and options.truths.exists() else {}
    numbers = range(options.first, options.first + options.scenes)
    with tempfile.TemporaryDirectory() as folder:
        verdicts = on_all_cores(lambda number: _verdict(number, folder, truths, options), numbers)
    if options.truths:
        options.truths.write_text(json.dumps(truths))
    yield f"{len(verdicts)} scenes: converged; within two errors; bias of long runs", _in_short(verdicts)
    for kind in KINDS:
        if alike := [own for own in verdicts if own.kind == kind]:
            yield f"The same for {kind}", _in_short(alike)
    for label, field in ("errors", "z_scores"), ("dB", "decibels"):
        furthest = [np.abs(getattr(own, field)).max(initial=0) for own in verdicts]
        yield f"Furthest off, in {label}", f"{max(furthest):.2f}: {verdicts[np.argmax(furthest)].name}"
    yield (
        "Median error of a long run and its truth",
        f"{100 * np.median([own.bias_error for own in verdicts]):.2f} %",
    )
    biased = [own for own in verdicts if abs(own.bias) > max(MOST_BIAS, 3.5 * own.bias_error)]
    yield "Long runs that are over 0.5 % and 3.5 errors off", str(len(biased))
    for own in biased:
        yield own.name, f"{100 * own.bias:+.2f} +/- {100 * own.bias_error:.2f} %"
    for own in verdicts:
        if own.converged < 0.9 or np.mean(np.abs(own.z_scores) < 2) < 0.7:
            covered = np.sum(np.abs(own.z_scores) < 2)
            yield own.name, f"{len(own.z_scores)} of {options.seeds} converged, {covered} within two errors"


def missed(options: argparse.Namespace) -> Rows:
    def judged(name: str) -> tuple[str, str]:
        case, seeds = cases[name], range(options.first, options.first + 100)
        runs = trace(MISSED / f"{name}.yaml", {"target_relative_error": TARGET}, seeds, options.release)
        truth = (
            np.reshape(case["values"], (*runs["gain"].shape[:-1], 1)) if "values" in case else case["value"]
        )
        scores = np.abs(_z_scores(runs, truth, case.get("error", 0.003 * truth), case["quantity"]))
        shares = f"{100 * runs['converged'].mean():.0f} %; {100 * np.mean(scores < 2):.0f} %"
        return f"{name}: converged; within two errors; furthest", f"{shares}; {scores.max(initial=0):.1f}"

    cases = json.loads((MISSED / "expected.json").read_text())
    yield from on_all_cores(judged, list(cases))


def main() -> None:
    parts = {part.__name__: part for part in (fresh, missed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=parts, help=", ".join(parts))
    parser.add_argument("--first", type=int, default=1000, help="the number of the first scene or seed")
    parser.add_argument("--scenes", type=int, default=200)
    parser.add_argument("--seeds", type=int, default=10, help="for each fresh scene")
    parser.add_argument("--truths", type=Path, help="a file that keeps the truths from one run to the next")
    parser.add_argument("--last-release", action="store_true", help="judge that in place of this tree")
    options = parser.parse_args()
    options.release = last_release() if options.last_release else ROOT
    print_machine()
    print_heading("Measure", "Result")
    for name in options.parts:
        for row in parts[name](options):
            print_row(row)


if __name__ == "__main__":
    main()
