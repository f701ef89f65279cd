"""One round of replicates for several links, cut into batches and gathered again."""

from collections import deque
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mcpt.kernel.entry_points import Sums
from mcpt.kernel.tallies import COLUMNS
from mcpt.model.arrays import Array, Counts, Indices

_LEAST_WORK_PER_PIECE = 2**18  # about 10 ms
_WORK_PER_BIN = 32  # counting bins as work bounds the memory of the tasks under way


class Piece(NamedTuple):
    """Some replicates of one of a round's links."""

    row: int
    replicates: slice
    work: float


def _pieces(row: int, work: float, replicates: int) -> list[Piece]:
    count = min(1 << (max(int(work / _LEAST_WORK_PER_PIECE), 1).bit_length() - 1), replicates)
    cuts = [replicates * index // count for index in range(count + 1)]
    return [Piece(row, slice(start, stop), work / count) for start, stop in pairwise(cuts)]


def _over_strata(moments: Array, replicates: int) -> Array:
    """Of each bin: the sum over replicates, and that of their squared deviations."""
    first, second = moments.swapaxes(0, 1)
    spread = np.maximum(second - first**2 / replicates, 0) if replicates > 1 else second
    return np.array([first.sum(axis=0), spread.sum(axis=0)])


class Round:
    """The cuts depend on a link alone, and so do the sums. Arrays have one row per link."""

    def __init__(self, links: Indices, numbers: Counts, photons: Counts, sizes: Counts, work: Array) -> None:
        """`numbers` count each link's earlier rounds, and `sizes` are photons by replicate and stratum."""
        self.links, self.numbers, self.photons, self.sizes = links, numbers, photons, sizes
        self.waiting = deque(
            piece for row, own in enumerate(work.tolist()) for piece in _pieces(row, own, sizes.shape[1])
        )
        self.underway: deque[Piece] = deque()
        self.sums = np.zeros((*sizes.shape, COLUMNS))
        self.second_moments: list[Array | float] = [0.0] * len(links)
        self._bins: dict[int, tuple[Array, Array]] = {}  # of the links whose pieces are coming in

    def take(self, work: float, bins: int) -> list[Piece]:
        """Pieces for about this much work, each of which has that many bins."""
        pieces = []
        while self.waiting and work > 0:
            pieces.append(self.waiting.popleft())
            work -= pieces[-1].work + _WORK_PER_BIN * bins
        self.underway += pieces
        return pieces

    def accept(self, sums: Sums) -> list[Piece]:
        """Of the oldest batch under way. Returns its pieces."""
        pieces = [self.underway.popleft() for _ in sums.columns]
        for place, (row, replicates, _) in enumerate(pieces):
            self.sums[row, replicates] = sums.columns[place]
            self.second_moments[row] += sums.second_moments[place]
            if sums.bins.size:
                moments, groups = self._bins.get(row, (0.0, 0.0))
                moments, groups = moments + sums.bin_moments[place], groups + sums.bin_groups[place]
                if replicates.stop == self.sizes.shape[1]:  # the last piece, after which less will do
                    moments, groups = _over_strata(moments, replicates.stop), groups.astype(np.float32)
                self._bins[row] = moments, groups
        return pieces

    def bins_of(self, row: int) -> tuple[Array, Array, Array]:
        """Of a whole round: the sums over replicates, those of their squared deviations, and the groups."""
        (sums, spread), groups = self._bins.pop(row)
        return sums, spread, groups
