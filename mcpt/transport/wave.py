"""The working memory of the tracer, an array of shape (packets, rows, LANES), and its rows."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mcpt.simd.compiling import LANES, inline

Wave: TypeAlias = NDArray[np.float32]
Packet: TypeAlias = NDArray[Any]

WAVE_PHOTONS = 256

# The vertex at which a photon is: a terminal or an event. Vectors take three rows.
ORIGIN = 0
AXIS = 3  # where light would go on: a terminal's axis, straight through air, or mirrored by a surface
NORMAL = 6
DIFFUSE = 9  # the surface's diffuse fraction for this arrival, or IN_AIR or AT_TERMINAL
EXPONENT = 10  # of the surface's specular lobe
MIRROR_CHANCE = 11  # that a join tries this surface as a mirror
SURFACE = 12  # its column in `Solids.surfaces`
IN_AIR, AT_TERMINAL = -1.0, -2.0

# The walk that led there.
WEIGHT = 13
TRAVELLED = 14
ORDER = 15
RARITIES = 16  # four rows; see weights.py
ARRIVAL_CELL = 20  # of the image, by which a walk left the receiver
LAUNCH_CELL = 21  # the guide's cells that it went by
FLIGHT_CELLS = 22  # two rows
VERTEX_ROWS = 24  # a cached vertex keeps the rows above
NUMBER = 24  # the photon's place in the wave at launch
FAVOUR = 25  # how much likelier guiding and aiming made the walk
WALK_ROWS = 26  # a photon that is moved keeps the rows above

# The ray by which it leaves.
DIRECTION = 26
REACH = 29
PIVOT = 30  # the far terminal, or its image in mirrors
PIVOT_AXIS = 33
WORTH = 36  # a guess of what the photon may yet deliver

# A segment, and the first thing on it.
SEGMENT_START = 37
TARGET = 40
HIT_FRACTION = 43
HIT_FACE = 44
HIT_ROW, HIT_COLUMN, HIT_UPPER = 45, 46, 47  # which of the terrain's triangles

# A whole path.
SCORE = 48
PATH_LENGTH = 49
PATH_COLUMN = 50  # of the tally

# Uniform random numbers for one event.
U_POLAR = 51
U_TURN = 52
U_DISTANCE = 53
U_CHOICE = 54
ROWS = 55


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
