"""Where the receiver is too large to be taken as a point."""

import math

from mcpt.model.scene import Scene

_MOST_ERROR = 0.01  # of the gain
# An aperture that takes the share g of a smooth spot of light sees, on average, g / 2 less than its peak.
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
    if _FINEST_BEAM * radius < source.half_angle or (not direct and scene.unshadowed_direct_gain()):
        return 0.0
    off_axis = source.angle_to(sink.position)
    angles = off_axis, max(off_axis - radius, 0), off_axis + radius, math.hypot(off_axis, radius)
    centre, inner, outer, aside = (source.density_at(2 * math.sin(angle / 2) ** 2) for angle in angles)
    rim = (inner + outer + 2 * aside) / 4
    taken = sink.density_toward(source.position) * scene.etendue * math.exp(-scene.optical_depth)
    return abs(rim - centre) / 2 * taken / scene.link_range**2


def is_no_point(scene: Scene, gain: float, direct: float) -> bool:
    """Whether the gain over the receiver's real area may differ by over 1 % from this gain at its centre."""
    return gain - direct > _LARGEST_GAIN or _direct_error(scene, direct) > _MOST_ERROR * gain or gain > 1
