"""The errors that users are meant to see, without a traceback."""

import importlib
import signal
from pathlib import Path
from typing import Any

# What stops a run: Ctrl-C, a polite kill, and on Windows Ctrl-Break.
STOP_SIGNALS = tuple(
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, name)
)


class InputError(ValueError):
    """A config, a result file or an argument is at fault. The message has one line per problem."""


class RunError(RuntimeError):
    """The machine or the cluster failed a run, which can be resumed."""


def write_file(path: Path, contents: bytes) -> None:
    try:
        path.write_bytes(contents)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def require(module: str, extra: str, purpose: str) -> Any:
    """Import a library that only some users need."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f'{purpose} needs {module}; install this package with its {extra} extra: pip install ".[{extra}]"'
        ) from None
