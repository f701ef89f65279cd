"""Runs a study to its end, or to a signal, saving as it goes."""

import logging
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import Any

from numba.core import event

from mcpt.errors import InputError, RunError
from mcpt.estimation import batches
from mcpt.estimation.rounds import TraceJob
from mcpt.execution.jobs import Job
from mcpt.execution.ledger import Ledger
from mcpt.execution.scheduling import Scheduler, Threads, Workers
from mcpt.results.output import Output

CHECKPOINT_SECONDS = 8.0
_MOST_THREADS = 1024
_log = logging.getLogger("mcpt")


def start_workers(threads: int | None, client: Any) -> Workers:
    if client is not None:
        from mcpt.execution.cluster import Cluster

        return Cluster(client)
    if threads is None:
        return Threads(
            len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        )
    if not 1 <= threads <= _MOST_THREADS:
        raise InputError(f"threads must be from 1 to {_MOST_THREADS}, not {threads}")
    return Threads(threads)


class _CompilationNotice(event.Listener):
    has_spoken = False

    def on_start(self, _event: Any) -> None:
        if not self.has_spoken:
            self.has_spoken = True
            _log.info("compiling for this processor, which takes under a minute and is cached where possible")

    def on_end(self, _event: Any) -> None:
        pass


@contextmanager
def _deferred_signals() -> Iterator[list[int]]:
    """Holds back Ctrl-C and SIGTERM, so that they never land in a half-updated state."""
    caught: list[int] = []
    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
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


def _jobs(ledger: Ledger, work: list[tuple[int, str]]) -> Iterator[Job]:
    for index, model in work:
        point, arrays = ledger.study.points[index], ledger.arrays[model]
        if model == "mcpt":
            yield TraceJob(point, ledger.states[index], arrays, index)
        else:
            from mcpt.execution.integrating import IntegralJob

            yield IntegralJob(point, model, arrays, index)


def _warm_up(models: set[str], workers: Workers, stop: list[int]) -> None:
    steps: list[Callable[[], None]] = [batches.warm_up] if "mcpt" in models else []
    if models - {"mcpt"}:
        from mcpt.execution import integrating

        steps.append(integrating.warm_up)
    for future in [future for step in steps for future in workers.on_each(step)]:
        while not future.done():
            if stop:
                return
            workers.check()
            time.sleep(0.002)
        workers.outcome(future)


def complete(ledger: Ledger, workers: Workers, output: Output | None, progress: bool) -> None:
    """Run the ledger's unfinished points."""
    work = ledger.unfinished()
    with _deferred_signals() as stop, ExitStack() as stack:
        stack.enter_context(closing(workers))
        if output and not output.path.exists():
            output.write(ledger.result)
        with event.install_listener("numba:compile", _CompilationNotice()):
            _warm_up({model for _, model in work}, workers, stop)
        bar = None
        if progress:
            from tqdm import tqdm

            layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
            interval = 0.1 if sys.stderr.isatty() else 30  # a log file needs few lines
            bar = tqdm(
                desc=ledger.study.source, total=len(work), bar_format=layout, mininterval=interval, miniters=0
            )
            stack.enter_context(bar)
        scheduler = Scheduler(_jobs(ledger, work), workers)
        saved_at = time.monotonic()
        failure = None
        while not stop:
            try:
                if not scheduler.step():
                    break
            except RunError as error:
                failure = error
                break
            if bar is not None:
                bar.update(min(scheduler.progress, len(work)) - bar.n)
            if output and time.monotonic() - saved_at > CHECKPOINT_SECONDS:
                scheduler.publish()
                output.write(ledger.result)
                saved_at = time.monotonic()
        if bar is not None:
            bar.update(min(scheduler.progress, len(work)) - bar.n)
        scheduler.publish()
        # A rerun that is stopped before it has anything leaves the earlier file alone.
        if output and (scheduler.progress or not (stop or failure)):
            output.write(ledger.result)
        if failure:
            raise failure
