"""Gives the tracer a study's points in groups, and files what it finds."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

import numpy as np

from mcpt.config.study import Point
from mcpt.estimation.batches import Scores, trace
from mcpt.estimation.statistics import States
from mcpt.estimation.tracing import Effort, Tracing, kinship
from mcpt.execution.jobs import Task, write_points
from mcpt.results.contents import Arrays
from mcpt.results.quantities import DONE, UNFINISHED

_PHOTONS_PER_GROUP = 2**22  # at its first look
_BINS_PER_GROUP = 2**14
_LARGEST_GROUP = 256


def effort_of(point: Point) -> Effort:
    keys, timing = point.tracing, point.sections["impulse_response"]
    return Effort(
        photons=keys.photons,
        target=keys.target_relative_error,
        is_classic=keys.estimator == "classic",
        max_order=keys.max_order,
        survival_threshold=keys.survival_threshold,
        bins=timing.bins if timing else 0,
        bin_s=timing.bin_ns * 1e-9 if timing else 1.0,
    )


def groups(points: Sequence[Point], indices: list[int]) -> Iterator[list[int]]:
    """Runs of points that can be traced together, so that Python's share of the work is spread over many."""

    def kind(index: int) -> tuple[Effort, Any]:
        return effort_of(points[index]), kinship(points[index].scene)

    for (effort, _), run in groupby(indices, kind):
        size = max(min(_PHOTONS_PER_GROUP // effort.first_photons, _BINS_PER_GROUP // (effort.bins + 1)), 1)
        alike, size = list(run), min(size, _LARGEST_GROUP)
        yield from (alike[start : start + size] for start in range(0, len(alike), size))


class TraceJob:
    def __init__(self, points: list[Point], indices: list[int], states: States, arrays: Arrays) -> None:
        self._points, self._indices, self._states, self._arrays = points, np.array(indices), states, arrays
        scenes, seeds = [point.scene for point in points], [point.tracing.seed for point in points]
        self._tracing = Tracing(scenes, seeds, effort_of(points[0]), states[indices])

    @property
    def is_finished(self) -> bool:
        return bool(self._tracing.are_finished.all())

    @property
    def progress(self) -> float:
        return self._tracing.progress

    def take(self, work: float) -> Task | None:
        batches = self._tracing.take(work)
        return Task(trace, batches, self._tracing.shared_solids) if batches else None

    def accept(self, outcome: list[Scores], seconds: float) -> None:
        self._tracing.accept(outcome, seconds)

    def publish(self) -> None:
        self._states[self._indices] = self._tracing.states
        rows, values, notes = self._tracing.report()
        values["status"] = np.where(self._tracing.are_finished[rows], DONE, UNFINISHED).astype(object)
        points = [self._points[row] for row in rows.tolist()]
        write_points(self._arrays, self._indices[rows].tolist(), points, values, notes)
