"""A memory of what a sweep has built, which stays small however long the sweep is."""

from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

Value = TypeVar("Value")


class Recent(Generic[Value]):
    """Unlike `lru_cache` it can be sent to a worker. Threads may share it."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._values: dict[Hashable, Value] = {}

    def get(self, key: Hashable, build: Callable[[], Value]) -> Value:
        if (value := self._values.get(key)) is None:
            value = build()
            if len(self._values) >= self._most:
                self._values.clear()
            self._values[key] = value
        return value
