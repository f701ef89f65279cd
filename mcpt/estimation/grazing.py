"""Whether the receiver lies near the plane of a glossy face.

The specular term does not fade at grazing angles, so such a face sends light from a sliver of the
field of view that photons leaving the receiver would rarely find.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from mcpt.scene.link import Scene
from mcpt.scene.site import Point, Site
from mcpt.transport.packing import pack_solids
from mcpt.transport.world import (
    CENTRE_X,
    CENTRE_Z,
    DIFFUSE_FRACTION,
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


@lru_cache(maxsize=2)
def _glossy_faces_from_west(site: Site, origin: Point) -> Table:
    faces = pack_solids(site, origin, True).faces
    faces = faces[:, _are_glossy(faces)]
    return np.ascontiguousarray(faces[:, faces[CENTRE_X].argsort()])


def is_grazed(scene: Scene, world: World) -> bool:
    if not scene.site.sharpest_exponent:
        return False
    ground, position = scene.site.ground, np.array(world.receiver.position, np.float32)
    distances: Any = world.link_range
    if (
        ground
        and ground.reflectance
        and ground.diffuse_fraction < 1
        and scene.receiver.position[2] < _SLOPE * world.link_range
    ):
        return True
    faces = world.solids.faces
    if scene.site.is_large:  # some far wall is always in line
        faces, reach = _glossy_faces_from_west(scene.site, scene.origin), world.link_range / 10
        faces = faces[
            :, slice(*faces[CENTRE_X].searchsorted(position[0] + np.array([-reach, reach], np.float32)))
        ]
        offsets = np.abs(faces[CENTRE_X : CENTRE_Z + 1] - position[:, None]).max(axis=0)
        distances = np.where(offsets < reach, offsets, 0)
    heights = position @ faces[NORMAL_X : NORMAL_Z + 1] - faces[OFFSET]
    is_seen = (faces[NORMAL_Z] >= 0) | (
        heights > 0
    )  # unlike an underside level with the receiver or below it
    return bool((is_seen & _are_glossy(faces) & (np.abs(heights) < _SLOPE * distances)).any())
