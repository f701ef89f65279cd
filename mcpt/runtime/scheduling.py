"""Keeps the workers busy, and hands each job its outcomes in order."""

import os
import queue
import time
from collections import deque
from collections.abc import Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, Protocol

from mcpt.errors import RunError
from mcpt.runtime.jobs import Job, Task

POLL_SECONDS = 0.1
_SMALLEST_TASK, _LARGEST_TASK = 2.0**19, 2.0**21
_OPEN_POINTS_EACH = 5000  # more would take memory, and would delay the points that came first


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers(Protocol):
    tasks_each: int  # to keep under way

    @property
    def work_per_task(self) -> float: ...

    @property
    def count(self) -> int: ...

    def submit(self, task: Task) -> Future[Any]:
        """Once the future is done, its result is at hand."""

    def on_each(self, task: Task) -> list[Future[Any]]:
        """Runs a task in every worker process."""

    def check(self) -> None:
        """Called often. Raises RunError if the work cannot go on."""

    def close(self) -> None:
        """Drops pending tasks without waiting for running ones."""


class Threads:
    tasks_each = 4

    def __init__(self, count: int) -> None:
        self.count = count
        self._pool, self._submitted = ThreadPoolExecutor(count, "mcpt"), 0

    @property
    def work_per_task(self) -> float:
        """Small tasks keep all threads busy in a short run; in a long one, fewer cost less to hand out."""
        return min(_SMALLEST_TASK * max(self._submitted / (8 * self.count), 1), _LARGEST_TASK)

    def submit(self, task: Task) -> Future[Any]:
        self._submitted += 1
        return self._pool.submit(task.function, task.argument, *[task.shared] * (task.shared is not None))

    def on_each(self, task: Task) -> list[Future[Any]]:
        return [self.submit(task)]

    def check(self) -> None:
        pass

    def close(self) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)


@dataclass(eq=False)
class _Ticket:
    job: Job
    future: Future[Any]
    seconds: float = 0.0
    has_arrived: bool = False


class Scheduler:
    def __init__(self, jobs: Iterable[Job], workers: Workers) -> None:
        self._waiting, self._workers = iter(jobs), workers
        self._active: dict[Job, deque[_Ticket]] = {}
        self._underway: dict[Future[Any], _Ticket] = {}
        self._arrivals: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
        self._finished = 0.0
        self._clock = time.perf_counter()

    @property
    def progress(self) -> float:
        """In points."""
        return self._finished + sum(job.progress for job in self._active)

    def publish(self) -> None:
        for job in self._active:
            job.publish()

    def _retire_if_finished(self, job: Job) -> None:
        if job.is_finished:
            job.publish()
            del self._active[job]
            self._finished += job.progress

    def _submit_one(self, job: Job) -> bool:
        if (task := job.take(self._workers.work_per_task)) is None:
            return False
        ticket = _Ticket(job, self._workers.submit(task))
        self._active[job].append(ticket)
        self._underway[ticket.future] = ticket
        # A callback that held the ticket would make a cycle, and finished jobs would pile up in memory.
        ticket.future.add_done_callback(self._arrivals.put)
        return True

    def _divide_elapsed_time(self) -> None:
        """Wall time goes to the oldest tasks, which are the running ones."""
        running, now = list(self._underway.values())[: self._workers.count], time.perf_counter()
        for ticket in running:
            ticket.seconds += (now - self._clock) / len(running)
        self._clock = now

    def _next_job(self) -> Job | None:
        is_full = sum(job.size for job in self._active) >= _OPEN_POINTS_EACH * self._workers.count
        return None if is_full else next(self._waiting, None)

    def step(self) -> bool:
        """Do a moment's work. Returns whether any is left."""
        while len(self._underway) < self._workers.tasks_each * self._workers.count:
            if any(map(self._submit_one, self._active)):
                continue
            if (job := self._next_job()) is None:
                break
            self._active[job] = deque()
            if job.is_finished:
                self._retire_if_finished(job)
                return True
        if not self._active:
            return False
        self._workers.check()
        try:
            future = self._arrivals.get(timeout=POLL_SECONDS)
        except queue.Empty:
            return True
        self._divide_elapsed_time()
        ticket = self._underway.pop(future)
        ticket.has_arrived = True
        tickets = self._active[ticket.job]
        while tickets and tickets[0].has_arrived:
            first = tickets.popleft()
            if first.future.cancelled():
                raise RunError("a task was cancelled; the cluster may have been shut down")
            first.job.accept(first.future.result(), first.seconds)
        self._retire_if_finished(ticket.job)
        return True
