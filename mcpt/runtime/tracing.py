"""Gives the tracer a sweep's points as problems, and files what it finds."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from mcpt.analysis.apertures import POINT_NOTE, are_no_points
from mcpt.atmosphere.bands import bands_of
from mcpt.model.arrays import Arrays, Indices
from mcpt.model.flags import Flag, Notes
from mcpt.model.links import gather_links
from mcpt.model.points import Point
from mcpt.model.problems import Problem, shared_geometry
from mcpt.model.sweep import Sweep
from mcpt.model.tallies import bin_count
from mcpt.runtime.jobs import Task
from mcpt.runtime.state import RunState
from mcpt.sampling.batches import Scores, trace
from mcpt.sampling.guiding import GUIDE_STATE
from mcpt.sampling.tracing import Tracing, first_photons
from mcpt.sampling.tuning import ALONE

_PHOTONS_PER_GROUP = 2**22  # at its first look
_BINS_PER_GROUP, _BINS_PER_REPORT = 2**15, 2**17
_LARGEST_GROUP = 32


def _kind(point: Point) -> tuple[object, ...]:
    return point.effort, shared_geometry(point.scene)


def groups(points: dict[int, Point], sweep: Sweep) -> Iterator[dict[int, Point]]:
    """Runs of points that can be traced together, so that Python's part of the work is spread over many."""
    for _, run in groupby(points.items(), lambda pair: _kind(pair[1])):
        alike = list(run)
        by_photons = _PHOTONS_PER_GROUP // first_photons(alike[0][1].effort)
        size = max(
            min(
                by_photons,
                _BINS_PER_GROUP // (sweep.quadrature.bands * bin_count(sweep.tallies) + 1),
                _LARGEST_GROUP,
            ),
            1,
        )
        yield from (dict(alike[start : start + size]) for start in range(0, len(alike), size))


def are_neighbours(cells: dict[int, Point]) -> bool:
    """Whether the open cells of a map's block can learn together."""
    effort = next(iter(cells.values())).effort
    is_short = not effort.is_classic and first_photons(effort) <= ALONE.first_look
    return is_short and len(set(map(_kind, cells.values()))) == 1


class Neighbourhood(NamedTuple):
    number: int  # among the run's guide states, where the links have theirs from 0 up
    size: int


class TraceJob:
    def __init__(
        self, state: RunState, group: dict[int, Point], neighbourhood: Neighbourhood | None = None
    ) -> None:
        sweep, points = state.sweep, list(group.values())
        self._state, self._indices, self.size = state, np.array(list(group)), len(group)
        self._notes = [state.notes_on_optimum(index, point) for index, point in group.items()]
        seeds, scenes = (
            [sweep.seed_of(point, index) for index, point in group.items()],
            [point.scene for point in points],
        )
        bands = [bands_of(point, sweep.quadrature) for point in points]
        self._problem = Problem.of(
            scenes, seeds, points[0].effort, sweep.tallies, bands, sweep.quadrature.error
        )
        self._own_links = (
            gather_links(scenes) if any(point.light for point in points) else self._problem.links
        )
        self._rows = np.empty(self._problem.terms.size, np.int64)  # by link, in the run's states
        self._rows[self._problem.terms] = sweep.link_rows_of(self._indices)
        self._guide_numbers = self._rows.tolist() + ([neighbourhood.number] if neighbourhood else [])
        guide_states = np.zeros(len(self._rows) + 1, GUIDE_STATE)
        for row, number in enumerate(self._guide_numbers):
            if number in state.guide_states:
                guide_states[row] = state.guide_states[number]
        neighbours = neighbourhood.size if neighbourhood else 0
        self._tracing = Tracing(
            self._problem, state.packer, state.link_states[self._rows], guide_states, neighbours
        )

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

    def _keep_checkpoint(self) -> None:
        tracing, kept = self._tracing, self._state.guide_states
        self._state.link_states[self._rows] = tracing.states
        are_finished = np.empty(len(self._rows), bool)
        are_finished[self._problem.terms] = tracing.are_finished[:, None]
        is_in_use = ~np.append(are_finished, self.is_finished) & (tracing.guide_states["photons"] > 0)
        for row, number in enumerate(self._guide_numbers):
            kept.pop(number, None)
            if is_in_use[row]:
                kept[number] = tracing.guide_states[row].copy()

    def _further_notes(self, rows: Indices, values: Arrays) -> list[Notes]:
        gains, directs = np.zeros((2, self.size))
        gains[rows], directs[rows] = values["gain"], values["direct"]
        starts = np.cumsum([0, *map(len, self._own_links)])
        are_large = np.concatenate(
            [
                are_no_points(links, gains[start : start + len(links)], directs[start : start + len(links)])
                for links, start in zip(self._own_links, starts, strict=False)
            ]
        )
        are_large &= self._tracing.are_finished
        return [
            self._notes[row] | ({Flag.LARGE_APERTURE: POINT_NOTE} if are_large[row] else {}) for row in rows
        ]

    def publish(self) -> None:
        self._keep_checkpoint()
        estimated = np.flatnonzero(self._tracing.have_estimates)
        at_once = max(
            _BINS_PER_REPORT // (self._problem.terms.shape[1] * bin_count(self._problem.tallies) + 1), 1
        )
        for first in range(0, len(estimated), at_once):
            rows = estimated[first : first + at_once]
            values, notes = self._tracing.report(rows)
            notes = [own | more for own, more in zip(notes, self._further_notes(rows, values), strict=True)]
            self._state.write_gains("mcpt", self._indices[rows], values, notes)
