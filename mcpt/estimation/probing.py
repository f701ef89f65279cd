"""Questions about a packed scene that a few rays answer."""

from functools import lru_cache

import numpy as np

from mcpt.scene.boxes import Indices
from mcpt.scene.curves import Array
from mcpt.simd.compiling import LANES
from mcpt.transport import kernel, wave
from mcpt.transport.world import Solids


def first_hits(solids: Solids, starts: Array, ends: Array) -> tuple[Array, Indices]:
    """Per segment, the share of it that is free and the face that it hits."""
    count, packets = len(starts), -(-len(starts) // LANES)
    memory = np.zeros((packets, wave.ROWS, LANES), np.float32)
    packet, lane = np.divmod(np.arange(count), LANES)
    memory[packet, wave.ORIGIN : wave.ORIGIN + 3, lane] = starts
    memory[packet, wave.TARGET : wave.TARGET + 3, lane] = ends
    memory[packet, wave.WEIGHT, lane] = 1
    kernel.first_hits(memory, solids)
    fractions, faces = memory[packet, wave.HIT_FRACTION, lane], memory[packet, wave.HIT_FACE, lane]
    return fractions.astype(float), faces.astype(int)


@lru_cache(maxsize=1)
def even_directions(count: int) -> Array:
    """A Fibonacci lattice on the sphere."""
    z, turn = 1 - (2 * np.arange(count) + 1) / count, np.pi * (1 + 5**0.5) * np.arange(count)
    return np.column_stack([np.sqrt(1 - z * z) * np.cos(turn), np.sqrt(1 - z * z) * np.sin(turn), z])
