"""The direct path, and whether the terminals stand in the open. Solids include their surface."""

import math
from collections.abc import Sequence

import numpy as np

from analytic.halfplanes import Setting, off_axis, views
from analytic.link import Link, Prism
from analytic.optics import intensity, response
from analytic.polarisation import stokes


def _meets(prism: Prism, start: Sequence[float], end: Sequence[float]) -> bool:
    bottom, top, rise = prism.base - start[2], prism.base + prism.height - start[2], end[2] - start[2]
    if max(0, rise) < bottom or min(0, rise) > top:
        return False
    parts = np.clip([bottom / rise, top / rise], 0, 1) if rise else [0, 1]
    ends = start[:2] + np.outer(parts, np.subtract(end, start)[:2])
    outline = np.asarray(prism.outline, float)
    if (ends.max(axis=0) < outline.min(axis=0)).any() or (ends.min(axis=0) > outline.max(axis=0)).any():
        return False
    import shapely

    path = shapely.MultiPoint(ends).convex_hull
    return bool(shapely.dwithin(shapely.Polygon(outline, prism.holes), path, 1e-8))


def check_terminals(link: Link) -> None:
    for role, terminal in ("transmitter", link.transmitter), ("receiver", link.receiver):
        if link.ground and terminal.position[2] <= 0:
            raise ValueError(f"the {role} is on or below the ground; raise it, if only by a micron")
        for index, prism in enumerate(link.obstacles):
            if _meets(prism, terminal.position, terminal.position):
                raise ValueError(
                    f"the {role} is on or inside obstacle {index}; move it out, if only by a micron"
                )


def direct_energy(link: Link, setting: Setting) -> float:
    """Per unit of Q_t and of receiver area."""
    at_r, at_t = (min(off_axis(view, 1.0, 0.0), 2.0) for view in views(setting, 0.0))
    shortest, longest = setting.path_lengths
    if at_r > setting.fov.rings[-1] or at_t > setting.beam.rings[-1] or not shortest <= setting.r < longest:
        return 0.0
    if any(_meets(prism, link.receiver.position, link.transmitter.position) for prism in link.obstacles):
        return 0.0
    taken, sent = (stokes(view, 1.0, 0.0) for view in views(setting, 0.0))
    return float(
        intensity(setting.beam, at_t)
        * max(1 + np.dot(taken, sent), 0)
        * response(setting.fov, at_r)
        * math.exp(-setting.air.k_e * setting.r)
        / setting.r**2
    )
