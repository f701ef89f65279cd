"""The working memory of the tracer, an array of shape (packets, rows, LANES), and its rows."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mcpt.simd.compiling import LANES, inline

Wave: TypeAlias = NDArray[np.float32]
Packet: TypeAlias = NDArray[Any]

WAVE_PHOTONS = 256

# What a path carries from one event to the next, besides its ends.
WEIGHT = 0
TRAVELLED = 1
BENDS = 2  # the sum of the bends (see sharing.py) over its events so far
NUMBER = 3  # its place in the wave at launch

# A ray is a block of rows, with these offsets. Vectors take three rows.
ORIGIN = 0
AXIS = 3  # where light would go on from the origin: straight through air, or mirrored by a surface
NORMAL = 6
DIFFUSE = 9  # the surface's diffuse fraction, or IN_AIR
EXPONENT = 10
LEG = 11  # the length of the flight to the origin
VERTEX_ROWS = 12  # those above, which are carried too
DIRECTION = 12
VALUE = 15  # energy per steradian that its origin sends this way
DENSITY = 16  # probability per steradian of drawing it
REACH = 17  # its length
FACE = 18  # what it hits
RAY_ROWS = 19
IN_AIR = -1.0

PHOTON_RAY = NUMBER + 1  # continues the walk from the source
SINK_RAY = PHOTON_RAY + RAY_ROWS  # leaves the other terminal, or continues a walk from it
CLOSING_RAY = SINK_RAY + RAY_ROWS  # from the origin of one of those two to a vertex placed on the other

# The vertex that joins a photon to the sink, and the path through it.
TARGET = CLOSING_RAY + RAY_ROWS  # the joint, or wherever else a segment ends
JOINT_NORMAL = TARGET + 3
JOINT_DISTANCE = JOINT_NORMAL + 3  # along the ray that it was placed on
SCORE = JOINT_DISTANCE + 1
PATH_LENGTH = SCORE + 1

# Uniform random numbers for one event.
U_POLAR = PATH_LENGTH + 1
U_TURN = U_POLAR + 1
U_DISTANCE = U_POLAR + 2
U_ROULETTE = U_POLAR + 3

# The first thing on the way to the target.
HIT_FRACTION = U_ROULETTE + 1
HIT_FACE = HIT_FRACTION + 1
ROWS = HIT_FACE + 1


@inline
def opposite(ray: int) -> int:
    return SINK_RAY if ray == PHOTON_RAY else PHOTON_RAY


@inline
def packets_for(photons: int) -> int:
    return (photons + LANES - 1) // LANES


def new_wave() -> Wave:
    shape = (WAVE_PHOTONS // LANES, ROWS, LANES)
    size = WAVE_PHOTONS * ROWS
    memory = np.zeros(size + 16, np.float32)
    start = -memory.ctypes.data % 64 // 4  # no row straddles a cache line
    return memory[start : start + size].reshape(shape)
