"""One round of replicates for several points, cut into batches and gathered again."""

from collections import deque
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcpt.kernel.tallies import COLUMNS
from mcpt.model.curves import Array
from mcpt.sampling.allocation import Counts
from mcpt.sampling.batches import Scores

_LEAST_WORK_PER_BATCH = 2**18  # about 10 ms
_WORK_PER_BIN = 32


class Part(NamedTuple):
    """Some replicates of one of a round's points."""

    row: int
    replicates: slice
    work: float


def _parts(row: int, work: float, replicates: int) -> list[Part]:
    count = min(1 << (max(int(work / _LEAST_WORK_PER_BATCH), 1).bit_length() - 1), replicates)
    cuts = [replicates * index // count for index in range(count + 1)]
    return [Part(row, slice(start, stop), work / count) for start, stop in pairwise(cuts)]


def _over_strata(moments: Array, replicates: int) -> Array:
    """Of each bin: the sum over replicates, and that of their squared deviations."""
    first, second = moments.swapaxes(0, 1)
    spread = np.maximum(second - first**2 / replicates, 0) if replicates > 1 else second
    return np.array([first.sum(axis=0), spread.sum(axis=0)])


class Round:
    """The cuts depend on a point alone, and so do the sums. Arrays have one row per point."""

    def __init__(self, points: Counts, numbers: Counts, photons: Counts, sizes: Counts, work: Array) -> None:
        """`points` are places in the group, and `numbers` count each one's earlier rounds."""
        self.points, self.numbers, self.photons, self.sizes = points, numbers, photons, sizes
        self.waiting = deque(
            part for row, own in enumerate(work.tolist()) for part in _parts(row, own, sizes.shape[1])
        )
        self.underway: deque[Part] = deque()
        self.sums = np.zeros((*sizes.shape, COLUMNS))
        self.credits: list[Array | float] = [0.0] * len(points)
        self.histogram_groups: list[NDArray[Any] | float] = [0.0] * len(points)
        # By stratum while a point's parts come in, and then as `_over_strata` gives them.
        self.histogram_moments: list[Array | float] = [0.0] * len(points)
        self.arrival_moments: list[Array | float] = [0.0] * len(points)

    def take(self, work: float, bins: int) -> list[Part]:
        """The bins of a part's tallies count as work too, which bounds the memory of the tasks under way."""
        parts = []
        while self.waiting and work > 0:
            parts.append(self.waiting.popleft())
            work -= parts[-1].work + _WORK_PER_BIN * bins
        self.underway += parts
        return parts

    def accept(self, scores: Scores) -> Part:
        part = self.underway.popleft()
        self.sums[part.row, part.replicates] = scores.sums
        self.credits[part.row] += scores.credits
        if scores.histogram_moments.size:
            self.histogram_moments[part.row] += scores.histogram_moments
            self.histogram_groups[part.row] += scores.histogram_groups
        if scores.arrival_moments.size:
            self.arrival_moments[part.row] += scores.arrival_moments
        if (replicates := self.sizes.shape[1]) == part.replicates.stop:
            for moments in self.histogram_moments, self.arrival_moments:
                if np.ndim(own := moments[part.row]):
                    moments[part.row] = _over_strata(np.asarray(own), replicates)
            if scores.histogram_groups.size:  # as the state keeps them
                self.histogram_groups[part.row] = np.asarray(self.histogram_groups[part.row], np.float32)
        return part
