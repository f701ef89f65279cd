"""Works out the link's figures from the gains, in tasks that can be stopped like any other."""

import sys
from collections import deque
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcpt.analysis import link_budget
from mcpt.analysis.link_budget import Figures, Sender
from mcpt.config.points import Point
from mcpt.results.quantities import DONE, SKIPPED, UNFINISHED
from mcpt.runtime.jobs import Job, Task
from mcpt.runtime.state import Ledger

_QUICK_POINTS_PER_TASK = 32


def _due_networks(ledger: Ledger, model: str, indices: NDArray[np.int64]) -> list[list[int]]:
    """Per receiver among these points that has heard all its transmitters and lacks figures, their points."""
    shape, axis, arrays = ledger.study.shape, ledger.study.concurrent_axis, ledger.arrays[model]
    assert axis is not None
    stride = int(np.prod(shape[axis + 1 :]))
    firsts = np.unique(indices - indices // stride % shape[axis] * stride)
    groups = firsts[:, None] + stride * np.arange(shape[axis])
    statuses = arrays["status"][groups]
    is_missing = (statuses == DONE) & np.isnan(arrays["photoelectrons_per_bit"][groups])
    is_due = is_missing.any(axis=1) & (statuses != UNFINISHED).all(axis=1)
    return [group[own == DONE].tolist() for group, own in zip(groups[is_due], statuses[is_due], strict=True)]


class BudgetJob:
    """For points whose gains are in the result. Each group of them sends to one receiver at once."""

    size = 0

    def __init__(self, ledger: Ledger, model: str, points: Mapping[int, Point] | None = None) -> None:
        """Without `points`, for the networks that an earlier run has left."""
        self._ledger, self._model, self._points = ledger, model, points or {}
        indices = np.array(list(points or range(len(ledger.study.points))), np.int64)
        if ledger.study.concurrent_axis is None:
            groups = indices[ledger.arrays[model]["status"][indices] != SKIPPED, None].tolist()
        else:
            groups = _due_networks(ledger, model, indices)
        self._waiting, self._underway, self._total = deque(groups), deque[list[int]](), len(groups)

    @property
    def is_finished(self) -> bool:
        return not (self._waiting or self._underway)

    @property
    def share_done(self) -> float:
        return 1 - (len(self._waiting) + len(self._underway)) / max(self._total, 1)

    @property
    def progress(self) -> float:
        return 0.0

    def _sender(self, index: int) -> Sender | None:
        point, arrays = self._points.get(index) or self._ledger.point(index), self._ledger.arrays[self._model]
        values = {name: arrays[name][index] for name in link_budget.NEEDED if name in arrays}
        if self._model == "mcpt":
            values["histogram_groups"] = self._ledger.states["histogram_groups"][index].astype(float)
        return link_budget.sender_of(point, values) if point.sections.link else None

    def take(self, work: float) -> Task | None:
        groups: list[list[Sender | None]] = []
        while self._waiting and len(groups) < _QUICK_POINTS_PER_TASK:
            self._underway.append(self._waiting.popleft())
            groups.append(list(map(self._sender, self._underway[-1])))
            if len(groups[-1]) > 1 or any(sender and sender.is_slow for sender in groups[-1]):
                break
        return Task(link_budget.budgets, groups) if groups else None

    def accept(self, outcome: list[list[Figures]], seconds: float) -> None:
        arrays = self._ledger.arrays[self._model]
        for group in outcome:
            for index, (figures, notes) in zip(self._underway.popleft(), group, strict=True):
                for name in figures.keys() & arrays.keys():
                    arrays[name][index] = figures[name]
                lines = dict.fromkeys([*arrays["note"][index].splitlines(), *notes])
                arrays["note"][index], arrays["status"][index] = sys.intern("\n".join(lines)), DONE

    def publish(self) -> None:
        """Each outcome has gone straight into the result."""


class WithBudgets:
    """A job that finds gains, and then the link's figures at its points."""

    def __init__(self, job: Job, ledger: Ledger, model: str, points: Mapping[int, Point]) -> None:
        self._job, self._ledger, self._model, self._points = job, ledger, model, points
        self._budgets: BudgetJob | None = None
        self.size = job.size
        self._go_on()

    def _go_on(self) -> None:
        if self._job.is_finished:
            self._job.publish()
            self._budgets = BudgetJob(self._ledger, self._model, self._points)

    @property
    def is_finished(self) -> bool:
        return self._budgets is not None and self._budgets.is_finished

    @property
    def progress(self) -> float:
        return (self._job.progress + (self.size * self._budgets.share_done if self._budgets else 0)) / 2

    def take(self, work: float) -> Task | None:
        return (self._budgets or self._job).take(work)

    def accept(self, outcome: Any, seconds: float) -> None:
        if self._budgets:
            self._budgets.accept(outcome, seconds)
        else:
            self._job.accept(outcome, seconds)
            self._go_on()

    def publish(self) -> None:
        (self._budgets or self._job).publish()
