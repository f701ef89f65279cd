"""Leads the search at one point: a survey, climbs from its best settings, then finer climbs."""

from collections import deque
from collections.abc import Generator
from typing import Any

import numpy as np

from mcpt.analysis import search
from mcpt.analysis.search import Plan, Problem, Varied
from mcpt.model.curves import Array
from mcpt.runtime.jobs import Task
from mcpt.runtime.state import Ledger
from mcpt.runtime.tracing import effort_of

_SETTINGS_PER_TASK = 96
_SECOND_LOOKS = 48
# Per stage: the relative error to trace to, the first step, how many starts, and their margin in dB.
_STAGES = (search.climb, 0.03, 0.04, 6, 4.0), (search.polish, 0.008, 0.02, 2, 0.5)


def _steps(problem: Problem, varied: Varied) -> Generator[list[Task], list[Any], Array | None]:
    """Yields tasks that can run at once, and is sent their outcomes. Returns the best setting, if any."""
    (settings,) = yield [Task(search.first_settings, problem, varied)]
    chunks = np.array_split(settings, -(-len(settings) // _SETTINGS_PER_TASK))
    found = np.concatenate(
        (yield [Task(search.costs, (problem, Plan(search.SURVEY_PHOTONS), c), varied) for c in chunks])
    )
    if found.min() >= search.IMPOSSIBLE:
        return None
    errors = [stage[1] for stage in _STAGES]
    (plans,) = yield [Task(search.plans, (problem, settings[found.argmin()], errors), varied)]
    # Some of the survey's best were merely lucky.
    settings = search.distinct(problem, settings, found, _SECOND_LOOKS, 0.02, np.inf)
    (found,) = yield [
        Task(
            search.costs, (problem, plans[0]._replace(photons=max(plans[0].photons, 4096)), settings), varied
        )
    ]
    for plan, (method, _, step, most, margin) in zip(plans, _STAGES, strict=True):
        starts = search.distinct(problem, settings, found, most, 0.08, margin)
        tops = yield [Task(method, (problem, plan, start, step), varied) for start in starts]
        settings, found = map(np.array, zip(*tops, strict=True))
    return np.asarray(settings[found.argmin()])


class SearchJob:
    size = 1

    def __init__(self, ledger: Ledger, index: int) -> None:
        study, point = ledger.study, ledger.study.points[index]
        keys, indices = point.sections.optimize, np.unravel_index(index, ledger.result.shape)
        assert keys
        bounds = np.array(list(keys.bounds.values()))
        problem = Problem(
            tuple(map(int, indices)),
            study.optimized,
            bounds,
            keys.goal,
            point.sections.mcpt.seed,
            effort_of(point),
        )
        self._ledger, self._index, self._steps = ledger, index, _steps(problem, study.expansion.varied)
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
            self._ledger.states["seconds"][self._index] += self._seconds
            self._ledger.adopt(self._index, end.value)
            self.is_finished = True

    def publish(self) -> None:
        """A search that is stopped starts again."""
