"""The working memory of the tracer, an array of shape (packets, rows, LANES), and its rows."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mcpt.transport.compiling import LANES

Wave: TypeAlias = NDArray[np.float32]
Packet: TypeAlias = NDArray[Any]

WAVE_PHOTONS = 256

# What a photon carries from one event to the next. Vectors take three rows.
AXIS = 0  # where it would go on: straight through air, or mirrored by a surface
NORMAL = 3
DIFFUSE = 6  # the surface's diffuse fraction, or IN_AIR
EXPONENT = 7
WEIGHT = 8
TRAVELLED = 9
NUMBER = 10  # its place in the wave at launch
POSITION = 11
CARRIED_ROWS = 14
IN_AIR = -1.0

# A ray is a block of rows, with these offsets.
ORIGIN = 0
DIRECTION = 3
VALUE = 6  # energy per steradian that its origin sends this way
DENSITY = 7  # probability per steradian of drawing it
REACH = 8  # its length
FACE = 9  # what it hits
RAY_ROWS = 10

PHOTON_RAY = POSITION
SINK_RAY = PHOTON_RAY + RAY_ROWS  # leaves the terminal that the photon is heading for
CLOSING_RAY = SINK_RAY + RAY_ROWS  # from the other end to a vertex placed on one of those two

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


def new_wave() -> Wave:
    shape = (WAVE_PHOTONS // LANES, ROWS, LANES)
    size = WAVE_PHOTONS * ROWS
    memory = np.zeros(size + 16, np.float32)
    start = -memory.ctypes.data % 64 // 4  # no row straddles a cache line
    return memory[start : start + size].reshape(shape)
