"""Runs the stage after tracing in tasks, which can be stopped and saved like any other."""

import math
from collections import deque
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np

from mcpt.analysis import stage
from mcpt.analysis.exposure import exposure_distance
from mcpt.analysis.link_budget import NEEDED, Reception
from mcpt.analysis.stage import Findings, Sender
from mcpt.model.arrays import Indices
from mcpt.model.flags import Flag
from mcpt.model.tallies import time_bins_among
from mcpt.results.quantities import DONE, UNFINISHED
from mcpt.runtime.aside import call_aside
from mcpt.runtime.jobs import Job, Task
from mcpt.runtime.state import RunState
from mcpt.sampling.bins import response_noise
from mcpt.sampling.daylight import target_of
from mcpt.sampling.statistics import weighted

_POINTS_PER_TASK, _TIME_BINS_PER_TASK = 32, 2**14
_FEW_POINTS = 2000  # with more, a process for each thread pays, as link budgets hold the interpreter


def _due_networks(state: RunState, model: str, indices: Indices) -> list[list[int]]:
    """Per receiver among these points that has heard all its transmitters and lacks figures, their points."""
    shape, axis, arrays = state.sweep.shape, state.sweep.concurrent_axis, state.arrays[model]
    assert axis is not None
    stride = math.prod(shape[axis + 1 :])
    firsts = np.unique(indices - indices // stride % shape[axis] * stride)
    groups = firsts[:, None] + stride * np.arange(shape[axis])
    statuses = arrays["status"][groups]
    is_due = (arrays["flags"][groups] & Flag.AWAITS_NETWORK).any(axis=1) & (statuses != UNFINISHED).all(
        axis=1
    )
    return [group[own == DONE].tolist() for group, own in zip(groups[is_due], statuses[is_due], strict=True)]


def reception_of(state: RunState, model: str, index: int, names: Iterable[str]) -> Reception:
    sweep, arrays, noises = state.sweep, state.arrays[model], list[Any]()
    time_bins = time_bins_among(sweep.tallies) if model != "analytic" else None
    if model == "mcpt" and time_bins:
        terms = state.link_states[sweep.link_rows_of(index)]
        noises = [
            response_noise(weighted(terms, number), sweep.tallies)
            for number in range(1 + sweep.quadrature.has_detection)
        ]
    values = {name: arrays[name][index] for name in names if name in arrays}
    return Reception(values, time_bins.bin_s if time_bins else 0.0, *noises)


class AnalysisJob:
    """For points whose gains are in the result. Each group of them sends to one receiver at once."""

    size, progress = 0, 0.0  # the job that found the gains accounts for its points

    def __init__(self, state: RunState, model: str, indices: Indices) -> None:
        self._state, self._model = state, model
        if state.sweep.concurrent_axis is None:
            groups = indices[state.arrays[model]["status"][indices] == UNFINISHED, None].tolist()
        else:
            groups = _due_networks(state, model, indices)
        self._waiting, self._underway, self._total = deque(groups), deque[list[int]](), len(groups)
        self._time_bins = time_bins_among(state.sweep.tallies) if model != "analytic" else None
        bins = self._time_bins.count if self._time_bins else 1
        self._most_groups = min(max(_TIME_BINS_PER_TASK // bins, 1), _POINTS_PER_TASK)

    @property
    def is_finished(self) -> bool:
        return not (self._waiting or self._underway)

    @property
    def fraction_done(self) -> float:
        return 1 - (len(self._waiting) + len(self._underway)) / max(self._total, 1)

    def _sender(self, index: int) -> Sender | None:
        state, sweep = self._state, self._state.sweep
        reception = reception_of(state, self._model, index, NEEDED)
        if not sweep.has_link:
            effort = sweep.effort_of(index) if sweep.has_daylight else None
            return Sender(reception, None, math.nan, target_of(effort) if effort else 1.0)
        if (point := state.point(index)) is None:
            return None
        return Sender(reception, point.link, exposure_distance(point), target_of(point.effort))

    def take(self, work: float) -> Task | None:
        groups: list[list[Sender]] = []
        while self._waiting and len(groups) < self._most_groups:
            senders = {index: own for index in self._waiting.popleft() if (own := self._sender(index))}
            self._underway.append(list(senders))
            groups.append(list(senders.values()))
            if len(senders) > 1 or any(sender.is_slow for sender in senders.values()):
                break
        is_long = self._state.sweep.has_link and math.prod(self._state.sweep.shape) > _FEW_POINTS
        return (
            Task(partial(call_aside, stage.analyse) if is_long else stage.analyse, groups) if groups else None
        )

    def accept(self, outcome: list[list[Findings]], seconds: float) -> None:
        for group in outcome:
            for index, (values, notes) in zip(self._underway.popleft(), group, strict=True):
                self._state.write_analysis(self._model, index, values, notes)

    def publish(self) -> None:
        """Each outcome has gone straight into the result."""


class WithAnalysis:
    """A job that finds the gains of some traced points, and then what follows for all that take them."""

    def __init__(self, job: Job, state: RunState, model: str, traced: list[int]) -> None:
        self._job, self._state, self._model, self._traced = job, state, model, traced
        self.size = job.size
        self._go_on()

    def _go_on(self) -> None:
        if self._job.is_finished and not isinstance(self._job, AnalysisJob):
            self._job.publish()
            self._job = AnalysisJob(self._state, self._model, self._state.sweep.takers(self._traced)[0])

    @property
    def is_finished(self) -> bool:
        return self._job.is_finished

    @property
    def progress(self) -> float:
        """Each stage counts for half."""
        if isinstance(self._job, AnalysisJob):
            return self.size * (1 + self._job.fraction_done) / 2
        return self._job.progress / 2

    def take(self, work: float) -> Task | None:
        return self._job.take(work)

    def accept(self, outcome: Any, seconds: float) -> None:
        self._job.accept(outcome, seconds)
        self._go_on()

    def publish(self) -> None:
        self._job.publish()
