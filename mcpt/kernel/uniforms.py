"""Random numbers: Owen-scrambled Sobol points for the first events, hashed counters after them."""

import numpy as np
from numpy.typing import NDArray

from mcpt.kernel.simd.compiling import LANES, inline, stage
from mcpt.kernel.simd.lanes import (
    Floats,
    Ints,
    gather,
    lane_numbers,
    load_ints,
    reverse_bits,
    store,
    to_floats,
)
from mcpt.kernel.wave import NUMBER, U_POLAR, WAVE_PHOTONS, Wave

# Primitive polynomials and initial direction numbers: S. Joe and F. Y. Kuo's set, dimensions 2 on.
_JOE_KUO = (
    (3, (1,)),
    (7, (1, 3)),
    (11, (1, 3, 1)),
    (13, (1, 1, 1)),
    (19, (1, 1, 3, 3)),
    (25, (1, 3, 5, 13)),
    (37, (1, 1, 5, 5, 17)),
    (41, (1, 1, 5, 5, 5)),
    (47, (1, 1, 7, 11, 19)),
    (55, (1, 1, 5, 1, 1)),
    (59, (1, 1, 1, 3, 11)),
    (61, (1, 3, 5, 5, 31)),
    (67, (1, 3, 3, 9, 7, 49)),
    (91, (1, 1, 1, 15, 21, 21)),
)
SOBOL_DIMENSIONS = len(_JOE_KUO) + 1
_INDEX_BITS = 32


def _direction_numbers() -> NDArray[np.uint32]:
    """Per dimension and index bit, with the bits reversed, as the scramble wants them."""
    rows = [[1] * _INDEX_BITS]
    for polynomial, initial in _JOE_KUO:
        degree, row = len(initial), list(initial)
        while len(row) < _INDEX_BITS:
            following = row[-degree]
            for back in range(1, degree + 1):
                if polynomial >> (degree - back) & 1:
                    following ^= row[-back] << back
            row.append(following)
        rows.append(row)
    flipped = [[int(f"{m:0{bit + 1}b}"[::-1], 2) for bit, m in enumerate(row)] for row in rows]
    return np.array(flipped, np.uint32)


def _first_wave() -> NDArray[np.uint32]:
    points = np.zeros((SOBOL_DIMENSIONS, 1), np.uint32)
    for bit in range(WAVE_PHOTONS.bit_length() - 1):
        points = np.hstack([points, points ^ _DIRECTIONS[:, bit : bit + 1]])
    return points


_DIRECTIONS = _direction_numbers()
_FIRST_WAVE = _first_wave()
_FIRST_PACKETS = _FIRST_WAVE.reshape(SOBOL_DIMENSIONS, -1, LANES)


@inline
def subkey(key: np.uint64, index: int) -> np.uint64:
    """An independent 64-bit key for each index (the SplitMix64 generator)."""
    z = key + (np.uint64(index) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inline
def spare_key(key: np.uint64, index: int) -> np.uint64:
    """A second family of keys, which no `subkey` of an index from 0 up can equal."""
    return subkey(key, -1 - index)


@inline
def _unit_interval(bits: Ints) -> Floats:
    return (to_floats(bits >> 9) + 0.5) * 2.0**-23


@inline
def _scrambled(flipped: Ints, key: np.uint64) -> Ints:
    """Each bit is flipped by a hash of the bits below it (constants: N. Vegdahl)."""
    x = flipped ^ (flipped * 0x3D20ADEA)
    x = (x + key) * ((key >> np.uint64(32)) | np.uint64(1))
    x ^= x * 0x05526C56
    x ^= x * 0x53A22864
    return reverse_bits(x)


@inline
def _hashed(x: Ints) -> Ints:
    """A 32-bit mixer (constants: C. Wellons)."""
    x = (x ^ (x >> 16)) * 0x7FEB352D
    x = (x ^ (x >> 15)) * 0x846CA68B
    return x ^ (x >> 16)


@stage
def draw_sobol(wave: Wave, row: int, key: np.uint64, first: int, dimension: int, in_order: bool) -> None:
    """One coordinate of the points that start at index `first`, a multiple of the wave's size."""
    scramble = subkey(key, dimension)
    shift = 0
    for bit in range(_INDEX_BITS):
        if first >> bit == 0:
            break
        shift ^= _DIRECTIONS[dimension, bit] * (first >> bit & 1)
    for index in range(len(wave)):
        packet = wave[index]
        if in_order:
            point = load_ints(_FIRST_PACKETS[dimension], index)
        else:
            point = gather(_FIRST_WAVE[dimension], load_ints(packet, NUMBER))
        store(packet, row, _unit_interval(_scrambled(point ^ shift, scramble)))


@inline
def one_number(key: np.uint64) -> float:
    return float(key >> np.uint64(11)) * 2.0**-53


@inline
def independent(stream: np.uint64, index: int) -> Floats:
    """The numbers of one packet in a stream."""
    slot = lane_numbers() + index * LANES
    return _unit_interval(_hashed(_hashed(slot + stream) ^ (stream >> np.uint64(32))))


@stage
def draw_independent(wave: Wave, row: int, key: np.uint64, first: int, dimension: int) -> None:
    stream = subkey(subkey(key, dimension), first)
    for index in range(len(wave)):
        store(wave[index], row, independent(stream, index))


@stage
def draw_for_event(wave: Wave, key: np.uint64, first: int, event: int, in_order: bool) -> None:
    """The three numbers that take a photon to its next event, counted from 0."""
    for offset in range(3):
        dimension = 3 * event + offset
        if dimension < SOBOL_DIMENSIONS:
            draw_sobol(wave, U_POLAR + offset, key, first, dimension, in_order)
        else:
            draw_independent(wave, U_POLAR + offset, key, first, dimension)
