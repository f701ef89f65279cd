"""Which links the obstacle-boundary approximation can describe."""

import numpy as np

from analytic.framing import Frame
from analytic.link import Link


class OutsideModelError(ValueError):
    """The paper's method does not describe this link, though `exact` does."""


def check_scope(link: Link) -> None:
    """Raises OutsideModelError, with the reason, if `approximate` cannot take the link."""
    frame = Frame(link)
    slack, level = 1e-5 + 1e-7 * frame.r, link.receiver.position[2]
    if (link.transmitter.polarisation, link.receiver.analyser) != (None, None):
        raise OutsideModelError("the paper's method has no polarisation")
    if link.ground:
        raise OutsideModelError("the paper's method has no ground")
    if len(link.obstacles) > 1:
        raise OutsideModelError("the paper's method takes one obstacle, not several")
    if abs(link.transmitter.position[2] - level) > slack:
        raise OutsideModelError("the paper's method needs both terminals at the same height")
    for prism in link.obstacles:
        corners = frame.roof_corners(prism)[:, :2]
        radii = np.linalg.norm(corners - corners.mean(axis=0), axis=1)
        if len(prism.holes) or len(corners) > 5 or np.ptp(radii) > 1e-4 * radii.max():
            raise OutsideModelError("the paper's method takes a rectangle, or a regular triangle or pentagon")
        if not prism.base - slack <= level < prism.base + prism.height:
            raise OutsideModelError("the paper's method needs a prism that rises from the terminals' level")
        if corners[:, 0].max() > 0:
            raise OutsideModelError("the paper's method needs the prism to one side of the terminals' line")
