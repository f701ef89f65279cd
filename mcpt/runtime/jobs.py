"""What the scheduler runs: one model at some points of the sweep."""

import sys
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from mcpt.analysis.apertures import POINT_NOTE, is_no_point
from mcpt.config.points import Point
from mcpt.results.contents import Arrays
from mcpt.results.quantities import DONE, UNFINISHED


class Task(NamedTuple):
    function: Callable[..., Any]
    argument: Any
    shared: Any = None  # a large second argument that many tasks have, and that is sent once


class Job(Protocol):
    size: int  # in points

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
        """The ledger has marked them."""


def write_points(
    arrays: Arrays, indices: Sequence[int], points: Sequence[Point], values: Arrays, notes: list[list[str]]
) -> None:
    """`values` has a row per point. A point with a link is done once its figures have followed."""
    for name in values.keys() & arrays.keys():
        arrays[name][indices] = values[name]
    for row, (index, point) in enumerate(zip(indices, points, strict=True)):
        notes[row] += point.notes
        if values["status"][row] == DONE and is_no_point(
            point.scene, values["gain"][row], values["direct"][row]
        ):
            notes[row].append(POINT_NOTE)
        if link := point.sections.link:
            arrays["photoelectrons_per_bit"][index] = np.nan
            if values["status"][row] == DONE and not link.concurrent:  # a network's may be long in coming
                arrays["status"][index] = UNFINISHED
    arrays["note"][indices] = np.array([sys.intern("\n".join(lines)) for lines in notes], object)
