"""Where the receiver is too large to be taken as a point."""

import math

import numpy as np

from mcpt.model.arrays import Array, Bools
from mcpt.model.links import Links
from mcpt.model.scene import Scene

_MOST_ERROR = 0.01  # of the gain
# An aperture that takes the fraction g of a smooth spot of light sees, on average, g / 2 less than its peak.
_LARGEST_GAIN = 2 * _MOST_ERROR
_FINEST_BEAM = 50  # apertures, across which a beam is even

POINT_NOTE = (
    "the receiver is taken as a point, but the light is uneven across its area, so the gain may be far off; "
    "add up smaller receivers that tile it"
)


def _direct_error(scene: Scene, direct: float) -> float:
    """Roughly, of the direct path's gain, for a round aperture."""
    source, sink = scene.transmitter, scene.receiver
    radius = math.sqrt(scene.area / math.pi) / scene.link_range
    if not direct and scene.unshadowed_direct_gain():  # it is in shadow
        return 0.0
    off_axis = source.angle_to(sink.position)
    angles = off_axis, max(off_axis - radius, 0), off_axis + radius, math.hypot(off_axis, radius)
    centre, inner, outer, aside = (source.density_at(2 * math.sin(angle / 2) ** 2) for angle in angles)
    rim = (inner + outer + 2 * aside) / 4
    taken = sink.density_toward(source.position) * scene.etendue * math.exp(-scene.optical_depth)
    return abs(rim - centre) / 2 * taken / scene.link_range**2


def are_no_points(links: Links, gains: Array, directs: Array) -> Bools:
    """By link: whether the gain over the receiver's area may differ by over 1 % from that at its centre."""
    scene, errors = links.scene, np.zeros(len(links))
    radii = math.sqrt(scene.area / math.pi) / links.ranges
    for row in np.flatnonzero(_FINEST_BEAM * radii >= scene.transmitter.half_angle).tolist():
        errors[row] = _direct_error(links.scene_of(row), directs[row])
    return np.asarray((gains - directs > _LARGEST_GAIN) | (errors > _MOST_ERROR * gains) | (gains > 1))
