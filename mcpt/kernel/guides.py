"""The guide: tables of chances that send more photons where earlier ones scored.

Each row is a choice among OPTIONS, stored as the chances of all options before each. A guide changes
how often a path is drawn, and the path's weight makes up for it, so no guide can bias a result.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcpt.kernel.simd.compiling import inline
from mcpt.kernel.simd.fastmath import BELOW_ONE
from mcpt.kernel.simd.lanes import Floats, gather, minimum, splat, to_floats, to_ints, where

OPTIONS = 16
GUIDED_FLIGHTS = 2

# The rows of one terminal's subpaths. A launch chooses a ring about the axis, then a sector in that ring's
# row.
RING_ROW, SECTOR_ROWS = 0, 1
FLIGHT_ROWS = SECTOR_ROWS + OPTIONS  # where each guided flight ends: without and with a surface ahead
ROWS_PER_TERMINAL = FLIGHT_ROWS + 2 * GUIDED_FLIGHTS
# After both terminals' rows, those that say which mirror comes next in a chain. Mirror 0 is none.
CHAIN_ROWS = 2 * ROWS_PER_TERMINAL
BESIDE_PATCH_ROW = CHAIN_ROWS  # before or after a patch
MIRROR_ROWS = CHAIN_ROWS + 1  # after each mirror
MOST_ROWS = MIRROR_ROWS + OPTIONS
NO_CELL = 0.0  # in a row of rings, whose second moment is never read


class GuideTable(NamedTuple):
    """Both arrays hold their rows end to end."""

    starts: NDArray[np.float32]
    second_moments: NDArray[np.float64]  # of the scores, by cell; empty once learning is over


class Choice(NamedTuple):
    option: Floats
    cell: Floats
    chance: Floats
    within: Floats  # what is left of the uniform number, which is uniform again


@inline
def choose(guide: GuideTable, row: Floats, u: Floats) -> Choice:
    cell, low, high = to_ints(row) * OPTIONS, splat(0.0), splat(1.0)
    for half in 8, 4, 2, 1:
        middle = gather(guide.starts, cell + half)
        is_beyond = middle <= u
        cell = where(is_beyond, cell + half, cell)
        low, high = where(is_beyond, middle, low), where(is_beyond, high, middle)
    within = minimum((u - low) / (high - low), BELOW_ONE)
    return Choice(to_floats(cell & (OPTIONS - 1)), to_floats(cell), high - low, within)


@inline
def warped(choice: Choice) -> Floats:
    """The number from 0 to 1 that a choice stands for, where the options are equal steps."""
    return minimum((choice.option + choice.within) * (1 / OPTIONS), BELOW_ONE)
