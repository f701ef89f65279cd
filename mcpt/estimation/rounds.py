"""One round of replicates for several points, cut into batches and gathered again."""

from collections import deque
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mcpt.estimation.batches import Scores
from mcpt.estimation.planning import Counts
from mcpt.estimation.strata import Strata
from mcpt.scene.curves import Array
from mcpt.transport.tallies import COLUMNS

PILOT = -1  # in place of a round's number
# Work is counted in flights and scores, of some tens of nanoseconds each.
_LEAST_WORK_PER_BATCH = 2**18
_LEAST_WORK_TO_LEARN = 2**22


class Part(NamedTuple):
    """Some replicates of some strata of one of a round's points."""

    row: int
    replicates: slice
    strata: slice
    work: float


def _runs_of_strata(work: list[float]) -> Iterator[slice]:
    start = 0
    for stop in range(1, len(work)):
        if min(sum(work[start:stop]), sum(work[stop:])) >= 2 * _LEAST_WORK_PER_BATCH:
            yield slice(start, stop)
            start = stop
    yield slice(start, len(work))


def _parts(row: int, work: list[float], replicates: int, learns: bool) -> list[Part]:
    """The largest first. Each batch starts its maps anew, so where they learn, strata are kept whole."""
    if sum(work) < 2 * _LEAST_WORK_PER_BATCH:  # a short cut, as most points of a sweep are so small
        return [Part(row, slice(0, replicates), slice(0, len(work)), sum(work))]
    parts, least = [], _LEAST_WORK_TO_LEARN if learns else _LEAST_WORK_PER_BATCH
    for run in _runs_of_strata(work) if learns else [slice(0, len(work))]:
        amount = sum(work[run])
        count = min(1 << (max(int(amount / least), 1).bit_length() - 1), replicates)
        cuts = [replicates * index // count for index in range(count + 1)]
        parts += [Part(row, slice(*ends), run, amount / count) for ends in pairwise(cuts)]
    return sorted(parts, key=lambda part: -part.work)


class Round:
    """The cuts depend on a point alone, and so do the sums."""

    def __init__(
        self,
        points: Counts,
        numbers: Counts,
        strata: Strata,
        counts: Counts,
        work: Array,
        replicates: int,
        learns: bool,
    ) -> None:
        """`points` are places in the job. `strata`, their photons and their work are by point and stratum."""
        self.points, self.numbers, self.strata = points, numbers, strata
        self.sizes = (counts[:, None] + np.arange(replicates)[::-1, None]) // replicates
        self.waiting = deque(
            part for row, own in enumerate(work.tolist()) for part in _parts(row, own, replicates, learns)
        )
        self.underway: deque[Part] = deque()
        self.sums = np.zeros((*self.sizes.shape, COLUMNS))
        self.histogram_moments: Array = np.zeros(0)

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
        self.sums[part.row, part.replicates, part.strata] = scores.sums
        if scores.histogram_moments.size:
            if not self.histogram_moments.size:
                self.histogram_moments = np.zeros(self.strata.shape + scores.histogram_moments.shape[1:])
            self.histogram_moments[part.row, part.strata] += scores.histogram_moments
        return part
