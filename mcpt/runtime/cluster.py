"""Workers reached through dask.distributed."""

import asyncio
import concurrent.futures
import logging
import time
import warnings
from collections.abc import Callable, Coroutine
from concurrent.futures import Future
from typing import Any

import numpy as np

from mcpt.errors import InputError, RunError, require
from mcpt.runtime.jobs import Task

_CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 2.0
_MOST_TRIES = 25  # each until Dask gives up, by default after four deaths
_MOST_HELD = 4
_log = logging.getLogger("mcpt")


def connect(address: str) -> Any:
    distributed = require("distributed", "dask", "--scheduler")
    # It logs tracebacks for what we report.
    logging.getLogger("distributed").handlers = [logging.NullHandler()]
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at {address} ({error}); start one with `dask scheduler`"
        ) from None


def _release_checked() -> Callable[..., Any]:
    """A wrapper for tasks. As a closure it travels whole, so it also runs where mcpt is missing."""

    def release() -> str:
        try:
            from mcpt.version import __version__
        except ImportError:
            return "not installed"
        try:
            from mcpt.kernel.simd.compiling import FINGERPRINT, LANES
        except ImportError:
            return __version__
        return f"{__version__} (kernel {FINGERPRINT}, lanes: {LANES})"

    expected = release()

    def call(function: Callable[..., Any] | None = None, *arguments: Any) -> Any:
        if (found := release()) != expected:
            raise ImportError(
                f"mcpt is version {expected} here, but {found} on a worker; "
                "install the same on all, and give them the same NUMBA_LOOP_VECTORIZE"
            )
        return function(*arguments) if function else None

    return call


def _writable(value: Any) -> Any:
    """Arrays that have crossed a network may be read-only, which Numba would compile for anew."""
    if isinstance(value, np.ndarray):
        return value if value.flags.writeable and value.flags.aligned else value.copy()
    if isinstance(value, list):
        return list(map(_writable, value))
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(map(_writable, value))
    return value


class _Call:
    """Keeps Dask from searching an argument's tuples for tasks of its own."""

    def __init__(self, function: Callable[..., Any], argument: Any) -> None:
        self.function, self.argument = function, argument

    def __call__(self, *shared: Any) -> Any:
        return self.function(_writable(self.argument), *(_writable(held.value) for held in shared))


class _Held:
    """A value that stays on the workers, and that the scheduler can give them again."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def __call__(self) -> "_Held":
        return _Held(_writable(self.value))


class Cluster:
    """Waits only in Dask's own event loop, so that a run can always save and stop."""

    # A backlog of several seconds is what makes an adaptive cluster grow.
    tasks_each, work_per_task = 64, 2.0**23

    def __init__(self, client: Any) -> None:
        self._client, self._checked = client, _release_checked()
        self._pending: set[Future[Any]] = set()
        self._held: dict[int, tuple[Any, Any]] = {}
        self._threads: dict[str, int] = {}
        self._is_waiting = False
        self._recount()
        concurrent.futures.wait([self._census], _CONNECT_SECONDS)
        self.check()
        try:
            client.run(self._checked, callback_timeout=_CONNECT_SECONDS)
        except ImportError as error:
            raise InputError(str(error)) from None
        except OSError:
            pass  # a worker has just left or is slow; every task checks the version too

    @property
    def count(self) -> int:
        return max(sum(self._threads.values()), 1)

    def _start(self, coroutine: Coroutine[Any, Any, Any]) -> Future[Any]:
        try:
            future = asyncio.run_coroutine_threadsafe(coroutine, self._client.loop.asyncio_loop)
        except (RuntimeError, AttributeError) as error:
            coroutine.close()
            raise RunError(f"lost the Dask scheduler ({error})") from None
        self._pending.add(future)
        future.add_done_callback(self._pending.discard)
        return future

    def _recount(self) -> None:
        async def census() -> Any:
            return await self._client.nthreads()

        self._census, self._counted_at = self._start(census()), time.monotonic()

    def _on_workers(self, value: Any) -> Any:
        if id(value) not in self._held or self._held[id(value)][1].status in ("error", "cancelled"):
            with warnings.catch_warnings(action="ignore"):  # Dask would have it scattered, and so at risk
                self._held[id(value)] = value, self._client.submit(self._checked, _Held(value), pure=False)
            while len(self._held) > _MOST_HELD:
                del self._held[next(iter(self._held))]
        return self._held[id(value)][1]

    async def _outcome(self, task: Task, **options: Any) -> Any:
        from distributed import KilledWorker

        for _ in range(_MOST_TRIES):
            try:
                shared = [] if task.shared is None else [self._on_workers(task.shared)]
                call = _Call(task.function, task.argument)
                return await self._client.submit(self._checked, call, *shared, pure=False, **options)
            except KilledWorker:
                continue  # more likely its workers' time ran out than that it killed them
            except Exception as error:
                raise RunError(f"a task failed on the cluster: {error}") from error
        raise RunError(
            "workers keep dying while they run the same task; see their logs, and give them more memory"
        )

    def submit(self, task: Task) -> Future[Any]:
        return self._start(self._outcome(task))

    def on_each(self, task: Task) -> list[Future[Any]]:
        return [
            self._start(self._outcome(task, workers=[at], allow_other_workers=True)) for at in self._threads
        ]

    def check(self) -> None:
        if self._client.status != "running":
            raise RunError(f"lost the Dask scheduler (the client is {self._client.status})")
        if not self._census.done():
            return
        try:
            self._threads = self._census.result()
        except Exception as error:
            raise RunError(f"lost the Dask scheduler ({error})") from None
        if not self._threads and not self._is_waiting:
            _log.info("the scheduler has no workers; waiting for one")
        self._is_waiting = not self._threads
        if time.monotonic() - self._counted_at > _RECOUNT_SECONDS:
            self._recount()

    def close(self) -> None:
        for future in self._pending.copy():
            future.cancel()
        self._held.clear()
