"""The order in which a sweep's points are made and run."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from mcpt.model.arrays import Indices
from mcpt.model.sweep import Sweep

_SIDE = 25  # larger blocks spend less of their photons on learning, and their cells are less alike


def blocks(sweep: Sweep) -> Iterator[Indices]:
    """The numbers of the traced points: squares of a map, or else runs."""
    if not (rank := len(sweep.map_axes)):
        numbers = sweep.traced.ravel()
        yield from (numbers[start : start + _SIDE**2] for start in range(0, len(numbers), _SIDE**2))
        return
    maps = np.moveaxis(sweep.traced, sweep.map_axes, range(-rank, 0))
    for others in np.ndindex(maps.shape[:-rank]):
        for corner in product(*(range(0, size, _SIDE) for size in maps.shape[-rank:])):
            yield maps[others][tuple(slice(start, start + _SIDE) for start in corner)].ravel()
