"""The vertices of a wave's subpaths from one terminal, kept to be connected with those from the other."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from mcpt.kernel import uniforms
from mcpt.kernel.simd.compiling import LANES, inline, stage
from mcpt.kernel.simd.lanes import lane_bits, load, load_from, lowest_bit, store
from mcpt.kernel.wave import STOKES, STOKES_ROWS, VERTEX_ROWS, WEIGHT, Wave

CAPACITY = 8192
FIRST = LANES  # a cache starts with a packet of copies of its terminal

VertexCache = Annotated[NDArray[np.float32], 2]  # (row of a vertex, vertex)


def new_cache(is_polarised: bool = False) -> VertexCache:
    return np.zeros((VERTEX_ROWS + STOKES_ROWS * is_polarised, FIRST + CAPACITY + 3 * LANES), np.float32)


@stage
def keep_terminal(wave: Wave, cache: VertexCache) -> None:
    for row in range(VERTEX_ROWS):
        store(cache[row], 0, wave[0, row, 0])


@inline
def _halve(cache: VertexCache, count: int, parity: int) -> int:
    kept = (count + 1 - parity) // 2
    for row in range(len(cache)):
        factor = 2 if row == WEIGHT else 1
        for index in range(kept):
            cache[row, FIRST + index] = cache[row, FIRST + 2 * index + parity] * factor
    return kept


@stage
def keep_vertices(
    wave: Wave, cache: VertexCache, count: int, thinning: int, stream: np.uint64
) -> tuple[int, int]:
    """Keep one in `thinning` of the photons' vertices. Returns both numbers, updated."""
    if count + len(wave) * LANES > CAPACITY:
        count, thinning = _halve(cache, count, int(stream >> np.uint64(63))), 2 * thinning
    for index in range(len(wave)):
        packet = wave[index]
        is_kept = load(packet, WEIGHT) > 0
        if thinning > 1:
            is_kept &= uniforms.independent(stream, index) * thinning < 1
        bits = lane_bits(is_kept)
        if bits == 2**LANES - 1 and thinning == 1:
            for row in range(VERTEX_ROWS):
                store(cache[row, FIRST + count :], 0, load(packet, row))
            for row in range(len(cache) - VERTEX_ROWS):
                store(cache[VERTEX_ROWS + row, FIRST + count :], 0, load(packet, STOKES + row))
            count, bits = count + LANES, 0
        while bits:
            column, lane = np.uint64(FIRST + count), np.uint64(lowest_bit(bits))
            for row in range(np.uint64(VERTEX_ROWS)):
                cache[row, column] = packet[row, lane]
            for extra in range(len(cache) - VERTEX_ROWS):
                cache[VERTEX_ROWS + extra, column] = packet[STOKES + extra, lane]
            cache[WEIGHT, column] *= thinning
            count, bits = count + 1, bits & (bits - 1)
    return count, thinning


@stage
def close(cache: VertexCache, count: int) -> None:
    """Repeat the first vertices after the last, so that a packet can be read from any of them."""
    for row in range(len(cache)):
        if count >= LANES:
            store(cache[row, FIRST + count :], 0, load_from(cache[row], FIRST))
            continue
        for column in range(FIRST + count, FIRST + count + LANES):
            cache[row, column] = cache[row, column - count]
