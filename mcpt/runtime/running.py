"""Runs a sweep to its end, or to a signal, saving as it goes."""

import logging
import signal
import threading
import time
from collections.abc import Iterator
from concurrent import futures
from contextlib import closing, contextmanager
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from mcpt.errors import STOP_SIGNALS, InputError, RunError
from mcpt.model.arrays import Indices
from mcpt.results.output import Output, SaveError
from mcpt.runtime import compiling
from mcpt.runtime.blocks import blocks
from mcpt.runtime.interpreter import quick_switching
from mcpt.runtime.jobs import Job, Skipped, Task
from mcpt.runtime.progress import progress_bar
from mcpt.runtime.scheduling import POLL_SECONDS, Scheduler, Threads, Workers, core_count
from mcpt.runtime.state import RunState
from mcpt.runtime.tracing import Neighbourhood, TraceJob, are_neighbours, groups

CHECKPOINT_SECONDS = 8.0
_SLOW_SAVE_SECONDS = 0.25  # slower saves come more seldom, so that they take 3 % of the time at most
_MOST_THREADS = 1024
_log = logging.getLogger("mcpt")


def start_workers(threads: int | None, client: Any) -> Workers:
    compiling.check_compiler()
    if client is not None:
        from mcpt.runtime.cluster import Cluster

        return Cluster(client)
    if threads is None:
        return Threads(core_count())
    if not 1 <= threads <= _MOST_THREADS:
        raise InputError(f"threads must be from 1 to {_MOST_THREADS}, not {threads}")
    return Threads(threads)


@contextmanager
def _deferred_signals() -> Iterator[list[int]]:
    """Holds back Ctrl-C and SIGTERM, so that they never land in a half-updated state."""
    caught: list[int] = []
    numbers = STOP_SIGNALS if threading.current_thread() is threading.main_thread() else ()
    previous = {number: handler for number in numbers if (handler := signal.getsignal(number)) is not None}
    for number in previous:
        signal.signal(number, lambda received, _: caught.append(received))
    try:
        yield caught
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
    if caught:
        signal.raise_signal(caught[0])
        raise KeyboardInterrupt  # the handler let the signal pass, but the run has stopped


def _finding_gains(
    state: RunState, model: str, block: Indices, due: set[int]
) -> Iterator[tuple[Job, list[int]]]:
    """The jobs for those traced points of a block that are due, each with its points."""
    is_map = model == "mcpt" and bool(state.sweep.map_axes)
    made = state.runnable([index for index in block.tolist() if is_map or index in due])
    points = {index: point for index, point in made.items() if index in due}
    yield Skipped(len(due) - len(points)), []
    if model != "mcpt":
        from mcpt.runtime.integrating import IntegralJob

        yield from ((IntegralJob(state, model, index, point), [index]) for index, point in points.items())
    elif is_map and points and are_neighbours(made):
        yield TraceJob(state, points, Neighbourhood(-1 - int(block[0]), len(made))), list(points)
    else:
        yield from ((TraceJob(state, group), list(group)) for group in groups(points, state.sweep))


def _jobs(state: RunState, model: str) -> Iterator[Job]:
    """Points are made only when their turn has come."""
    if has_analysis := state.has_analysis(model):
        from mcpt.runtime.analysing import AnalysisJob, WithAnalysis
    if state.sweep.concurrent_axis is not None:  # an earlier run may have left some networks
        yield AnalysisJob(state, model, np.arange(state.sweep.size))
    for block in blocks(state.sweep):
        if due := set(block[state.are_due(model, block)].tolist()):
            for job, traced in _finding_gains(state, model, block, due):
                yield WithAnalysis(job, state, model, traced) if has_analysis and traced else job


def _warm_up(state: RunState, workers: Workers, stop: list[int]) -> None:
    """Compiles or loads the kernels, so that no point is charged for it."""
    sweep = state.sweep
    needs = {model for model in sweep.models if state.due_count(model) or sweep.has_last_stage}
    if "mcpt" in needs:
        needs |= {
            "classic" if point.effort.is_classic else "bidirectional" for point in sweep.checked.values()
        }
        needs |= {"polarised" for point in sweep.checked.values() if point.scene.is_polarised}
        needs |= {"bidirectional"} if sweep.optimized else set()
    needs |= {"daylight"} if sweep.has_daylight and needs else set()
    sites = {point.scene.site for point in sweep.checked.values()}
    # Links are prepared in this process, wherever they are traced.
    own = {"faces"} if "mcpt" in needs and any(site.prisms or site.has_triangles for site in sites) else set()
    if isinstance(workers, Threads):
        compiling.make_ready(needs | own, workers.count, lambda: bool(stop))
        return
    started = workers.on_each(Task(compiling.make_ready, needs))
    compiling.make_ready(own, is_stopped=lambda: bool(stop))
    for future in started:
        while not futures.wait([future], POLL_SECONDS).done:
            if stop:
                return
            workers.check()
        future.result()


class _Run(NamedTuple):
    state: RunState
    workers: Workers
    output: Output | None
    stop: list[int]  # the signals that have come


class _Saver:
    def __init__(self, state: RunState, scheduler: Scheduler, output: Output | None) -> None:
        self._state, self._scheduler, self._output = state, scheduler, output
        self._due, self._has_failed = time.monotonic() + CHECKPOINT_SECONDS, False
        self._is_first = bool(output and not output.path.exists())

    def save(self, writes: bool = True) -> None:
        self._scheduler.publish()
        self._state.complete_checkpoint()
        if self._state.sweep.summary:
            from mcpt.runtime.reducing import write_summary

            write_summary(self._state)
        if self._output and (writes or self._is_first):
            self._output.write(self._state.result)

    def save_if_due(self) -> None:
        if self._is_first:  # with the workers under way; an output that cannot be written ends the run now
            self._is_first = False
            self.save()
        if not self._output or (start := time.monotonic()) < self._due:
            return
        try:
            self.save()
            self._has_failed = False
        except SaveError as error:
            if not self._has_failed:
                _log.warning("warning: %s; the run goes on, and will try again", error.cause)
            self._has_failed = True
        now = time.monotonic()
        self._due = now + CHECKPOINT_SECONDS * max(1, (now - start) / _SLOW_SAVE_SECONDS)


def _drive(jobs: Iterator[Job], total: int, title: str | None, run: _Run) -> bool:
    """Returns whether the jobs were all finished. A title shows a progress bar."""
    scheduler, failure, shown_at = Scheduler(jobs, run.workers), None, 0.0
    saver = _Saver(run.state, scheduler, run.output)
    with progress_bar(title or "", total, title is not None) as bar:
        try:
            while not run.stop and scheduler.step():
                if title is not None and time.monotonic() > shown_at + 0.1:
                    shown_at = time.monotonic()
                    bar.update(min(scheduler.progress, total) - bar.n)
                saver.save_if_due()
        except RunError as error:
            failure = error
        bar.update(min(scheduler.progress, total) - bar.n)
    # A rerun that is stopped before it has anything leaves the earlier file alone.
    saver.save(writes=bool(scheduler.progress or not (run.stop or failure)))
    if failure:
        raise failure
    return not run.stop


def complete(state: RunState, workers: Workers, output: Output | None, progress: bool) -> None:
    """Runs the unfinished points."""
    with _deferred_signals() as stop, quick_switching(), closing(workers):
        _warm_up(state, workers, stop)
        run, title = _Run(state, workers, output, stop), state.sweep.source if progress else None
        if unsearched := state.unsearched():
            from mcpt.analysis.search import SearchTools
            from mcpt.runtime.optimizing import SearchJob

            tools = SearchTools(state.sweep.maker, state.packer)
            searches = (SearchJob(state, index, point, tools) for index, point in unsearched.items())
            if not _drive(searches, len(unsearched), title and f"{title} (search)", run):
                return
        if state.sweep.has_daylight and state.lacks_daylight().any():
            from mcpt.runtime.daylighting import daylight_jobs

            if not _drive(daylight_jobs(state), state.sweep.size, title and f"{title} (daylight)", run):
                return
        models = state.sweep.models
        jobs = chain.from_iterable(_jobs(state, model) for model in models)
        if _drive(jobs, sum(map(state.due_count, models)), title, run) and state.sweep.has_last_stage:
            from mcpt.runtime.reducing import last_jobs

            last = list(last_jobs(state))
            _drive(
                iter(last),
                sum(job.size for job in last),
                title and f"{title} (sums)" if state.sweep.summed_axes else None,
                run,
            )
