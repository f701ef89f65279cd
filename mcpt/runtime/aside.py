"""Calls functions in helper processes, for work that would keep other threads from the interpreter."""

import atexit
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

_Value = TypeVar("_Value")
_IDLE_S = 10  # after which a helper ends itself
_START = (
    "import pickle, signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); "
    "sys.path[:] = pickle.load(sys.stdin.buffer); from mcpt.runtime.aside import serve; serve()"
)
_idle: list[Any] = []


def serve() -> None:
    while True:
        (timer := threading.Timer(_IDLE_S, os._exit, [0])).daemon = True
        timer.start()
        function, arguments = pickle.load(sys.stdin.buffer)
        timer.cancel()
        pickle.dump(function(*arguments), sys.stdout.buffer)
        sys.stdout.buffer.flush()


def _helper() -> Any:
    with suppress(IndexError):
        return _idle.pop()
    helper: Any = subprocess.Popen(
        [sys.executable, "-P", "-c", _START],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
    )
    pickle.dump(sys.path, helper.stdin)
    return helper


def _end(helper: Any) -> None:
    with suppress(OSError), helper:
        helper.kill()


@atexit.register
def _end_all() -> None:
    while _idle:
        _end(_idle.pop())


def call_aside(function: Callable[..., _Value], *arguments: Any) -> _Value:
    """Where the helper fails or has ended, the call is made here, and so raises its error here."""
    helper = None
    try:
        helper = _helper()
        pickle.dump((function, arguments), helper.stdin)
        helper.stdin.flush()
        value: _Value = pickle.load(helper.stdout)
    except (OSError, EOFError, pickle.UnpicklingError):
        if helper:
            _end(helper)
        return function(*arguments)
    _idle.append(helper)
    return value
