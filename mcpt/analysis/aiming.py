"""Pointings worth a try: both terminals toward a place that both can see.

Narrow beams meet at few of all pairs of angles, and an even search would step over them.
"""

import numpy as np

from mcpt.kernel.world import Solids
from mcpt.model.arrays import Array
from mcpt.model.scene import Scene
from mcpt.packing.links import pack_scene
from mcpt.packing.packer import Packer
from mcpt.sampling.probing import even_directions, first_hits
from mcpt.sampling.reflectors import glints

_RAYS = 4096
_REACH = 10  # link ranges


def _meeting_places(scene: Scene, solids: Solids, ends: Array, count: int, rng: np.random.Generator) -> Array:
    """On surfaces and in the air, the nearer ones more often."""
    reach = _REACH * scene.link_range
    starts, directions = np.repeat(ends, _RAYS, axis=0), np.tile(even_directions(_RAYS), (2, 1))
    free = reach * first_hits(solids, starts, starts + reach * directions)[0]
    chosen = []
    for distances, exists in (
        (0.9999 * free, free < reach),
        (np.minimum(free, scene.link_range) * rng.random(len(free)), free > 0),
    ):
        places = (starts + directions * distances[:, None])[exists]
        for end in ends:
            places = places[first_hits(solids, places, np.broadcast_to(end, places.shape))[0] >= 1]
        detours = np.linalg.norm(places[:, None] - ends, axis=2).sum(axis=1) / scene.link_range
        chosen.append(places[np.argsort(rng.exponential(size=len(places)) * detours**4)[: count // 2]])
    return np.vstack(chosen)


def pointings(packer: Packer, scene: Scene, count: int, rng: np.random.Generator) -> dict[str, Array]:
    """Degrees by config key, for up to about `count` pointings."""
    world = pack_scene(packer, scene).world
    ends = np.array([world.transmitter.position, world.receiver.position])
    places = _meeting_places(scene, world.solids, ends, count, rng)
    images, angles = glints.images(packer, scene, world), {}
    for role, here, there, mirrored in zip(
        ("transmitter", "receiver"), ends, ends[::-1], images, strict=True
    ):
        x, y, z = (np.vstack([there, mirrored, places]) - here).T
        angles[f"{role}.azimuth_deg"] = np.degrees(np.arctan2(y, x))
        angles[f"{role}.heading_deg"] = 90 - angles[f"{role}.azimuth_deg"]
        angles[f"{role}.elevation_deg"] = np.degrees(np.arctan2(z, np.hypot(x, y)))
    return angles
