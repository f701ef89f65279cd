"""Workers reached through dask.distributed."""

import logging
import time
import weakref
from collections.abc import Callable
from typing import Any

import numpy as np

from mcpt.errors import InputError, RunError
from mcpt.simd.compiling import FINGERPRINT
from mcpt.version import __version__

_CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 2.0
_log = logging.getLogger("mcpt")


def connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask; install this package with its extra, as in ".[dask]"'
        ) from None
    logging.getLogger("distributed").handlers = [
        logging.NullHandler()
    ]  # it logs tracebacks for what we report
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at {address} ({error}); start one with `dask scheduler`"
        ) from None


def _version_checked(expected: str) -> Callable[..., Any]:
    """A wrapper for tasks. As a closure it travels whole, so it also runs where mcpt is missing."""

    def call(function: Callable[..., Any] | None = None, *arguments: Any) -> Any:
        try:
            import mcpt.simd.compiling
            import mcpt.version

            found = f"{mcpt.version.__version__} (kernel {mcpt.simd.compiling.FINGERPRINT})"
        except ImportError:
            found = "not installed"
        if found != expected:
            raise ImportError(
                f"mcpt is version {expected} here, but {found} on a worker; install the same on all"
            )
        return function(*arguments) if function else None

    return call


def _writable(value: Any) -> Any:
    """Arrays that have crossed a network may be read-only, which Numba would compile for anew."""
    if isinstance(value, np.ndarray):
        return value if value.flags.writeable and value.flags.aligned else value.copy()
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(map(_writable, value))
    return value


class _Sealed:
    """Keeps Dask from searching an argument's tuples for tasks of its own."""

    def __init__(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        self.function, self.arguments = function, arguments

    def __call__(self) -> Any:
        return self.function(*_writable(self.arguments))


class Cluster:
    def __init__(self, client: Any) -> None:
        self._client = client
        self._checked = _version_checked(f"{__version__} (kernel {FINGERPRINT})")
        self._futures: weakref.WeakSet[Any] = weakref.WeakSet()
        self._threads: dict[str, int] = {}
        self._counted_at = -_RECOUNT_SECONDS
        self._is_waiting = False
        self.check()
        try:
            client.run(self._checked)
        except ImportError as error:
            raise InputError(str(error)) from None
        except OSError:
            pass  # a worker has just left; every task checks the version too

    @property
    def count(self) -> int:
        return max(sum(self._threads.values()), 1)

    def _submit(self, task: _Sealed, **options: Any) -> Any:
        try:
            future = self._client.submit(self._checked, task, pure=False, **options)
        except Exception as error:
            raise RunError(f"lost the Dask scheduler ({error})") from None
        self._futures.add(future)
        return future

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return self._submit(_Sealed(function, arguments))

    def on_each(self, function: Callable[[], Any]) -> list[Any]:
        task = _Sealed(function, ())
        return [self._submit(task, workers=[address], allow_other_workers=True) for address in self._threads]

    def outcome(self, future: Any) -> Any:
        try:
            return future.result()
        except Exception as error:
            raise RunError(f"a task failed on the cluster: {error}") from error

    def check(self) -> None:
        if time.monotonic() - self._counted_at < _RECOUNT_SECONDS:
            return
        try:
            if self._client.status != "running":
                raise OSError(f"the client is {self._client.status}")
            self._threads = self._client.nthreads()
        except Exception as error:
            raise RunError(f"lost the Dask scheduler ({error})") from None
        self._counted_at = time.monotonic()
        if not self._threads and not self._is_waiting:
            _log.info("the scheduler has no workers; waiting for one")
        self._is_waiting = not self._threads

    def close(self) -> None:
        for future in list(self._futures):
            future.release()
