"""The cells in which light is counted by its direction of arrival."""

import math
from typing import NamedTuple

import numpy as np

from mcpt.model.curves import Array
from mcpt.model.scene import Terminal
from mcpt.model.site import Point


class Image(NamedTuple):
    """Rings about the receiver's axis, cut into sectors that run clockwise from the top as it sees them."""

    ring_angle: float = 1.0
    rings: int = 0
    sectors: int = 0

    @property
    def cells(self) -> int:
        return self.rings * self.sectors

    def cell_toward(self, receiver: Terminal, point: Point) -> int:
        off_axis, about_axis = angles_toward(receiver, point)
        ring = min(int(off_axis / self.ring_angle), self.rings - 1)
        return ring * self.sectors + int(about_axis / (2 * math.pi) * self.sectors) % self.sectors


NO_IMAGE = Image()


def frame_of(terminal: Terminal) -> Array:
    """Its axis, its up and its right."""
    right = np.array([math.sin(terminal.azimuth), -math.cos(terminal.azimuth), 0.0])
    return np.array([terminal.axis, np.cross(right, terminal.axis), right])


def angles_toward(terminal: Terminal, point: Point) -> tuple[float, float]:
    """From its axis, and about it."""
    ahead, up, right = (frame_of(terminal) @ np.subtract(point, terminal.position)).tolist()
    return math.atan2(math.hypot(up, right), ahead), math.atan2(right, up) % (2 * math.pi)


def directions_at(terminal: Terminal, off_axis: Array, about_axis: Array) -> Array:
    aside = np.sin(off_axis)
    local = np.stack([np.cos(off_axis), aside * np.cos(about_axis), aside * np.sin(about_axis)], axis=-1)
    return local @ frame_of(terminal)
