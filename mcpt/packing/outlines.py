"""The rectangle about each face of a site, in double precision and the site's own coordinates."""

import numpy as np

from mcpt.kernel.probes import HALF_LENGTH, HALF_WIDTH, MIDDLE, OUTLINE_ROWS
from mcpt.kernel.simd.compiling import LANES
from mcpt.kernel.wave import Wave
from mcpt.kernel.world import FIRST_PRISM_FACE
from mcpt.model.arrays import Array, Indices, Position
from mcpt.model.meshes import area_vectors
from mcpt.model.pieces import Pieces
from mcpt.model.site import Site
from mcpt.packing.packer import Packer, kept


def _rows(middles: Array, along: Array, normals: Array, lengths: Array, widths: Array, sides: int) -> Array:
    """By face and row of an outline, with the surface left at 0."""
    rest = np.broadcast_to([0.0, sides - 1], (len(middles), 2))
    return np.column_stack([middles, along, np.cross(normals, along), normals, lengths / 2, widths / 2, rest])


def _of_pieces(pieces: Pieces) -> Array:
    """A roof or an underside is aligned with its piece's longest wall."""
    counts, undersides = np.diff(pieces.first_face), pieces.first_face[:-1]
    piece = np.repeat(np.arange(len(counts)), counts)
    is_wall, (starts, ends) = pieces.normals[:, 2] == 0, pieces.ends
    along, lengths = np.cross((0, 0, 1), pieces.normals), np.linalg.norm(ends - starts, axis=1) * is_wall
    middles, widths = (starts + ends) / 2, (pieces.high - pieces.low)[piece, 2]
    middles[:, 2] += is_wall * widths / 2
    longest = np.lexsort((-lengths, piece))[undersides]
    axes = np.stack([along[longest], np.cross((0, 0, 1), along[longest])], axis=1)
    places = np.einsum("fij,fj->fi", axes[piece], starts - starts[longest][piece]) * is_wall[:, None]
    low, high = np.minimum.reduceat(places, undersides), np.maximum.reduceat(places, undersides)
    centres = starts[longest] + np.einsum("pi,pij->pj", (low + high) / 2, axes)
    for caps in undersides, undersides + 1:
        middles[caps, :2], along[caps] = centres[:, :2], axes[:, 0]
        lengths[caps], widths[caps] = (high - low).T
    return _rows(middles, along, pieces.normals, lengths, widths, 1)


def of_triangles(corners: Array) -> Array:
    """Each stands on its longest edge."""
    edges, every = np.roll(corners, -1, axis=1) - corners, np.arange(len(corners))
    longest = np.linalg.norm(edges, axis=2).argmax(axis=1)
    base, normals = edges[every, longest], area_vectors(corners)
    lengths, doubled_areas = np.linalg.norm(base, axis=1), np.linalg.norm(normals, axis=1)
    along, normals = base / lengths[:, None], normals / doubled_areas[:, None]
    widths = doubled_areas / lengths
    middles = corners[every, longest] + (base + np.cross(normals, along) * widths[:, None]) / 2
    return _rows(middles, along, normals, lengths, widths, 2)


@kept(2)
def _of_prisms(packer: Packer, site: Site) -> Array:
    return _of_pieces(site.pieces) if site.prisms else np.zeros((0, OUTLINE_ROWS))


@kept(2)
def places_and_areas(packer: Packer, site: Site) -> tuple[Array, Array]:
    """Of the obstacles' faces, from FIRST_PRISM_FACE on."""
    prisms = _of_prisms(packer, site)
    places = [prisms[:, MIDDLE : MIDDLE + 3], *(mesh.corners.mean(axis=1) for mesh in site.meshes)]
    areas = [np.linalg.norm(area_vectors(mesh.corners), axis=1) / 2 for mesh in site.meshes]
    return np.vstack(places), np.concatenate([4 * prisms[:, HALF_LENGTH] * prisms[:, HALF_WIDTH], *areas])


def of_obstacles(packer: Packer, site: Site, faces: Indices) -> Array:
    """For the faces with these numbers."""
    rows, places, prisms = (
        np.empty((len(faces), OUTLINE_ROWS)),
        faces - FIRST_PRISM_FACE,
        _of_prisms(packer, site),
    )
    rows[places < len(prisms)] = prisms[places[places < len(prisms)]]
    first = len(prisms)
    for mesh in site.meshes:
        is_own = (places >= first) & (places < first + len(mesh.corners))
        rows[is_own], first = of_triangles(mesh.corners[places[is_own] - first]), first + len(mesh.corners)
    return rows


def in_packets(rows: Array, origin: Position) -> Wave:
    """For the kernel. The faces that fill the last packet are black."""
    packets = np.zeros((-(-len(rows) // LANES) * LANES, OUTLINE_ROWS), np.float32)
    packets[: len(rows)] = rows
    packets[: len(rows), MIDDLE : MIDDLE + 3] = rows[:, MIDDLE : MIDDLE + 3] - origin
    return np.ascontiguousarray(packets.reshape(-1, LANES, OUTLINE_ROWS).swapaxes(1, 2))
