"""Leads the search at one point: a survey, climbs from its best settings, then finer climbs."""

from collections import deque
from collections.abc import Generator
from typing import Any

import numpy as np

from mcpt.analysis import search
from mcpt.analysis.search import Plan, SearchSpace, SearchTools
from mcpt.model.arrays import Array
from mcpt.model.points import Point
from mcpt.model.sweep import place_of
from mcpt.model.tallies import time_bins_among
from mcpt.runtime.jobs import Task
from mcpt.runtime.state import RunState

_SETTINGS_PER_TASK = 96
_SECOND_LOOKS = 48
# Per stage: the relative error to trace to, the first step, how many starts, and their margin in dB.
_STAGES = (search.climb, 0.03, 0.04, 6, 4.0), (search.polish, 0.008, 0.02, 2, 0.5)


def _steps(space: SearchSpace, tools: SearchTools) -> Generator[list[Task], list[Any], Array | None]:
    """Yields tasks that can run at once, and is sent their outcomes. Returns the best setting, if any."""
    (settings,) = yield [Task(search.first_settings, space, tools)]
    chunks = np.array_split(settings, -(-len(settings) // _SETTINGS_PER_TASK))
    found = np.concatenate(
        (yield [Task(search.costs, (space, Plan(search.SURVEY_PHOTONS), c), tools) for c in chunks])
    )
    if found.min() >= search.IMPOSSIBLE:
        return None
    errors = [stage[1] for stage in _STAGES]
    (plans,) = yield [Task(search.plans, (space, settings[found.argmin()], errors), tools)]
    # Some of the survey's best were merely lucky.
    settings = search.distinct(space, settings, found, _SECOND_LOOKS, 0.02, np.inf)
    (found,) = yield [
        Task(search.costs, (space, plans[0]._replace(photons=max(plans[0].photons, 4096)), settings), tools)
    ]
    for plan, (method, _, step, most, margin) in zip(plans, _STAGES, strict=True):
        starts = search.distinct(space, settings, found, most, 0.08, margin)
        tops = yield [Task(method, (space, plan, start, step), tools) for start in starts]
        settings, found = map(np.array, zip(*tops, strict=True))
    return np.asarray(settings[found.argmin()])


class SearchJob:
    size = 1

    def __init__(self, state: RunState, index: int, point: Point, tools: SearchTools) -> None:
        assert point.search
        sweep, goal = state.sweep, point.search.goal
        space = SearchSpace(
            place=place_of(index, sweep.shape),
            keys=sweep.optimized,
            bounds=np.array(point.search.bounds),
            goal=goal,
            seed=point.seed,
            effort=point.effort,
            quadrature=sweep.quadrature,
            time_bins=time_bins_among(sweep.tallies) if "isi" in goal else None,
        )
        self._state, self._index, self._steps = state, index, _steps(space, tools)
        self._seconds = 0.0
        self._waiting, self._outcomes = deque(next(self._steps)), list[Any]()
        self._expected, self._stages = len(self._waiting), 0
        self.is_finished = False

    @property
    def progress(self) -> float:
        return 1.0 if self.is_finished else self._stages / (4 + len(_STAGES))

    def take(self, work: float) -> Task | None:
        return self._waiting.popleft() if self._waiting else None

    def accept(self, outcome: Any, seconds: float) -> None:
        self._outcomes.append(outcome)
        self._seconds += seconds
        if len(self._outcomes) < self._expected:
            return
        try:
            self._waiting = deque(self._steps.send(self._outcomes))
            self._outcomes, self._expected, self._stages = [], len(self._waiting), self._stages + 1
        except StopIteration as end:
            self._state.link_states["seconds"][self._state.sweep.link_rows_of(self._index)[0]] += (
                self._seconds
            )
            self._state.adopt(self._index, end.value)
            self.is_finished = True

    def publish(self) -> None:
        """A search that is stopped starts again."""
