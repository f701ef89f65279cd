"""The working memory of the tracer, an array of shape (packets, rows, LANES), and its rows."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mcpt.kernel.simd.compiling import LANES, inline

Wave: TypeAlias = NDArray[np.float32]
Packet: TypeAlias = NDArray[Any]

WAVE_PHOTONS = 256

# The vertex at which a photon is: a terminal or an event. Vectors take three rows.
ORIGIN = 0
AXIS = 3  # where light would go on: a terminal's axis, straight through air, or mirrored by a surface
NORMAL = 6  # of the walk's last reflection, which may be this vertex; 0 before the first
DIFFUSE = 9  # the surface's diffuse fraction for this arrival, or IN_AIR or AT_TERMINAL
EXPONENT = 10  # of the surface's specular lobe
MIRROR_CHANCE = 11  # that a join tries this surface as a mirror
SURFACE = 12  # its column in `Solids.surfaces`
PATCH_DENSITY = 13  # with which a join draws this point of it, per squared link range
IN_AIR, AT_TERMINAL = -1.0, -2.0

# The walk that led there.
WEIGHT = 14
TRAVELLED = 15
ORDER = 16
RARITIES = 17  # seven rows; see weights.py
ARRIVAL_CELL = 24  # of the image, by which a walk left the receiver
LAUNCH_CELL = 25  # the guide's cells that it went by
FLIGHT_CELLS = 26  # two rows
VERTEX_ROWS = 28  # a cached vertex keeps the rows above
NUMBER = 28  # the photon's place in the wave at launch
FAVOUR = 29  # how much likelier guiding and aiming made the walk
WALK_ROWS = 30  # a photon that is moved keeps the rows above

# The ray by which it leaves.
DIRECTION = WALK_ROWS
REACH = DIRECTION + 3
PIVOT = REACH + 1  # the far terminal, or its image in mirrors
PIVOT_AXIS = PIVOT + 3
WORTH = PIVOT_AXIS + 3  # a guess of what the photon may yet deliver

# A segment, and the first thing on it.
SEGMENT_START = WORTH + 1
TARGET = SEGMENT_START + 3
HIT_FRACTION, HIT_FACE = TARGET + 3, TARGET + 4
HIT_ROW, HIT_COLUMN, HIT_UPPER = range(HIT_FACE + 1, HIT_FACE + 4)  # which of the terrain's triangles

# A whole path.
SCORE, PATH_LENGTH = HIT_UPPER + 1, HIT_UPPER + 2
PATH_COLUMN = PATH_LENGTH + 1  # of the tally

# Uniform random numbers for one event.
U_POLAR, U_TURN, U_DISTANCE, U_CHOICE, ROWS = range(PATH_COLUMN + 1, PATH_COLUMN + 6)


@inline
def packets_for(photons: int) -> int:
    return (photons + LANES - 1) // LANES


def aligned(values: NDArray[Any]) -> NDArray[np.float32]:
    """A copy in single precision, of which no row straddles a cache line."""
    memory = np.empty(values.size + 16, np.float32)
    start = -memory.ctypes.data % 64 // 4
    copy = memory[start : start + values.size].reshape(values.shape)
    copy[...] = values
    return copy


def new_wave() -> Wave:
    return aligned(np.zeros((WAVE_PHOTONS // LANES, ROWS, LANES)))
