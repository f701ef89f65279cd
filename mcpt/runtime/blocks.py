"""The order in which a sweep's points are made and run."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from mcpt.config.study import Study

_SIDE = 25  # larger blocks spend less of their photons on learning, and their cells are less alike


def blocks(study: Study) -> Iterator[NDArray[np.int64]]:
    """Places in `study.points`: squares of a map, or else runs."""
    numbers = np.arange(len(study.points))
    if not study.map_axes:
        yield from (numbers[start : start + _SIDE**2] for start in range(0, len(numbers), _SIDE**2))
        return
    maps = np.moveaxis(numbers.reshape(study.shape), study.map_axes, (-2, -1))
    for others in np.ndindex(maps.shape[:-2]):
        for row in range(0, maps.shape[-2], _SIDE):
            for column in range(0, maps.shape[-1], _SIDE):
                yield maps[others][row : row + _SIDE, column : column + _SIDE].ravel()
