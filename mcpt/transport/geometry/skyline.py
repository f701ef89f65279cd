"""The skyline about the origin, where one terminal stands. Its rays that pass above it need no search."""

import numpy as np

from mcpt.scene.boxes import runs
from mcpt.scene.curves import Array
from mcpt.simd.compiling import inline
from mcpt.simd.fastmath import TINY
from mcpt.simd.lanes import Mask, Vectors, gather, maximum, minimum, sqrt, to_ints, where
from mcpt.simd.vectors import dot
from mcpt.transport.world import Table

_SECTORS = 512
_BLUR = 2e-3  # metres and radians; far more than rounding


def _sector(points: Array) -> Array:
    """A bearing that is cheaper than the angle, and rises with it."""
    share = points[:, 0] / (np.abs(points[:, :2]).sum(axis=1) + 1e-300)
    return np.where(points[:, 1] < 0, 3 + share, 1 - share) * (_SECTORS / 4)


def skyline(starts: Array, ends: Array) -> Table:
    """Per sector, a slope that no edge there reaches. Nothing may lie straight above the origin."""
    tops = np.maximum(starts[:, 2], ends[:, 2]) + _BLUR
    starts, ends, tops = starts[tops > 0], ends[tops > 0], tops[tops > 0]
    along = (ends - starts)[:, :2]
    nearest = np.clip(-(starts[:, :2] * along).sum(axis=1) / ((along**2).sum(axis=1) + 1e-300), 0, 1)
    distances = np.hypot(*(starts[:, :2] + along * nearest[:, None]).T) - _BLUR
    turn = (_sector(ends) - _sector(starts) + _SECTORS / 2) % _SECTORS - _SECTORS / 2
    first = np.floor(_sector(starts) + np.minimum(turn, 0) - 0.5).astype(np.int64)
    edge, step = runs(np.where(distances > 20 * _BLUR, np.abs(turn) + 3, _SECTORS).astype(np.int64))
    slopes = np.zeros(_SECTORS)
    np.maximum.at(slopes, (first[edge] + step) % _SECTORS, (tops / np.maximum(distances, 1e-20))[edge])
    return (slopes * (1 + _BLUR)).astype(np.float32)


@inline
def is_above(slopes: Table, start: Vectors, end: Vectors) -> Mask:
    """Which segments have an end at the origin, and pass above its skyline."""
    from_origin = dot(start, start) == 0
    other = where(from_origin, end, start)
    share = other[0] / (abs(other[0]) + abs(other[1]) + TINY)
    sector = minimum(maximum(where(other[1] < 0, 3 + share, 1 - share) * (_SECTORS / 4), 0.0), _SECTORS - 1)
    clears = other[2] > gather(slopes, to_ints(sector)) * sqrt(
        other[0] * other[0] + other[1] * other[1] + 1e-12
    )
    return clears & (from_origin | (dot(end, end) == 0))
