"""One round of replicates for several points, cut into batches and gathered again."""

from collections import deque
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mcpt.estimation.batches import Scores
from mcpt.estimation.planning import Counts
from mcpt.estimation.strata import Strata
from mcpt.scene.curves import Array

PILOT = -1  # in place of a round's number
# Work is counted in flights and scores, of some tens of nanoseconds each.
_LEAST_WORK_PER_BATCH = 2**18
_LEAST_WORK_TO_LEARN = 2**22  # as each batch starts its maps anew


class Part(NamedTuple):
    """Some replicates of one of a round's points."""

    row: int
    replicates: slice
    work: float


@dataclass
class Round:
    points: Counts  # their places in the job
    numbers: Counts
    strata: Strata  # (point, stratum)
    sizes: Counts  # (point, replicate, stratum)
    waiting: deque[Part]
    underway: deque[Part] = field(default_factory=deque)
    sums: list[Array] = field(default_factory=list)
    histogram_moments: dict[int, Array] = field(default_factory=dict)

    @property
    def is_pilot(self) -> bool:
        return bool(self.numbers[0] == PILOT)

    def take(self, work: float) -> list[Part]:
        parts = []
        while self.waiting and work > 0:
            parts.append(self.waiting.popleft())
            work -= parts[-1].work
        self.underway += parts
        return parts

    def accept(self, scores: Scores) -> Part:
        part = self.underway.popleft()
        self.sums.append(scores.sums)
        if scores.histogram_moments.size:
            self.histogram_moments[part.row] = (
                self.histogram_moments.get(part.row, 0) + scores.histogram_moments
            )
        return part

    def gathered(self) -> tuple[Array, Array]:
        return np.concatenate(self.sums).reshape(*self.sizes.shape, -1), np.array(
            [*self.histogram_moments.values()]
        )


def new_round(
    points: Counts,
    numbers: Counts,
    strata: Strata,
    counts: Counts,
    replicates: int,
    work: Array,
    learns: bool,
) -> Round:
    """The cuts depend on a point alone, and so do the sums."""
    sizes = (counts[:, None] + np.arange(replicates)[::-1, None]) // replicates
    least = _LEAST_WORK_TO_LEARN if learns else _LEAST_WORK_PER_BATCH
    cuts = np.minimum(2 ** np.log2(np.maximum(work / least, 1)).astype(int), replicates)
    parts = deque(
        Part(row, slice(replicates * index // count, replicates * (index + 1) // count), amount / count)
        for row, (count, amount) in enumerate(zip(cuts.tolist(), work.tolist(), strict=True))
        for index in range(count)
    )
    return Round(points, numbers, strata, sizes, parts)
