"""Where a terminal can stand. One on a surface moves off it by a micron, or what single precision needs."""

import math
from functools import lru_cache
from itertools import combinations

import numpy as np

from mcpt.model.arrays import Array, Position
from mcpt.model.flags import Flag
from mcpt.model.meshes import Mesh
from mcpt.model.site import Site
from mcpt.model.terrain import Terrain

_LEAST_CLEARANCE = 1e-6
_CLEARANCE_PER_METRE = 2.0**-21  # a few float32 rounding errors


class BuriedError(ValueError):
    """A terminal is where none can be."""

    def __init__(self, cause: str, flag: Flag = Flag.MISPLACED_TERMINAL, role: str = "receiver") -> None:
        super().__init__(cause)
        self.flag, self.role = flag, role


def _point(array: Array) -> Position:
    x, y, z = array.tolist()
    return x, y, z


def _off_prisms(site: Site, position: Position, origin: Position) -> Position:
    margin, near = 0.005 + 2e-6 * math.dist(position, origin), []
    for piece, height, size in site.heights_over_pieces(position, margin):
        blur = margin + 2e-6 * size
        if height < -blur:
            raise BuriedError(f"is inside {site.name_of(piece)}", Flag.TERMINAL_IN_SOLID)
        if height < blur:
            near.append(piece)
    return _off_pieces(site, near, position, origin) if near else position


def _off_pieces(site: Site, near: list[int], position: Position, origin: Position) -> Position:
    pieces = site.pieces
    groups = [np.arange(pieces.first_face[piece], pieces.first_face[piece + 1]) for piece in near]
    faces = np.concatenate(groups)
    starts = np.cumsum([0] + [len(group) for group in groups[:-1]])
    normals = pieces.normals[faces]
    heights = -pieces.planes(position, faces)[0]
    rounded = pieces.planes(origin, faces)[1] + np.abs(normals) @ np.abs(np.subtract(position, origin))
    clearances = np.maximum(_LEAST_CLEARANCE, _CLEARANCE_PER_METRE * rounded)
    touched = np.maximum.reduceat(heights - 0.99 * clearances, starts) < 0
    if not touched.any():
        return position

    # A prism that stands on z = 0 is a building, with no way out underneath.
    is_floor = (normals[:, 2] < 0) & (pieces.ends[0, faces, 2] == 0)
    exits = np.flatnonzero((np.abs(heights) < 2 * clearances) & ~is_floor)
    exits = exits[np.argsort(-clearances[exits])]
    exits = exits[np.unique(normals[exits].round(9), axis=0, return_index=True)[1]]
    for count in 3, 2, 1:  # off every face of a corner, or rounding would decide what it hides
        for chosen in map(list, combinations(exits, count)):
            move = np.linalg.lstsq(normals[chosen], (clearances - heights)[chosen])[0]
            is_clear = np.maximum.reduceat(heights + normals @ move - 0.99 * clearances, starts) >= 0
            if is_clear.all() and np.abs(move).max() < 100 * clearances.max():
                return _point(move + position)
    name = site.name_of(near[touched.argmax()])
    raise BuriedError(f"is inside {name}", Flag.TERMINAL_IN_SOLID)


def _off_mesh(mesh: Mesh, position: Position, origin: Position, axis: Position) -> Position:
    """Triangles have two sides. A terminal takes the one that it points to, or on a roof the upper one."""
    near = mesh.index.near(*position[:2])
    heights = ((position - mesh.corners[near, 0]) * mesh.normals[near]).sum(axis=1)
    for triangle in near[np.abs(heights) < mesh.index.padding + 1e-5 * math.dist(position, origin)].tolist():
        corners, normal = mesh.corners[triangle], mesh.normals[triangle]
        clearance = max(_LEAST_CLEARANCE, 4 * _CLEARANCE_PER_METRE * np.abs(corners - origin).max())
        sides = np.roll(corners, -1, axis=0) - corners
        insets = np.cross(sides, position - corners) @ normal / np.linalg.norm(sides, axis=1)
        height, facing = (position - corners[0]) @ normal, normal @ axis
        if abs(height) < 0.99 * clearance and insets.min() > -clearance:
            side = math.copysign(1, normal[2] if abs(facing) < 0.5 and abs(normal[2]) > 0.1 else facing)
            if abs(height) > 0.5 * clearance:
                side = math.copysign(1, height)
            position = _point(position + normal * (side * clearance - height))
    return position


def _off_terrain(terrain: Terrain, position: Position, origin: Position) -> Position:
    x, y, z = position
    (level,) = terrain.heights_at(np.array([[x, y]])).tolist()
    if math.isnan(level):
        raise BuriedError("is outside the elevation raster; check origin, or use a larger raster")
    if z < level - 1e-3:
        raise BuriedError(
            f"is below the terrain, which is at z = {level:.6g} m there; set above_ground: true"
        )
    if z > level + 0.1 + 1e-4 * math.dist(position, origin):
        return position
    patch = terrain.patch_at(x, y)  # its triangles are flat, where the grid may bend
    lowest = float(np.nan_to_num(patch.heights_at(np.array([[x, y]]))[0], nan=level))
    return _off_mesh(patch, (x, y, max(z, lowest)), origin, (0, 0, 1))


@lru_cache(maxsize=4)  # one terminal of a map stays where it is
def clear_position(site: Site, position: Position, origin: Position, axis: Position) -> Position:
    """Raises BuriedError if there is no way out. `origin` is that of the single-precision numbers."""
    if site.has_flat_ground:
        least = max(_LEAST_CLEARANCE, 2 * _CLEARANCE_PER_METRE * abs(origin[2]))
        if position[2] < -least:
            raise BuriedError("is below the ground; raise it to z = 0 or more")
        position = (position[0], position[1], max(position[2], least))
    if site.terrain:
        position = _off_terrain(site.terrain, position, origin)
    for mesh in site.meshes:
        position = _off_mesh(mesh, position, origin, axis)
    return _off_prisms(site, position, origin) if site.prisms else position
