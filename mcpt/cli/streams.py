"""The standard streams, which may be files on a disk that fills up."""

import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any, TextIO

from mcpt.errors import RunError


class _Guarded:
    """After a failure the stream writes to nowhere, so that Python's last flush does not fail again."""

    def __init__(self, stream: TextIO, holds_results: bool) -> None:
        self._stream, self._holds_results = stream, holds_results

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    @contextmanager
    def _failures(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())
            if not self._holds_results:
                return  # a lost message is no reason to lose a run
            if isinstance(error, BrokenPipeError) or (
                sys.platform == "win32" and error.errno == errno.EINVAL
            ):
                raise BrokenPipeError from None  # Windows calls a closed pipe an invalid argument
            raise RunError(f"cannot print: {error.strerror}") from None

    def write(self, text: str) -> int:
        with self._failures():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._failures():
            self._stream.flush()


@contextmanager
def guarded() -> Iterator[None]:
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):  # a redirected stream may be a Windows code page
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")
    with redirect_stdout(_Guarded(sys.stdout, True)), redirect_stderr(_Guarded(sys.stderr, False)):
        yield
