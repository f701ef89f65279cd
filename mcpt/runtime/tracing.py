"""Gives the tracer a study's points in groups, and files what it finds."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from mcpt.config.points import Point
from mcpt.model.images import Image
from mcpt.results.quantities import DONE, UNFINISHED
from mcpt.runtime.jobs import Task, write_points
from mcpt.runtime.state import Ledger
from mcpt.sampling.batches import Scores, trace
from mcpt.sampling.guiding import LESSON
from mcpt.sampling.tracing import Effort, Tracing, kinship
from mcpt.sampling.tuning import ALONE

_PHOTONS_PER_GROUP = 2**22  # at its first look
_BINS_PER_GROUP, _BINS_PER_REPORT = 2**14, 2**16
_LARGEST_GROUP = 32


def effort_of(point: Point) -> Effort:
    keys, timing = point.sections.mcpt, point.sections.impulse_response
    return Effort(
        photons=keys.photons,
        target=keys.target_relative_error,
        is_classic=keys.estimator == "classic",
        max_order=keys.max_order,
        survival_threshold=keys.survival_threshold,
        bins=timing.bins if timing else 0,
        bin_s=timing.bin_ns * 1e-9 if timing else 1.0,
    )


def groups(points: dict[int, Point], image: Image) -> Iterator[dict[int, Point]]:
    """Runs of points that can be traced together, so that Python's share of the work is spread over many."""
    for (effort, _), run in groupby(
        points.items(), lambda pair: (effort_of(pair[1]), kinship(pair[1].scene))
    ):
        size = max(
            min(
                _PHOTONS_PER_GROUP // effort.first_photons, _BINS_PER_GROUP // (effort.bins + image.cells + 1)
            ),
            1,
        )
        alike, size = list(run), min(size, _LARGEST_GROUP)
        yield from (dict(alike[start : start + size]) for start in range(0, len(alike), size))


def are_neighbours(points: dict[int, Point]) -> bool:
    """Whether the open cells of a map's block can learn together."""
    kinds = {(effort_of(point), kinship(point.scene)) for point in points.values()}
    return len(kinds) == 1 and all(
        not own.is_classic and own.first_photons <= ALONE.first_look for own, _ in kinds
    )


class Neighbourhood(NamedTuple):
    number: int  # among the ledger's lessons, where the points have theirs from 0 up
    size: int


class TraceJob:
    def __init__(
        self, ledger: Ledger, group: dict[int, Point], neighbourhood: Neighbourhood | None = None
    ) -> None:
        indices, points = list(group), list(group.values())
        self._ledger, self._indices, self._points = ledger, np.array(indices), points
        self.size = len(points)
        scenes, seeds = [point.scene for point in points], [point.sections.mcpt.seed for point in points]
        if ledger.study.map_axes:  # with the same numbers, cells would have nothing to teach each other
            seeds = [seed + (index + 1) * 2**64 for seed, index in zip(seeds, indices, strict=True)]
        self._lesson_numbers = [*indices, neighbourhood.number] if neighbourhood else indices
        lessons = np.zeros(len(indices) + 1, LESSON)
        for row, number in enumerate(self._lesson_numbers):
            if number in ledger.lessons:
                lessons[row] = ledger.lessons[number]
        effort = effort_of(points[0])._replace(image=ledger.study.image)
        self._points_per_report = max(_BINS_PER_REPORT // (effort.all_bins + 1), 1)
        neighbours = neighbourhood.size if neighbourhood else 0
        self._tracing = Tracing(scenes, seeds, effort, ledger.states[indices], lessons, neighbours)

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
        self._ledger.states[self._indices] = self._tracing.states
        is_in_use = ~np.append(self._tracing.are_finished, self.is_finished) & (
            self._tracing.lessons["photons"] > 0
        )
        for row, index in enumerate(self._lesson_numbers):
            self._ledger.lessons.pop(index, None)
            if is_in_use[row]:
                self._ledger.lessons[index] = self._tracing.lessons[row].copy()
        estimated = np.flatnonzero(self._tracing.states["photons"])
        for first in range(0, len(estimated), self._points_per_report):
            rows = estimated[first : first + self._points_per_report]
            values, notes = self._tracing.report(rows)
            values["status"] = np.where(self._tracing.are_finished[rows], DONE, UNFINISHED).astype(object)
            points = [self._points[row] for row in rows.tolist()]
            write_points(self._ledger.arrays["mcpt"], self._indices[rows].tolist(), points, values, notes)
