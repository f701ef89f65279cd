"""Tabulated angular pdfs for the kernel."""

import numpy as np
from numpy.typing import NDArray

from mcpt.kernel.optics.tables import CELLS, CUMULATIVE, NODES, VERSINE
from mcpt.kernel.world import Table

NO_TABLE = np.zeros((5, 0), np.float32)


def tabulate(versines: NDArray[np.float64], densities: NDArray[np.float64]) -> Table:
    """One normalised table, from at most NODES nodes."""
    rounded = versines.astype(np.float32).astype(float)
    masses = np.pi * np.diff(rounded) * (densities[1:] + densities[:-1])
    cumulative = np.concatenate([[0], np.cumsum(masses)])
    # Intervals that rounding has closed are never drawn; one step of width keeps their slope finite.
    rounded[-1] = max(rounded[-1], np.nextafter(np.float32(rounded[-2]), np.float32(3)))
    rows = np.array([rounded, densities / cumulative[-1], cumulative / cumulative[-1]], np.float32)
    indices = [
        np.clip(np.searchsorted((key * CELLS).astype(int), np.arange(NODES)) - 1, 0, len(rounded) - 2)
        for key in (np.sqrt(np.sqrt(rows[VERSINE] / 2)), rows[CUMULATIVE])
    ]
    return np.vstack([np.pad(rows, ((0, 0), (0, NODES - len(rounded))), "edge"), indices], dtype=np.float32)
