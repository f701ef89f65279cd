"""A scene as the kernels see it: numbers and arrays, in metres from one of the terminals."""

import math
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcpt.kernel.rows import Rows
from mcpt.kernel.simd.compiling import FAN
from mcpt.kernel.simd.vectors import Triple

Table = Annotated[NDArray[np.float32], 2]
Column = NDArray[np.float32]
_NO_ROWS = np.zeros((0, 0), np.float32)

# Rows of `Medium.layers`, which has a column per layer from the bottom up.
BOTTOM, TOP, SCATTERING_RATE, EXTINCTION_RATE = range(4)
REDUCED_RATE = 4  # extinction without the diffraction peak
DEFLECTION_RATE = 5  # how often a connection proposes a deflection by that peak
CEILING = 6  # the peak is what the phase function has above this, within WIDEST_DEFLECTION
STRAY_ODDS = (
    7  # how readily a connection proposes a deflection here that leads into other layers than its chord
)
WIDEST_DEFLECTION = 1 - math.cos(math.radians(10))
SKETCH_STEPS = 64
MATRIX_STEPS = 1440  # of the angle of scattering

# Rows of `Solids.faces`. A face is the plane normal . point = offset.
NORMAL_X, NORMAL_Y, NORMAL_Z, OFFSET = range(4)
MARGIN, RIM, CORNERS = (
    4,
    5,
    6,
)  # of triangles; RIM is a fraction of the way in, and the corners take nine rows
FACE_ROWS = 15
MARGIN_PER_METRE, RIM_PER_METRE, WIDEST_RIM = 2.0**-22, 2.0**-19, 0.3  # for rounding, far from the origin
NO_FACE = 0  # black: the sky, or the inside of a solid
GROUND_FACE = 1  # the flat ground, or any triangle of the terrain
FIRST_PRISM_FACE = 2
ON_RIM = 0.5  # added to the number of a triangle that is hit within rounding of an edge

# Rows of `Solids.surfaces`.
REFLECTANCE, DIFFUSE_FRACTION, SPECULAR_EXPONENT = range(3)
MEAN_ALBEDO, MEAN_SPECULAR = 3, 4  # for light from all directions
REFRACTIVE_INDEX, ABSORPTION_INDEX = 5, 6  # 0 for the paper's; these rows are left out if all are such

# A node of the hierarchy has FAN children, whose boxes are fans with these rows.
MOST_LEVELS = 64  # the levels of the binary tree, which the nodes have at worst
MOST_PENDING = FAN * MOST_LEVELS  # children that a descent has yet to visit
BOX_LOW, BOX_HIGH, NODE_ROWS = 0, 3, 6
# A leaf holds one solid per lane. Convex pieces take these rows per side: underside, roof, then walls.
SIDE_X, SIDE_Y, SIDE_OFFSET, SIDE_FACE, SIDE_ROWS = range(5)
# Triangles take nine rows of corners, then these.
PLANE_NORMAL, PLANE_OFFSET, PLANE_MARGIN, TRIANGLE_RIM, TRIANGLE_FACE, TRIANGLE_ROWS = 9, 12, 13, 14, 15, 16

# Rows of `World.mirrors`. They begin as those of a face. Column 0 stands for no mirror.
MIRROR_SURFACE, MIRROR_EXPONENT = 4, 5
CHANCE = 6  # that a connection tries it, as the weights take it
MIRROR_ROWS = 7

# The numbers of one patch. Its pdf is PEAK_PDF / ((1 + s^2) (1 + t^2)) at the centre + s U + t V.
_patch = Rows()
PATCH_CENTRE, SIDE_U, SIDE_V, PATCH_NORMAL = (_patch.vector() for _ in range(4))
FIRST_ANGLES = _patch.several(2)  # of s, then t: the arctangent at one edge
WHOLE_ANGLES = _patch.several(2)  # and its rise to the other
PEAK_PDF, PATCH_SURFACE, PATCH_CHANCE = _patch.one(), _patch.one(), _patch.one()
AIMED_FRACTION = _patch.one()  # of its connections, which take the face as a mirror and draw no point from it
AIM_WEIGHT = _patch.one()  # the chance of that kind, as the MIS weights take it
AREA_WEIGHT = _patch.one()  # likewise of the other kind, at the peak
PATCH_ROWS = _patch.count


class PackedTerminal(NamedTuple):
    """A terminal, with the pdf peak cos^exponent out to the versine `edge`, or a table."""

    position: Triple
    axis: Triple
    exponent: float
    peak: float
    edge: float
    width: float  # the versine of its half angle
    table: Table
    faces_other: bool  # whether the other terminal lies within its pattern
    field: Triple  # across its axis: that of a polarised source or of an analyser, or else any
    polarised: float  # 1 for those, or else 0


class Medium(NamedTuple):
    """Air, whose phase function is hg_weight x Henyey-Greenstein(g) + flat + square x mu^2, or tables.

    Each layer has a table. With a peak, a second one for each follows, from which connections draw
    deflections.
    """

    scatters: bool
    attenuation: float  # how fast diffuse light fades, per metre, in the clearest layer
    g: float
    hg_weight: float
    flat: float
    square: float
    peak_width: float  # the median versine of a deflection; 0 without a peak
    densest: int  # the layer with the most deflections per metre
    layers: Table
    tables: Table
    sketch: Column  # layer after layer, a rough phase function over the root of the sine of half the angle


class Grid(NamedTuple):
    """The terrain. A leaf of it is a strip of FAN cells along a row, which are numbered row by row."""

    vertices: Table = _NO_ROWS  # by axis, with the grid's rows end to end
    width: int = 0  # of a row, which is padded to a whole number of strips
    first_leaf: int = 2**31


class Solids(NamedTuple):
    """A few convex pieces are all tried. More of them, triangles and terrain are found through the nodes."""

    faces: Table
    first_face: NDArray[np.int64]  # per piece that is tried: its underside, roof, then walls
    has_flat_ground: bool
    surface_of: Column  # per face, its column in `surfaces`
    surfaces: Table = _NO_ROWS
    nodes: Table = _NO_ROWS
    roots: NDArray[np.int64] = np.zeros(0, np.int64)  # the obstacles and the terrain each have one
    children: Annotated[NDArray[np.int32], 2] = np.zeros(
        (0, 0), np.int32
    )  # per node and box: a node, or -1 - leaf
    leaves: Table = _NO_ROWS
    first_row: NDArray[np.int64] = np.zeros(1, np.int64)  # per leaf, and one past the end
    piece_leaves: int = 0  # the leaves of triangles follow, and then the terrain's
    terrain: Grid = Grid()
    top: float = 0.0  # of everything under the nodes


class Patches(NamedTuple):
    """Of one link, in the order of their faces. A face may have several."""

    sides: NDArray[np.uint32] = np.zeros(0, np.uint32)  # twice the face's number, and 1 more for its back
    starts: Column = np.zeros(0, np.float32)  # the chances of all patches before each
    rows: Column = np.zeros(0, np.float32)  # PATCH_ROWS for one patch after the other
    longest_relay: int = 1  # so many may be needed in turn between the terminals


class Glints(NamedTuple):
    """The chains of mirrors by which the terminals see each other, as a tree from the receiver.

    Node 0 is its root. Each node has a row like those of a guide, of which mirror comes next.
    """

    starts: Column = np.zeros(0, np.float32)
    following: Column = np.zeros(0, np.float32)  # the node that each option leads to; 0 leaves the tree


NO_PATCHES, NO_GLINTS = Patches(), Glints()


class World(NamedTuple):
    transmitter: PackedTerminal
    receiver: PackedTerminal
    medium: Medium
    solids: Solids
    mirrors: Table
    link_range: float
    link_depth: float  # optical
    patches: Patches = NO_PATCHES
    glints: Glints = NO_GLINTS
    matrices: Table = _NO_ROWS  # of a polarised run's air: by element, then layer after layer by angle
