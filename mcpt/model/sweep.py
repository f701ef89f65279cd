"""A grid of points, which are made as they are needed."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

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


@dataclass(frozen=True)
class Axis:
    name: str
    labels: list[Any]  # all numbers, or all text
    unit: str | None
    columns: dict[str, list[float]]  # the numbers in an axis of rows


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

    def seed_of(self, point: Point, index: int) -> int:
        """With the same numbers, the cells of a map would have nothing to teach each other."""
        return point.seed + (index + 1) * 2**64 if self.map_axes else point.seed

    def first_runnable(self) -> int:
        return min(index for index, point in self.checked.items() if not point.skip or self.optimized)

    def _numbers(self, axes: Sequence[int]) -> Indices:
        """Of the points that are first along all other axes, with the sweep's dimensions."""
        along = tuple(slice(None if number in axes else 1) for number in range(len(self.axes)))
        return np.array(np.arange(self.size).reshape(self.shape)[along])

    @cached_property
    def traced(self) -> Indices:
        """The points whose gain is worked out. Those further along a link axis take theirs."""
        return self._numbers([number for number in range(len(self.axes)) if number not in self.link_axes])

    @cached_property
    def link_offsets(self) -> Indices:
        """From the number of a traced point to those of all that take its gain, itself included."""
        return self._numbers(self.link_axes).ravel()

    def rows_of(self, indices: Any) -> Indices:
        """For each of these points, the place of its traced point in the flattened `traced`."""
        if not self.link_axes:
            return np.asarray(indices)
        return np.asarray(
            np.ravel_multi_index(np.unravel_index(indices, self.shape), self.traced.shape, "clip")
        )

    def link_rows_of(self, indices: Any) -> Indices:
        """Likewise the rows of the links that are traced for it, one for each band, along a new last axis."""
        return np.add.outer(self.rows_of(indices) * self.quadrature.bands, np.arange(self.quadrature.bands))
