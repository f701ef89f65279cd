"""Sends more of a terminal's rays where they have scored, as VEGAS does: in a town, few ways lead anywhere.

A map divides the square of a ray's two uniform numbers into cells. It starts from how open each cell
is, and is refitted only from waves with other random numbers, so no map can bias a wave.
"""

import numpy as np
from numpy.typing import NDArray

from mcpt.simd.compiling import LANES, inline, stage
from mcpt.simd.fastmath import BELOW_ONE
from mcpt.simd.lanes import (
    Floats,
    Ints,
    Vectors,
    gather,
    lane_bits,
    lane_numbers,
    load,
    load_vectors,
    lowest_bit,
    minimum,
    splat,
    store,
    to_floats,
    to_ints,
    where,
)
from mcpt.simd.vectors import spread, turn_about, versine_between
from mcpt.transport.estimators.guiding import Guide
from mcpt.transport.geometry.distances import closest_approach, subtended_angle
from mcpt.transport.geometry.hits import FAR
from mcpt.transport.optics.lobes import sample_pattern
from mcpt.transport.wave import CELL, DIRECTION, FAR_RAY, NO_CELL, ORIGIN, REACH, SCORE, Wave
from mcpt.transport.world import End

Map = NDArray[np.float32]  # (row, cell); without rows, there is none

_SIDE = 16
_CELLS = NO_CELL
_CUMULATIVE, _PRIOR, _SQUARES, _MASSES, _SUMMARY = range(5)
_GUIDED, _FAVOURS = 5, 6  # by how much the guide, and both together, raise the density of rays in a cell
_RINGS, _SECTORS, MAP_ROWS = 7, 8, 9  # the versine and the turn at which each row and column starts
_SCORES, _SCORES_SQUARED, _UNIT = range(3)  # places in the summary
_SHUT = 0.04  # the prior of a cell that is walled in, against 1 for an open one
_SCORES_TO_TRUST = 30.0
_MOST_TRUST = 0.85
_LEAST_FAVOUR = 0.5  # a terminal's rays are the most even, so they keep a share where the map shuns them


def new_maps(strata: int) -> NDArray[np.float32]:
    """By stratum and terminal, with the two terminals' priors last."""
    return np.zeros((strata + 1, 2, MAP_ROWS, _CELLS + LANES), np.float32)


@inline
def _search(
    cumulative: NDArray[np.float32], first: Ints, stride: int, value: Floats
) -> tuple[Ints, Floats, Floats]:
    """Among _SIDE steps of a stride: the one that holds a value, where it starts, and its mass."""
    for half in 8, 4, 2, 1:
        first = where(gather(cumulative, first + half * stride) <= value, first + half * stride, first)
    start = gather(cumulative, first)
    return first, start, gather(cumulative, first + stride) - start


@inline
def mapped(own: Map, u: Floats, turn: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """The two numbers, the weight that makes up for the map, and the cell."""
    row, row_start, row_mass = _search(own[_CUMULATIVE], lane_numbers() * 0, _SIDE, u)
    along = row_start + turn * row_mass
    cell, start, mass = _search(own[_CUMULATIVE], row, 1, along)
    u = (to_floats(row >> 4) + minimum((u - row_start) / row_mass, 1.0)) * (1 / _SIDE)
    turn = (to_floats(cell & (_SIDE - 1)) + minimum((along - start) / mass, 1.0)) * (1 / _SIDE)
    return minimum(u, BELOW_ONE), minimum(turn, BELOW_ONE), (1 / _CELLS) / mass, to_floats(cell)


@stage
def favour_toward(own: Map, end: End, direction: Vectors) -> Floats:
    """By how much its map and guide raise a terminal's density there, for the weights between techniques."""
    if not len(own):
        return splat(1.0)
    versine, turn = versine_between(spread(end.axis), direction), turn_about(spread(end.axis), direction)
    cell = splat(0.0)
    for step in range(1, _SIDE):
        cell += where(versine >= own[_RINGS, step], _SIDE, 0.0) + where(turn >= own[_SECTORS, step], 1.0, 0.0)
    return gather(own[_FAVOURS], to_ints(cell))


@inline
def _around(values: NDArray[np.float32], cell: int) -> float:
    """The mean of a cell's four neighbours. Turns go round."""
    row = cell & -_SIDE
    beside = values[row + (cell + 1 & _SIDE - 1)] + values[row + (cell - 1 & _SIDE - 1)]
    above, below = cell - _SIDE if row else cell, cell + _SIDE if row + _SIDE < _CELLS else cell
    return 0.25 * (beside + values[above] + values[below])


@stage
def survey(wave: Wave, prior: Map) -> None:
    """From a ray per cell, cast: how much of the air that the far terminal could light lies along it."""
    for index in range(len(wave)):
        packet = wave[index]
        to_far = load_vectors(packet, FAR_RAY + ORIGIN) - load_vectors(packet, ORIGIN)
        along, miss = closest_approach(load_vectors(packet, DIRECTION), to_far)
        share = subtended_angle(along, miss, load(packet, REACH)) / subtended_angle(along, miss, splat(FAR))
        store(prior[_MASSES:], index, minimum(share, 1.0))
    for cell in range(_CELLS):
        prior[_PRIOR, cell] = _SHUT + max(prior[_MASSES, cell], _around(prior[_MASSES], cell) ** 0.5)


@stage
def start(own: Map, prior: Map, is_surveyed: bool, end: End, guide: Guide) -> None:
    """An empty guide is none."""
    for step in range(_SIDE + 1):
        own[_RINGS, step] = guide[0, step] if len(guide) else step / _SIDE
        own[_SECTORS, step] = guide[1, step] if len(guide) else step / _SIDE
    total = 0.0
    for cell in range(_CELLS):
        row, column = cell >> 4, cell & _SIDE - 1
        area = (own[_RINGS, row + 1] - own[_RINGS, row]) * (own[_SECTORS, column + 1] - own[_SECTORS, column])
        own[_GUIDED, cell], own[_SQUARES, cell] = 1 / (_CELLS * area), 0
        own[_PRIOR, cell] = prior[_PRIOR, cell] if is_surveyed else 1.0
        total += own[_PRIOR, cell]
    for cell in range(_CELLS):
        own[_PRIOR, cell] /= total
    for index in range(_SIDE // LANES):
        store(own[_RINGS:], index, sample_pattern(end, load(own[_RINGS:], index)))
    own[_SUMMARY, _SCORES] = own[_SUMMARY, _SCORES_SQUARED] = own[_SUMMARY, _UNIT] = 0


@stage
def credit(wave: Wave, ray: int, own: Map) -> None:
    """Add the scores to the cells by which these rays, or the walks behind them, left their terminal."""
    summary = own[_SUMMARY]
    for index in range(len(wave)):
        bits = lane_bits((load(wave[index], SCORE) > 0) & (load(wave[index], ray + CELL) < NO_CELL))
        while bits:
            lane, bits = lowest_bit(bits), bits & (bits - 1)
            if not summary[_UNIT]:  # gains are too small to be squared in single precision
                summary[_UNIT] = wave[index, SCORE, lane]
            cell = int(wave[index, ray + CELL, lane])
            score = min(wave[index, SCORE, lane] / summary[_UNIT], 1e15)
            own[_SQUARES, cell] += score * score * (own[_CUMULATIVE, cell + 1] - own[_CUMULATIVE, cell])
            summary[_SCORES] += score
            summary[_SCORES_SQUARED] += score * score


@stage
def refit(own: Map) -> None:
    """The best density is the root of a cell's mean square score."""
    total = 0.0
    for cell in range(_CELLS if own[_SUMMARY, _SCORES] else 0):
        own[_MASSES, cell] = np.sqrt(own[_SQUARES, cell] + 0.25 * _around(own[_SQUARES], cell))
        total += own[_MASSES, cell]
    scores = own[_SUMMARY, _SCORES] ** 2.0 / own[_SUMMARY, _SCORES_SQUARED] if 0 < total < np.inf else 0.0
    trust, below = _MOST_TRUST * scores / (scores + _SCORES_TO_TRUST), 0.0
    for cell in range(_CELLS):
        own[_CUMULATIVE, cell] = below
        mass = (1 - trust) * own[_PRIOR, cell] + (trust * own[_MASSES, cell] / total if trust else 0.0)
        own[_FAVOURS, cell] = (_CELLS * mass + _LEAST_FAVOUR) * own[_GUIDED, cell]
        below += mass
    own[_CUMULATIVE, _CELLS] = 1
