"""The one setting of the interpreter that a run changes for a while. Runs on several threads may overlap."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

# Between two kernels a thread needs the GIL for microseconds, and by default would wait 5 ms for it.
# Windows waits in whole milliseconds, so there a shorter wait would spin.
_SWITCH_INTERVAL_S = 1e-3 if sys.platform == "win32" else 1e-4
_lock = threading.Lock()
_usual: list[float] = []  # the interval that the first run found, once for each run under way


@contextmanager
def quick_switching() -> Iterator[None]:
    """The first call to begin changes the interval, and the last to end puts it back."""
    with _lock:
        _usual.append(_usual[0] if _usual else sys.getswitchinterval())
        sys.setswitchinterval(_SWITCH_INTERVAL_S)
    try:
        yield
    finally:
        with _lock:
            interval = _usual.pop()
            if not _usual:
                sys.setswitchinterval(interval)
