"""Runs functions on lanes over NumPy arrays."""

from functools import cache

import numba
import numpy as np

from mcpt.kernel.simd.compiling import LANES
from mcpt.kernel.simd.lanes import load, store


@cache
def _looped(function):
    @numba.njit(error_model="numpy")
    def loop(x, y, out, context):
        for row in range(len(x)):
            store(out, row, function(load(x, row), load(y, row), context))

    return loop


def apply(function, x, y=0.0, context=0):
    """`function(x, y, context)` in single precision."""
    columns = np.broadcast_arrays(x, y)
    x, y = (np.resize(column, (-(-column.size // LANES), LANES)).astype(np.float32) for column in columns)
    out = np.empty_like(x)
    _looped(function)(x, y, out, context)
    return out.ravel()[: columns[0].size].astype(float).reshape(columns[0].shape)
