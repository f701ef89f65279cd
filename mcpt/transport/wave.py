"""The working memory of the tracer, an array of shape (packets, rows, LANES), and its rows."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mcpt.simd.compiling import LANES, inline

Wave: TypeAlias = NDArray[np.float32]
Packet: TypeAlias = NDArray[Any]

WAVE_PHOTONS = 256

# A ray is a block of rows with these offsets, and vectors take three. First, the vertex that it leaves.
ORIGIN = 0
AXIS = 3  # where light would go on: a terminal's axis, straight through air, or mirrored by a surface
NORMAL = 6
DIFFUSE = 9  # the surface's diffuse fraction, or IN_AIR or AT_TERMINAL
EXPONENT = 10  # of the lobe about the axis
PHASE = 11  # which of the air's tables scatters here
WEIGHT = 12
TRAVELLED = 13
NUMBER = 14  # the photon's place in the wave at launch
CELL = 15  # of its terminal's map, by which the walk left; or NO_CELL
WALK_ROWS = 16  # every walk carries those above
ORDER = 16
RARITY = 17  # summed over the walk's flights but the last; see rarity.py
LAST_RARITY = 18  # of the last flight, less the factor that is not known yet
VERTEX_ROWS = 19  # a cached vertex keeps those above
FLIGHT_START = 19  # the last vertex that was no small deflection
CACHING_WALK_ROWS = 22
DIRECTION = 22
VALUE = 25  # energy per steradian that the vertex sends this way
DENSITY = 26  # probability per steradian of drawing it
REACH = 27  # the ray's length
FACE = 28  # what it hits
RAY_ROWS = 29
NO_CELL = WAVE_PHOTONS
IN_AIR, AT_TERMINAL = -1.0, -2.0

PHOTON_RAY = 0  # continues the walk; its rows may be named without it
FAR_RAY = RAY_ROWS  # leaves the far terminal, or a vertex of the walk from there
CLOSING_RAY = 2 * RAY_ROWS - DIRECTION  # from the origin of one of those to TARGET; it has no vertex

# The end of a segment, and the first thing on the way there.
TARGET = CLOSING_RAY + RAY_ROWS
HIT_FRACTION = TARGET + 3
HIT_FACE = HIT_FRACTION + 1

# The next event, where it is placed at TARGET.
EVENT_NORMAL = HIT_FACE + 1
EVENT_DISTANCE = EVENT_NORMAL + 3  # along the ray that it was placed on

# A whole path.
SCORE = EVENT_DISTANCE + 1
PATH_LENGTH = SCORE + 1
PATH_ORDER = PATH_LENGTH + 1
SEGMENT_START = PATH_ORDER + 1  # within a bridge
WORTH = SEGMENT_START + 3  # a guess of what a photon or a ray may deliver

# Uniform random numbers for one event.
U_POLAR = WORTH + 1
U_TURN = U_POLAR + 1
U_DISTANCE = U_POLAR + 2
U_CHOICE = U_POLAR + 3
ROWS = U_CHOICE + 1


@inline
def opposite(ray: int) -> int:
    return FAR_RAY if ray == PHOTON_RAY else PHOTON_RAY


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
