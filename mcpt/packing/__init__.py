"""Turns a scene into the kernels' terms. The origin moves to a terminal before any rounding."""

from functools import lru_cache

import numpy as np

from mcpt.kernel.optics.tables import NO_TABLE, tabulate
from mcpt.kernel.world import MIRROR_ROWS, End, Table, World
from mcpt.model.curves import Curve
from mcpt.model.scene import Scene, Terminal
from mcpt.model.site import Point
from mcpt.packing.air import pack_medium
from mcpt.packing.solids import pack_solids

NO_MIRRORS = np.zeros((MIRROR_ROWS, 1), np.float32)
_FAINT = 1e-3  # per steradian


@lru_cache(maxsize=8)
def _curve_table(curve: Curve) -> Table:
    return tabulate(curve.versines, curve.densities)


def pack_end(terminal: Terminal, origin: Point, faces_other: bool = False) -> End:
    x, y, z = terminal.position
    return End(
        position=(float(x - origin[0]), float(y - origin[1]), float(z - origin[2])),
        axis=terminal.axis,
        exponent=terminal.exponent,
        peak=terminal.peak,
        edge=terminal.edge,
        width=terminal.half_versine,
        table=_curve_table(terminal.curve) if terminal.curve else NO_TABLE,
        faces_other=faces_other,
    )


def pack(scene: Scene) -> World:
    """Without mirrors, which have to be looked for."""
    origin, source, sink = scene.origin, scene.transmitter, scene.receiver
    return World(
        transmitter=pack_end(source, origin, source.density_toward(sink.position) > _FAINT),
        receiver=pack_end(sink, origin, sink.density_toward(source.position) > _FAINT),
        medium=pack_medium(scene.air, origin[2], scene.link_range),
        solids=pack_solids(scene.site, scene.surfaces, origin),
        mirrors=NO_MIRRORS,
        link_range=scene.link_range,
        link_depth=float(scene.optical_depth),
    )
