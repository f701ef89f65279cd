"""Fills Numba's cache with a process on each core, as one process compiles on one core only."""

import gc
import hashlib
import importlib
import logging
import os
import queue
import subprocess
import sys
import tempfile
import threading
from collections import deque
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import filelock
from numba.core import config, event

from mcpt.errors import InputError
from mcpt.runtime.progress import progress_bar
from mcpt.runtime.scheduling import POLL_SECONDS, core_count
from mcpt.sampling import kernels

Pieces = dict[str, Callable[[], None]]  # each loads itself from the cache, or else compiles itself

NEEDS = "bidirectional", "classic", "faces", "daylight", "polarised", "analytic", "analytic_exact"
_MOST_PROCESSES = 8  # each takes 300 MiB, and the longest piece leaves more with nothing to do
_WORKER = "import sys; sys.path[:] = sys.argv[1:]; from mcpt.runtime.compiling import serve; serve()"
_log = logging.getLogger("mcpt")
_loaded: set[str] = set()


def _pieces(needs: Collection[str]) -> Pieces:
    pieces: Pieces = {}
    if {"analytic", "analytic_exact"} & set(needs):
        from mcpt.runtime import integrating

        pieces["analytic.exact"] = integrating.compile_exact
        if "analytic" in needs:
            pieces["analytic.approximate"] = integrating.compile_approximate
    return pieces | kernels.pieces(needs)


class _NotCached(BaseException):
    """No library on the way takes it for an error of its own."""


class _Refusal(event.Listener):
    def __init__(self) -> None:
        self._thread = threading.get_ident()

    def on_start(self, _event: Any) -> None:
        if threading.get_ident() == self._thread:
            raise _NotCached

    def on_end(self, _event: Any) -> None:
        pass


def _not_in_cache(pieces: Pieces) -> Pieces:
    """Loads the others."""
    for name in [name for name in pieces if name not in _loaded]:
        with suppress(_NotCached), event.install_listener("numba:run_pass", _Refusal()):
            pieces[name]()
            _loaded.add(name)
    return {name: piece for name, piece in pieces.items() if name not in _loaded}


def start_numba_without_blas() -> None:
    """For a process of our own. No kernel uses BLAS, and Numba's search for it is a fifth of a short run."""
    blas = "scipy.linalg.cython_blas"
    if blas not in sys.modules:
        sys.modules[blas] = None  # type: ignore[assignment]  # which makes importing it fail at once
        with suppress(ImportError):
            importlib.import_module("numba.np.arraymath")
        del sys.modules[blas]


def serve() -> None:
    """A worker: compiles the pieces that its standard input names, and answers each with a line."""
    gc.set_threshold(50_000)  # or compiling collects again and again
    start_numba_without_blas()
    for line in sys.stdin:
        name = line.strip()
        _pieces(NEEDS if name.startswith("analytic") else NEEDS[:-2])[name]()
        print(name, flush=True)
    os._exit(0)


def _feed(worker: Any, take: Callable[[], str], finished: "queue.SimpleQueue[str | None]") -> None:
    with suppress(IndexError, OSError, ValueError):
        while True:
            print(name := take(), file=worker.stdin, flush=True)
            if not worker.stdout.readline():
                break
            finished.put(name)
    finished.put(None)


def _started_worker(stack: ExitStack) -> Any:
    root = str(Path(__file__).parents[2])
    worker = subprocess.Popen(
        [sys.executable, "-c", _WORKER, *map(str, sys.path), root],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,  # what fails there is compiled here again, and says why
        text=True,
        env=os.environ | {"NUMBA_CACHE_DIR": config.CACHE_DIR, "OPENBLAS_NUM_THREADS": "1"},  # type: ignore[attr-defined]
    )
    stack.callback(_end, worker)
    return worker


def _end(worker: Any) -> None:
    worker.kill()
    worker.wait()
    for pipe in worker.stdin, worker.stdout:
        with suppress(OSError):
            pipe.close()


def _compile_apart(names: list[str], processes: int, bar: Any, is_stopped: Callable[[], bool]) -> None:
    """The processes work from both ends of the list, so that few helpers are compiled in more than one."""
    waiting, finished = deque(names), queue.SimpleQueue[str | None]()
    with ExitStack() as stack, suppress(OSError):  # an embedded Python may be unable to start another
        working = min(processes, len(names), _MOST_PROCESSES)
        for number in range(working):
            take = waiting.pop if number % 2 else waiting.popleft
            threading.Thread(target=_feed, args=(_started_worker(stack), take, finished), daemon=True).start()
        while working and not is_stopped():
            with suppress(queue.Empty):
                if finished.get(timeout=POLL_SECONDS) is None:
                    working -= 1
                else:
                    bar.update()


@contextmanager
def _in_turn(is_stopped: Callable[[], bool]) -> Iterator[None]:
    """Runs that start together, as a cluster's workers do, wait for the first one's cache."""
    place = f"{Path(__file__).parent} {config.CACHE_DIR} {os.path.expanduser('~')}"  # type: ignore[attr-defined]
    name = f"mcpt-{hashlib.sha256(os.fsencode(place)).hexdigest()[:16]}.lock"
    with ExitStack() as stack:
        with suppress(OSError, NotImplementedError):
            lock = filelock.FileLock(Path(tempfile.gettempdir(), name), fallback_to_soft=False)
            while not (lock.is_locked or is_stopped()):
                with suppress(filelock.Timeout):
                    stack.enter_context(lock.acquire(timeout=POLL_SECONDS))
        yield


def check_compiler() -> None:
    if config.DISABLE_JIT:  # type: ignore[attr-defined]
        raise InputError("NUMBA_DISABLE_JIT is set, but the kernels exist only compiled; unset it")


def make_ready(
    needs: Collection[str], processes: int | None = None, is_stopped: Callable[[], bool] = bool
) -> bool:
    """Loads the code for some of NEEDS. Returns whether any had to be compiled, which shows its progress."""
    if not (missing := _not_in_cache(_pieces(needs))):
        return False
    can_cache = kernels.can_cache()
    if not can_cache:
        _log.warning("warning: no folder can hold compiled code, so every run compiles; set NUMBA_CACHE_DIR")
    with progress_bar("compiling for this processor", len(missing), True) as bar:
        if can_cache:
            with _in_turn(is_stopped):
                _compile_apart(list(_not_in_cache(missing)), processes or core_count(), bar, is_stopped)
        for name, piece in missing.items():
            if is_stopped():
                break
            piece()
            _loaded.add(name)
            bar.update(max(len(missing.keys() & _loaded) - bar.n, 0))
    return True
