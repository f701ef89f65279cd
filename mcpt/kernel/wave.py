"""The working memory of the tracer, an array of shape (packets, rows, LANES), and its rows."""

from typing import Annotated, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mcpt.kernel.rows import Rows
from mcpt.kernel.simd.compiling import LANES, inline
from mcpt.kernel.simd.lanes import Mask, load

Wave: TypeAlias = Annotated[NDArray[np.float32], 3]
Packet: TypeAlias = NDArray[Any]

WAVE_PHOTONS = 256

_rows = Rows()

# The vertex at which a photon is. Lengths are in metres.
POSITION = _rows.vector()
KIND = _rows.one()
AT_TERMINAL, IN_AIR, ON_SURFACE = 0.0, 1.0, 2.0
AXIS = _rows.vector()  # where light would go on: a terminal's axis, straight through air, or mirrored
NORMAL = _rows.vector()  # of the subpath's last reflection, which may be this vertex; 0 before the first
SURFACE = _rows.one()  # its column in `Solids.surfaces`
DIFFUSE_CHANCE = _rows.one()  # that the surface's matt part reflects this arrival
EXPONENT = _rows.one()  # of the surface's specular lobe
MIRROR_CHANCE = _rows.one()  # that a connection tries this surface as a mirror
PATCH_PDF = _rows.one()  # with which a connection draws this point of it, per squared link range

# The subpath that led there.
WEIGHT = _rows.one()  # its throughput over its pdf
TRAVELLED = _rows.one()
ORDER = _rows.one()
MIS_SUMS = _rows.several(7)  # see mis.py
ARRIVAL_BIN = _rows.one()  # of the direction in which it left the receiver
LAUNCH_CELL = _rows.one()  # the guide's cells that it went by
FLIGHT_CELLS = _rows.several(2)
VERTEX_ROWS = _rows.count  # a cached vertex keeps the rows above
NUMBER = _rows.one()  # the photon's place in the wave at launch
PDF_RATIO = _rows.one()  # how much likelier guiding and equiangular sampling have made the subpath
SUBPATH_ROWS = _rows.count  # a photon that is moved keeps the rows above

# The ray by which it leaves.
DIRECTION = _rows.vector()
REACH = _rows.one()  # the distance to the face ahead
FAR_POSITION = _rows.vector()  # of the far terminal, or of its image in mirrors
FAR_AXIS = _rows.vector()
IMPORTANCE = _rows.one()  # a rough measure of what the photon may yet deliver

# A segment, and the first thing on it.
SEGMENT_START = _rows.vector()
TARGET = _rows.vector()
HIT_FRACTION, HIT_FACE = _rows.one(), _rows.one()
HIT_ROW, HIT_COLUMN, HIT_UPPER = _rows.one(), _rows.one(), _rows.one()  # which of the terrain's triangles

# A whole path.
SCORE, PATH_LENGTH = _rows.one(), _rows.one()
PATH_COLUMN = _rows.one()  # of the tally

# Uniform random numbers for one event. They are also read as a vector.
U_POLAR, U_AZIMUTH, U_DISTANCE = _rows.one(), _rows.one(), _rows.one()
ROWS = _rows.count

# Only a polarised run has these further rows, which stay with a photon and with a cached vertex.
STOKES, STOKES_ROWS = ROWS, 6


@inline
def is_reflection(packet: Packet) -> Mask:
    return load(packet, KIND) == ON_SURFACE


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


def new_wave(is_polarised: bool = False) -> Wave:
    return aligned(np.zeros((WAVE_PHOTONS // LANES, ROWS + STOKES_ROWS * is_polarised, LANES)))
