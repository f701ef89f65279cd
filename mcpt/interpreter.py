"""Settings of the whole interpreter that a call changes for a while. Calls on several threads may overlap."""

import gc
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any


class _Setting:
    """The first call to begin changes it, and the last to end puts it back."""

    def __init__(self, read: Callable[[], Any], write: Callable[[Any], None], value: Any) -> None:
        self._read, self._write, self._value = read, write, value
        self._lock, self._calls, self._usual = threading.Lock(), 0, value

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if not self._calls:
                self._usual = self._read()
                self._write(self._value)
            self._calls += 1
        try:
            yield
        finally:
            with self._lock:
                self._calls -= 1
                if not self._calls:
                    self._write(self._usual)


# For code that makes many lasting objects and few cycles, which the collector would scan again and again.
without_collection = _Setting(gc.isenabled, lambda is_on: gc.enable() if is_on else gc.disable(), False)
# Between two kernels a thread needs the GIL for microseconds, and by default would wait 5 ms for it.
quick_switching = _Setting(sys.getswitchinterval, sys.setswitchinterval, 1e-4)
