"""What follows once the points are done: their sums over axes, a summary, and how much hangs on a guess."""

import math
from collections import deque
from collections.abc import Iterator

import numpy as np

from mcpt.analysis import search, sums
from mcpt.analysis.availability import summarise
from mcpt.analysis.search import SearchTools
from mcpt.analysis.stage import Findings
from mcpt.analysis.sums import System, Term
from mcpt.model.flags import NOT_CONVERGED, SKIPS, Flag, Notes, lines_by_flag
from mcpt.model.sweep import Assumption
from mcpt.results.contents import Reduction
from mcpt.results.quantities import COMBINED, DONE, SKIPPED, SUMMARY, UNFINISHED
from mcpt.runtime.analysing import reception_of
from mcpt.runtime.jobs import Job, Task
from mcpt.runtime.state import RunState, write_notes

_SYSTEMS_PER_TASK = 16


class SumJob:
    """Each sum is a system, and concurrent systems are a group."""

    def __init__(self, state: RunState) -> None:
        sweep, self._state, self._model = state.sweep, state, state.result.main_model
        self._arrays, numbers = state.result.by_point(COMBINED), np.arange(sweep.size).reshape(sweep.shape)
        axes = [sweep.combine_axis, sweep.same_data_axis]
        sizes = [1 if axis is None else sweep.shape[axis] for axis in axes]
        last = [axis for axis in axes if axis is not None]
        # By sum, receiver and transmitter.
        self._terms = np.moveaxis(numbers, last, range(-len(last), 0)).reshape(-1, *sizes)
        left = [axis for axis in range(len(sweep.shape)) if axis not in last]
        groups = np.arange(len(self._terms)).reshape([sweep.shape[axis] for axis in left])
        if sweep.concurrent_axis is not None:
            groups = np.moveaxis(groups, left.index(sweep.concurrent_axis), -1)
        groups = groups.reshape(-1, 1 if sweep.concurrent_axis is None else groups.shape[-1])
        self._waiting = deque(groups[(self._arrays["status"][groups] == UNFINISHED).any(axis=1)].tolist())
        self._underway, self.size = deque[list[int]](), len(self._waiting)

    @property
    def is_finished(self) -> bool:
        return not (self._waiting or self._underway)

    @property
    def progress(self) -> float:
        return self.size - len(self._waiting) - len(self._underway)

    def _system(self, row: int) -> System | None:
        """A term that was skipped sends nothing. The doubts about a term hold for the sum if it matters."""
        state, arrays, terms, notes = self._state, self._state.arrays[self._model], [], Notes()
        for (receiver, transmitter), index in np.ndenumerate(self._terms[row]):
            point = state.point(int(index)) if arrays["status"][index] == DONE else None
            if point and point.link:
                terms.append(
                    Term(
                        reception_of(state, self._model, int(index), sums.NEEDED),
                        point.link,
                        receiver,
                        transmitter,
                    )
                )
            is_all_dark = not np.nansum(arrays["gain"][self._terms[row]])
            for flag, line in lines_by_flag(int(arrays["flags"][index]), str(arrays["note"][index])):
                if flag & NOT_CONVERGED and (
                    is_all_dark or not flag & (SKIPS | Flag.NO_LIGHT | Flag.SEALED_IN)
                ):
                    notes[flag] = line
        if not terms:
            self._arrays["status"][row] = SKIPPED
            write_notes(
                self._arrays, np.array([row]), [notes or {Flag.INVALID_POINT: "skipped: it has no link"}]
            )
            return None
        notes = {flag: line for flag, line in notes.items() if not flag & SKIPS}
        if len(terms) < self._terms[row].size:
            notes[Flag.PARTIAL_SUM] = "some of the points of this sum were skipped, and add nothing"
        return System(terms, notes)

    def take(self, work: float) -> Task | None:
        groups: list[list[System]] = []
        while self._waiting and sum(map(len, groups)) < _SYSTEMS_PER_TASK:
            systems = {row: own for row in self._waiting.popleft() if (own := self._system(row))}
            self._underway.append(list(systems))
            groups.append(list(systems.values()))
            if any(
                own.terms[0].reception.bin_s or own.terms[0].link.scintillation_index
                for own in systems.values()
            ):
                break
        return Task(sums.analyse_systems, groups) if groups else None

    def accept(self, outcome: list[list[Findings]], seconds: float) -> None:
        for group in outcome:
            for row, (values, notes) in zip(self._underway.popleft(), group, strict=True):
                for name in values.keys() & self._arrays.keys():
                    self._arrays[name][row] = values[name]
                self._arrays["status"][row] = DONE
                write_notes(self._arrays, np.array([row]), [notes])

    def publish(self) -> None:
        """Each outcome has gone straight into the result."""


class AssumptionJob:
    """Traces a typical entry of a record twice, as it was assumed and with another guess."""

    size = 1

    def __init__(self, state: RunState, axis: int, assumption: Assumption) -> None:
        sweep, self._state, self._text = state.sweep, state, assumption.text
        first = list(np.unravel_index(sweep.first_runnable(), sweep.shape))
        places = [(*map(int, first[:axis]), entry, *map(int, first[axis + 1 :])) for entry in assumption[1:]]
        self._tasks = [
            Task(search.losses, (places, sweep.quadrature), SearchTools(sweep.maker, state.packer))
        ]
        self.is_finished, self.progress = False, 0.0

    def take(self, work: float) -> Task | None:
        return self._tasks.pop() if self._tasks else None

    def accept(self, outcome: list[float], seconds: float) -> None:
        if math.isfinite(change := outcome[1] - outcome[0]):
            where = ", at the first entry of the other axes" if len(self._state.sweep.axes) > 1 else ""
            self._state.result.remarks[:] = sorted(
                {*self._state.result.remarks, f"{self._text} {change:+.1f} dB{where}"}
            )
        self.is_finished, self.progress = True, 1.0

    def publish(self) -> None:
        """Its outcome has gone straight into the result."""


def last_jobs(state: RunState) -> Iterator[Job]:
    if state.sweep.summed_axes:
        yield SumJob(state)
    for number, axis in enumerate(state.sweep.axes):
        for assumption in (
            axis.assumptions if "mcpt" in state.sweep.models and not state.sweep.optimized else ()
        ):
            if not any(remark.startswith(assumption.text) for remark in state.result.remarks):
                yield AssumptionJob(state, number, assumption)


def write_summary(state: RunState) -> None:
    """Of the points that are done so far; or of their sums, where the link has those."""
    sweep, result = state.sweep, state.result
    assert sweep.summary
    source = COMBINED if sweep.summed_axes else result.main_model
    names, over = list(result.coords_of(source)), [sweep.axes[axis].name for axis in sweep.summary.axes]
    shape = [len(result.coords[name]) for name in names if name not in over]
    arrays = {
        name: np.moveaxis(own, list(map(names.index, over)), range(-len(over), 0)).reshape(*shape, -1)
        for name, own in result[source].items()
        if own.ndim == len(names)
        and name.startswith(("path_loss", "ber_ook", "target", "daylight", "status", "converged"))
    }
    is_random = any(sweep.axes[axis].is_random for axis in sweep.summary.axes)
    result.reductions[SUMMARY] = Reduction(
        tuple(name for name in names if name not in over), summarise(arrays, sweep.summary, is_random)
    )
