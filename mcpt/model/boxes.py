"""Finds the boxes that lie over points of the map."""

import numpy as np

from mcpt.model.arrays import Array, Indices

_MOST_CELLS_PER_BOX = 8


def runs(lengths: Indices) -> tuple[Indices, Indices]:
    """For runs laid end to end: which run each item is in, and its place in that run."""
    run = np.repeat(np.arange(len(lengths)), lengths)
    return run, np.arange(len(run)) - (np.cumsum(lengths) - lengths)[run]


def following_in(lengths: Indices) -> Indices:
    """For rings laid end to end: the item that follows each."""
    ring, place = runs(lengths)
    return np.arange(len(ring)) + 1 - np.where(place + 1 == lengths[ring], lengths[ring], 0)


class BoxIndex:
    """A grid over the boxes' x and y. The boxes grow by what single precision could blur."""

    def __init__(self, low: Array, high: Array) -> None:
        extent = float((high.max(axis=0) - low.min(axis=0)).max())
        self.padding = 1e-2 + 1e-5 * extent
        self._corner = low[:, :2].min(axis=0) - self.padding
        low, high = low[:, :2] - self.padding - self._corner, high[:, :2] + self.padding - self._corner
        self._size = float(np.sqrt(high.max(axis=0).prod() / len(low)))
        while True:
            first, last = (low // self._size).astype(np.int64), (high // self._size).astype(np.int64)
            spans = last - first + 1
            if spans.prod(axis=1).sum() <= _MOST_CELLS_PER_BOX * len(low):
                break
            self._size *= 1.5
        self._columns, self._rows = (last.max(axis=0) + 1).tolist()
        box, place = runs(spans.prod(axis=1))
        column, row = np.divmod(place, spans[box, 1])
        cell = (first[box, 0] + column) * self._rows + first[box, 1] + row
        self._boxes = box[np.argsort(cell, kind="stable")]
        self._first = np.append(0, np.cumsum(np.bincount(cell, minlength=self._columns * self._rows)))
        self._west, self._south = self._corner.tolist()

    def near(self, x: float, y: float) -> Indices:
        column, row = int((x - self._west) // self._size), int((y - self._south) // self._size)
        if not (0 <= column < self._columns and 0 <= row < self._rows):
            return self._boxes[:0]
        cell = column * self._rows + row
        return self._boxes[self._first[cell] : self._first[cell + 1]]

    def near_each(self, points: Array) -> tuple[Indices, Indices]:
        """Pairs of a point and a box."""
        column, row = np.clip((points - self._corner) // self._size, 0, (self._columns - 1, self._rows - 1)).T
        cell = (column * self._rows + row).astype(np.int64)
        point, place = runs(self._first[cell + 1] - self._first[cell])
        return point, self._boxes[self._first[cell[point]] + place]
