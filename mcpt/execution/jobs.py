"""What the scheduler runs: one model at one point of the sweep."""

from collections.abc import Callable
from typing import Any, Protocol

from mcpt.config.study import Point
from mcpt.results.contents import Arrays
from mcpt.results.quantities import DONE

Task = tuple[Callable[[Any], Any], Any]  # a function and its argument


class Job(Protocol):
    @property
    def is_finished(self) -> bool: ...

    @property
    def progress(self) -> float:
        """From 0 to 1."""

    def take(self) -> Task | None:
        """The next task, or None while it depends on outcomes still to come."""

    def accept(self, outcome: Any, seconds: float) -> None:
        """Outcomes come in the order in which their tasks were taken."""

    def publish(self) -> None:
        """Write what is known so far into the result."""


def write_point(arrays: Arrays, index: int, point: Point, values: dict[str, Any], notes: list[str]) -> None:
    if values["status"] == DONE and point.sections["link"]:
        from mcpt.results.link_budget import budget

        figures, link_notes = budget(point.sections["link"], values)
        values, notes = values | figures, notes + link_notes
    for name, value in values.items():
        arrays[name][index] = value
    arrays["note"][index] = "\n".join(notes)
