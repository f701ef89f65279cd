"""Makes enough of a sweep's points to find its errors before the run: all, unless they are very many."""

import itertools
import math
from collections.abc import Iterable, Iterator

import numpy as np

from mcpt import limits
from mcpt.config import schema
from mcpt.config.expansion import MOST_VARIANTS, Expansion
from mcpt.config.extremes import extremes
from mcpt.config.numbers import Parameters
from mcpt.config.points import ConfiguredPoint
from mcpt.config.sweeps import ConfiguredAxis
from mcpt.config.tree import ErrorList, line_of
from mcpt.errors import InputError
from mcpt.model.flags import Flag
from mcpt.model.sweep import Place, place_of

_SAMPLE = 512  # of a larger sweep's points
_QUICK_STEPS = 200


def _steps(axis: ConfiguredAxis, most: int) -> list[int]:
    """All, unless they are too many numbers."""
    count = len(axis.labels)
    stride = 1 if isinstance(axis.labels[0], str) or axis.columns else (count - 1) // most + 1
    return [*range(0, count - 1, stride), count - 1]


class Checker:
    def __init__(
        self, expansion: Expansion, axes: list[ConfiguredAxis], free: int, errors: ErrorList
    ) -> None:
        """`free` is the number of optimized keys."""
        self._expansion, self._axes, self._free, self._errors = expansion, axes, free, errors
        self._shape = tuple(len(axis.labels) for axis in axes)
        self._size = math.prod(self._shape)
        self.points: dict[int, ConfiguredPoint] = {}

    def _make(self, places: Iterable[Place]) -> None:
        strides = [math.prod(self._shape[number + 1 :]) for number in range(len(self._shape))]
        for indices in places:
            index = sum(at * stride for at, stride in zip(indices, strides, strict=True))
            if index not in self.points and (point := self._expansion.point(indices, self._errors)):
                self.points[index] = point
            if self._expansion.builder.solids.solids_built > limits.OBSTACLES_IN_SWEEP:
                raise InputError(
                    f"the sweep builds more than the limit of {limits.OBSTACLES_IN_SWEEP:,} obstacles"
                )

    def _grid(self, steps: dict[int, Iterable[int]]) -> Iterator[Place]:
        """The other axes stay at their first entry."""
        return itertools.product(*(steps.get(number, [0]) for number in range(len(self._axes))))

    def check_quickly(self) -> None:
        """Each axis on its own, which finds most errors long before a whole sweep would."""
        for fraction in (0.0, 1.0) if self._free else ():
            self._expansion.point((0,) * len(self._axes), self._errors, [fraction] * self._free)
        self._make(self._grid({}))
        for number, axis in enumerate(self._axes):
            self._make(self._grid({number: _steps(axis, _QUICK_STEPS)}))

    def _variants(self, section: str) -> Iterator[Place]:
        """All of a section's; or of too many, each axis on its own, and the corners."""
        sizes = {number: self._shape[number] for number in self._expansion.swept_axes_reaching(section)}
        if math.prod(sizes.values()) <= MOST_VARIANTS:
            yield from self._grid({number: range(size) for number, size in sizes.items()})
            return
        for number in sizes:
            yield from self._grid({number: _steps(self._axes[number], MOST_VARIANTS)})
        corners = self._grid({number: (0, size - 1) for number, size in sizes.items()})
        yield from itertools.islice(corners, MOST_VARIANTS)

    def _is_always_obstructed(self) -> bool:
        """Whether a terminal is inside a solid, and no axis changes either of them."""
        roles = {
            str(point.skipped_key[0])
            for point in self.points.values()
            if point.skip and point.skip.flag == Flag.TERMINAL_IN_SOLID
        }
        return any(not any(map(self._expansion.is_varied, (role, "obstacles", "ground"))) for role in roles)

    def _find_one_that_runs(self) -> None:
        if self._free or not all(point.skip for point in self.points.values()):
            return
        for index in range(0 if self._is_always_obstructed() else self._size):
            point = self.points.get(index) or self._expansion.point(
                place_of(index, self._shape), self._errors
            )
            if point and not point.skip:
                self.points[index] = point
                return
        key, skip = self.points[0].skipped_key, self.points[0].skip
        assert skip
        self._errors.add(line_of(self._expansion.tree, key), key, skip.message)

    def check_all(self, parameters: Parameters) -> list[int]:
        """Returns the numbers of a fair sample of the points, in their order."""
        sample = list(range(min(self._size, MOST_VARIANTS)))
        if self._size > MOST_VARIANTS:
            sample = sorted(
                {0, *np.random.default_rng(0).integers(self._size, size=_SAMPLE).tolist(), self._size - 1}
            )
            for section in schema.SECTIONS:
                self._make(self._variants(section))
            self._make(extremes(self._expansion.tree, self._axes, parameters))
        self._make(place_of(index, self._shape) for index in sample)
        self._errors.raise_if_any()
        self._find_one_that_runs()
        self._errors.raise_if_any()
        return sample
