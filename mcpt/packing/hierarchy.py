"""Sorts boxes into a bounding-volume hierarchy with up to FAN children per node and boxes per leaf.

Sets are cut in two where the surface area heuristic says, all those of one level at once. The
binary tree is then folded into wide nodes.
"""

from typing import NamedTuple

import numpy as np

from mcpt.kernel.simd.compiling import FAN
from mcpt.kernel.world import MOST_LEVELS
from mcpt.model.arrays import Array, Indices
from mcpt.model.boxes import runs

_MOST_BOXES_TO_TRY_ALL_AXES = 150_000  # larger sets are cut along their longest, which is quicker
_FREE_LEVELS = MOST_LEVELS - 24  # later cuts are in the middle, which bounds the depth


class Hierarchy(NamedTuple):
    """An empty child has its low corner above its high one."""

    low: Array  # (node, child, axis); the root comes first
    high: Array
    children: Indices  # a node, or -1 - leaf
    leaves: Indices  # (leaf, lane): a box, or -1; in the order of their kinds


def _areas(sizes: Array) -> Array:
    return sizes[0] * (sizes[1] + sizes[2]) + sizes[1] * sizes[2]


def _running_areas(bounds: Array, part: Indices) -> Array:
    """Of the box about each run's boxes so far. Bounds lie within -1 to 1, so an offset parts the runs."""
    offsets = 4.0 * part
    running = np.maximum.accumulate(bounds + offsets, axis=1) - offsets
    return _areas(running[:3] + running[3:])


def _cuts(bounds: Array, counts: Indices, is_free: bool, tries_all_axes: bool) -> tuple[Indices, Indices]:
    """For runs of boxes laid end to end: a new order, and how many of each run come before its cut."""
    (part, place), starts = runs(counts), np.cumsum(counts) - counts
    centres, before, after = (bounds[3:] - bounds[:3]) / 2, place + 1, counts[part] - place - 1
    extents = np.maximum.reduceat(centres, starts, 1) - np.minimum.reduceat(centres, starts, 1)
    longest = extents.argmax(axis=0)
    best, order, cut = np.full(len(counts), np.inf), np.arange(len(part)), counts // 2
    for keys in centres if tries_all_axes else [centres[longest[part], order]]:
        tried = np.argsort(2.0 * part + keys, kind="stable")
        ordered = bounds[:, tried]
        left, right = _running_areas(ordered, part), _running_areas(ordered[:, ::-1], -part[::-1])[::-1]
        # A leaf costs the same however full it is.
        costs = (
            left * -(-before // FAN) + np.roll(right, -1) * -(-after // FAN) + 1e-14 * np.abs(before - after)
        )
        costs = np.where((after > 0) & (is_free | (before == counts[part] // 2)), costs, np.inf)
        least = np.minimum.reduceat(costs, starts)
        wins = least < best
        at = np.minimum.reduceat(np.where(costs == least[part], before, len(part)), starts)
        best = np.minimum(least, best)
        order = np.where(wins[part], tried, order)
        cut = np.where(wins, at, cut)
    return order, cut


def _binary_tree(low: Array, high: Array, kinds: list[int]) -> tuple[Indices, Indices, Indices, Indices]:
    """The order of the boxes; and per set its start, its count, and the first of its two halves."""
    corner, extent = low.min(axis=0), 1.001 * (high.max(axis=0) - low.min(axis=0)).max() + 1e-9
    bounds, order = np.vstack([-(low - corner).T, (high - corner).T]) / extent, np.arange(len(low))
    counts = np.array([count for count in kinds if count])
    levels, known = [(np.cumsum(counts) - counts, counts)], len(counts)
    halves = []
    while True:
        starts, counts = levels[-1]
        is_cut = counts > FAN
        halves.append(np.where(is_cut, known + 2 * np.cumsum(is_cut) - 2, -1))
        if not is_cut.any():
            starts, counts = np.hstack(levels)
            return order, starts, counts, np.concatenate(halves)
        starts, counts, known = starts[is_cut], counts[is_cut], known + 2 * int(is_cut.sum())
        part, place = runs(counts)
        members = starts[part] + place
        new, cut = _cuts(
            bounds[:, order[members]],
            counts,
            len(levels) < _FREE_LEVELS,
            len(low) <= _MOST_BOXES_TO_TRY_ALL_AXES,
        )
        order[members] = order[members[new]]
        levels.append(
            (np.column_stack([starts, starts + cut]).ravel(), np.column_stack([cut, counts - cut]).ravel())
        )


def _folded(roots: int, halves: Indices, areas: Array) -> Indices:
    """Per node, its sets, padded with -1. The largest set is opened until a node is full."""
    nodes, sets = [], np.full((1, FAN), -1)
    sets[0, :roots] = np.arange(roots)
    while len(sets):
        for _ in range(FAN - 1):
            room = (sets < 0).argmax(axis=1)
            sizes = np.where((sets >= 0) & (halves[sets] >= 0) & (room > 0)[:, None], areas[sets], -1)
            rows = np.flatnonzero(sizes.max(axis=1) >= 0)
            largest = sizes[rows].argmax(axis=1)
            sets[rows, room[rows]] = halves[sets[rows, largest]] + 1
            sets[rows, largest] = halves[sets[rows, largest]]
        nodes.append(sets)
        inner = sets[(sets >= 0) & (halves[sets] >= 0)]
        sets = np.column_stack([inner, np.full((len(inner), FAN - 1), -1)])
    return np.vstack(nodes)


def build(low: Array, high: Array, kinds: list[int]) -> Hierarchy:
    """The boxes come in runs of as many as `kinds` says, and no leaf mixes two."""
    order, starts, counts, halves = _binary_tree(low, high, kinds)
    ends = np.column_stack([starts, starts + counts]).ravel()
    lows, highs = (
        extreme.reduceat(np.vstack([corners[order], corners[:1]]), ends)[::2]
        for extreme, corners in ((np.minimum, low), (np.maximum, high))
    )
    sets = _folded(sum(map(bool, kinds)), halves, _areas((highs - lows).T))
    leaves = np.flatnonzero(halves < 0)
    leaves = leaves[np.argsort(starts[leaves])]
    numbers = np.zeros(len(halves), np.int64)
    numbers[leaves] = -1 - np.arange(len(leaves))
    numbers[sets[(sets >= 0) & (halves[sets] >= 0)]] = np.arange(1, len(sets))
    lanes, is_empty = np.arange(FAN), (sets < 0)[..., None]
    return Hierarchy(
        low=np.where(is_empty, np.inf, lows[sets]),
        high=np.where(is_empty, -np.inf, highs[sets]),
        children=numbers[sets],
        leaves=np.where(
            lanes < counts[leaves, None], order.take(starts[leaves, None] + lanes, mode="clip"), -1
        ),
    )
