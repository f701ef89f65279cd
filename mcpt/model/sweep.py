"""A grid of points, which are made as they are needed."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from mcpt.model.arrays import Indices
from mcpt.model.points import Effort, Point
from mcpt.model.spectra import Quadrature
from mcpt.model.tallies import Tallies

Place = tuple[int, ...]  # an index along each axis


def place_of(index: int, shape: tuple[int, ...]) -> Place:
    """As `np.unravel_index`, which is many times slower for one point."""
    place = []
    for size in reversed(shape):
        index, own = divmod(index, size)
        place.append(own)
    return tuple(reversed(place))


class Assumption(NamedTuple):
    """What a record does not tell, and another guess that shows how much hangs on it."""

    text: str  # which the change in dB completes
    entry: int  # a typical one along the axis
    variant: int  # the same with the other guess; it lies past the axis's end


@dataclass(frozen=True)
class Axis:
    name: str
    labels: list[Any]  # all numbers, or all text
    unit: str | None
    columns: dict[str, list[float]]  # the numbers in an axis of rows
    _: KW_ONLY
    alike: Sequence[int] | None = None  # for each entry, the first that has the same gain
    groups: Sequence[str] | None = None  # for each row, the settings that set it apart, but for places
    is_random: bool = False
    assumptions: tuple[Assumption, ...] = ()

    def first_alike(self, entry: int) -> int:
        return self.alike[entry] if self.alike and entry < len(self.alike) else entry


class Summary(NamedTuple):
    axes: tuple[int, ...]
    percentiles: tuple[float, ...]
    max_loss_db: float | None


class PointMaker(Protocol):
    """It can be sent to a worker, and threads may share it."""

    def point_at(self, place: Place, setting: Sequence[float] | None = None) -> Point:
        """Raises InputError for an invalid point. The optimized keys are at `setting`, by default midway."""

    def effort_at(self, place: Place) -> Effort | None:
        """Also where the rest of the point is invalid."""


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """Its points are numbered in row-major order, and its axes from 0."""

    title: str
    source: str  # the name of its config, for messages
    config: str  # the text of that, which a result stores with the `files`
    files: dict[str, bytes]
    axes: tuple[Axis, ...]
    models: tuple[str, ...]
    tallies: Tallies
    optimized: tuple[str, ...]  # the names of the keys
    maker: PointMaker
    checked: Mapping[int, Point]  # those that have been made already; all, of a small sweep
    sample: Sequence[int]  # some of those, which depend on the shape alone
    recipe: str  # all that decides the points outside the sample, but for their effort
    map_axes: tuple[int, ...]  # they move a terminal over a map
    is_stated_map: bool | None  # whether the user says that it is one
    effort_axes: tuple[int, ...]  # they change the tracer's effort
    link_axes: tuple[int, ...]  # they change nothing but the link's parameters and the sun
    concurrent_axis: int | None  # its entries all send at once
    same_data_axis: int | None
    combine_axis: int | None
    summary: Summary | None
    has_link: bool
    has_rain: bool
    has_daylight: bool
    quadrature: Quadrature

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis.labels) for axis in self.axes)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def coords(self) -> dict[str, list[Any]]:
        return {axis.name: axis.labels for axis in self.axes}

    def coords_of(self, index: int) -> dict[str, Any]:
        places = zip(self.axes, place_of(index, self.shape), strict=True)
        return {axis.name: axis.labels[at] for axis, at in places}

    def point(self, index: int) -> Point:
        """With its optimized keys midway. Raises InputError if it is invalid."""
        return self.checked.get(index) or self.maker.point_at(place_of(index, self.shape))

    def effort_of(self, index: int) -> Effort | None:
        """Without making the point, unless an axis changes that."""
        return (
            self.maker.effort_at(place_of(index, self.shape)) if self.effort_axes else self.checked[0].effort
        )

    @property
    def summed_axes(self) -> tuple[int, ...]:
        return tuple(sorted(own for own in (self.same_data_axis, self.combine_axis) if own is not None))

    @property
    def has_last_stage(self) -> bool:
        return bool(self.summed_axes) or any(axis.assumptions for axis in self.axes)

    def seed_of(self, point: Point, index: int) -> int:
        """The cells of a map learn from each other, and the terms of a sum need independent errors."""
        if self.map_axes:
            return point.seed + (index + 1) * 2**64
        place = place_of(index, self.shape) if self.summed_axes else ()
        return (
            point.seed
            + sum(place[axis] * math.prod(self.shape[axis + 1 :]) for axis in self.summed_axes) * 2**64
        )

    def first_runnable(self) -> int:
        return min(index for index, point in self.checked.items() if not point.skip or self.optimized)

    @cached_property
    def _sources(self) -> list[Indices]:
        """Along each axis: for each entry, the first that has the same gain."""
        return [
            np.zeros(size, np.int64)
            if number in self.link_axes
            else np.array(axis.alike or range(size), np.int64)
            for number, (axis, size) in enumerate(zip(self.axes, self.shape, strict=True))
        ]

    @cached_property
    def traced(self) -> Indices:
        """The points whose gain is worked out, with the sweep's dimensions. All others take one of theirs."""
        return np.array(np.arange(self.size).reshape(self.shape)[np.ix_(*map(np.unique, self._sources))])

    @cached_property
    def _rows(self) -> Indices:
        places = [np.unique(own, return_inverse=True)[1] for own in self._sources]
        return np.ravel(np.arange(self.traced.size).reshape(self.traced.shape)[np.ix_(*places)])

    def rows_of(self, indices: Any) -> Indices:
        """For each of these points, the place of its traced point in the flattened `traced`."""
        return np.asarray(self._rows[indices])

    @cached_property
    def _by_row(self) -> tuple[Indices, Indices]:
        """All points in the order of their rows, and where each row starts."""
        return np.argsort(self._rows, kind="stable"), np.append(0, np.cumsum(np.bincount(self._rows)))

    def takers(self, traced: Iterable[int]) -> tuple[Indices, Indices]:
        """All points that take the gain of one of these, itself first; and the place of that one."""
        (ordered, starts), rows = self._by_row, self.rows_of(np.fromiter(traced, np.int64))
        counts = starts[rows + 1] - starts[rows]
        places = np.repeat(np.arange(len(rows)), counts)
        return ordered[np.arange(len(places)) + (starts[rows] - np.cumsum(counts) + counts)[places]], places

    def link_rows_of(self, indices: Any) -> Indices:
        """Likewise the rows of the links that are traced for it, one for each band, along a new last axis."""
        return np.add.outer(self.rows_of(indices) * self.quadrature.bands, np.arange(self.quadrature.bands))
