"""Whether the receiver lies near the plane of a glossy face.

The specular term does not fade at grazing angles, so such a face sends light from a sliver of the
field of view that photons leaving the receiver would rarely find.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from mcpt.scene.boxes import runs
from mcpt.scene.link import Scene
from mcpt.scene.site import Point, Site
from mcpt.transport.packing import pack_solids
from mcpt.transport.world import (
    CENTRE_X,
    CENTRE_Z,
    DIFFUSE_FRACTION,
    FIRST_PRISM_FACE,
    NORMAL_X,
    NORMAL_Z,
    OFFSET,
    REFLECTANCE,
    Table,
    World,
)

_SLOPE = 0.02


def _are_glossy(faces: Table) -> Any:
    return (faces[REFLECTANCE] > 0) & (faces[DIFFUSE_FRACTION] < 1)


def _lie_in_line(faces: Table, positions: Any, distances: Any) -> Any:
    heights = (faces[NORMAL_X : NORMAL_Z + 1] * positions).sum(axis=0) - faces[OFFSET]
    is_hidden_underside = (faces[NORMAL_Z] < 0) & (heights <= 0)
    return (np.abs(heights) < _SLOPE * distances) & ~is_hidden_underside


@lru_cache(maxsize=2)
def _glossy_faces_from_west(site: Site, origin: Point) -> Table:
    faces = pack_solids(site, origin, True).faces[:, FIRST_PRISM_FACE:]
    faces = faces[:, _are_glossy(faces)]
    return np.ascontiguousarray(faces[:, faces[CENTRE_X].argsort()])


def _is_grazed_nearby(scene: Scene, world: World) -> bool:
    """In a large site, some far wall is always in line."""
    if not (scene.site.is_large and scene.site.sharpest_exponent):
        return False
    faces, reach = _glossy_faces_from_west(scene.site, scene.origin), np.float32(world.link_range / 10)
    position = np.array(world.receiver.position, np.float32)[:, None]
    west, east = faces[CENTRE_X].searchsorted([position[0, 0] - reach, position[0, 0] + reach])
    faces = faces[:, west:east]
    distances = np.abs(faces[CENTRE_X : CENTRE_Z + 1] - position).max(axis=0)
    return bool((_lie_in_line(faces, position, distances) & (distances < reach)).any())


def are_grazed(scenes: list[Scene], worlds: list[World]) -> list[bool]:
    """Never in air with a peak, where there is no other way to choose."""
    pairs = list(zip(scenes, worlds, strict=True))
    tables = [world.solids.faces[:, : FIRST_PRISM_FACE if s.site.is_large else None] for s, world in pairs]
    faces, (owners, _) = np.hstack(tables), runs(np.array([table.shape[1] for table in tables]))
    links = np.array([(*world.receiver.position, world.link_range) for world in worlds], np.float32)[owners].T
    grazed = set(owners[_are_glossy(faces) & _lie_in_line(faces, links[:3], links[3])].tolist())
    return [
        not world.medium.peak_width and (index in grazed or _is_grazed_nearby(scene, world))
        for index, (scene, world) in enumerate(pairs)
    ]
