"""Turns a scene into the kernels' terms. The origin moves to a terminal before any rounding."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from mcpt.scene.curves import Curve
from mcpt.scene.link import Scene, Terminal
from mcpt.scene.site import Point
from mcpt.transport.optics.tables import NO_TABLE, tabulate
from mcpt.transport.packing.air import pack_medium
from mcpt.transport.packing.solids import pack_small_sites, pack_solids
from mcpt.transport.world import IMAGE_COLUMNS, End, Solids, Table, World

NO_IMAGES = np.zeros((0, IMAGE_COLUMNS), np.float32)


@lru_cache(maxsize=8)
def _curve_table(curve: Curve) -> Table:
    return tabulate(curve.versines, curve.densities)


def pack_end(terminal: Terminal, origin: Point) -> End:
    x, y, z = terminal.position
    return End(
        position=(float(x - origin[0]), float(y - origin[1]), float(z - origin[2])),
        axis=terminal.axis,
        exponent=terminal.exponent,
        peak=terminal.peak,
        edge=terminal.edge,
        width=terminal.half_versine,
        table=_curve_table(terminal.curve) if terminal.curve else NO_TABLE,
        images=NO_IMAGES,
        slivers=0,
    )


def _world(scene: Scene, solids: Solids) -> World:
    origin = scene.origin
    return World(
        pack_end(scene.transmitter, origin),
        pack_end(scene.receiver, origin),
        pack_medium(scene.air, origin[2] if scene.air.layers else 0.0),
        solids,
        scene.site.reflects,
        scene.link_range,
    )


def pack(scene: Scene) -> World:
    return _world(scene, pack_solids(scene.site, scene.origin, scene.site.is_large))


def pack_all(scenes: Sequence[Scene]) -> list[World]:
    small = list(dict.fromkeys((scene.site, scene.origin) for scene in scenes if not scene.site.is_large))
    if len(small) < 2:
        return list(map(pack, scenes))
    packed = dict(zip(small, pack_small_sites(small), strict=True))
    return [pack(s) if s.site.is_large else _world(s, packed[s.site, s.origin]) for s in scenes]
