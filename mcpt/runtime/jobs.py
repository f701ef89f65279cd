"""What the scheduler runs: one model at some points of the sweep."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol


class Task(NamedTuple):
    function: Callable[..., Any]
    argument: Any
    shared: Any = None  # a large second argument that many tasks have, and that is sent once


class Job(Protocol):
    size: int  # in traced points

    @property
    def is_finished(self) -> bool: ...

    @property
    def progress(self) -> float:
        """In points."""

    def take(self, work: float) -> Task | None:
        """The next task, of about this many flights; None while it depends on outcomes still to come."""

    def accept(self, outcome: Any, seconds: float) -> None:
        """Outcomes come in the order in which their tasks were taken."""

    def publish(self) -> None:
        """Write what is known so far into the result."""


class Skipped:
    """Points that need no work."""

    is_finished = True

    def __init__(self, count: int) -> None:
        self.size, self.progress = count, float(count)

    def take(self, work: float) -> None:
        return None

    def accept(self, outcome: Any, seconds: float) -> None:
        raise AssertionError("it has no tasks")

    def publish(self) -> None:
        """The state has marked them."""
