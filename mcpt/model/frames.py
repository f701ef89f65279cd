"""Directions in a terminal's own frame."""

import math

import numpy as np

from mcpt.model.arrays import Array, Position
from mcpt.model.scene import Terminal, axis_at, field_at


def frames_at(angles: Array) -> Array:
    """For rows of azimuth and elevation, three unit vectors each: the axis, up and right."""
    axes = np.array([axis_at(*own) for own in angles.tolist()])
    rights = np.array([(math.sin(azimuth), -math.cos(azimuth), 0.0) for azimuth in angles[:, 0].tolist()])
    return np.stack([axes, np.cross(rights, axes), rights], axis=1)


def frame_of(terminal: Terminal) -> Array:
    return np.asarray(frames_at(np.array([[terminal.azimuth, terminal.elevation]]))[0])


def angles_toward(terminal: Terminal, point: Position) -> tuple[float, float]:
    """In radians: from its axis, and about it clockwise from the top."""
    ahead, up, right = (frame_of(terminal) @ np.subtract(point, terminal.position)).tolist()
    return math.atan2(math.hypot(up, right), ahead), math.atan2(right, up) % (2 * math.pi)


def directions_at(terminal: Terminal, off_axis: Array, about_axis: Array) -> Array:
    """Unit vectors along a new last axis, for such angles."""
    aside = np.sin(off_axis)
    local = np.stack([np.cos(off_axis), aside * np.cos(about_axis), aside * np.sin(about_axis)], axis=-1)
    return local @ frame_of(terminal)


def on_craft(
    azimuth: float, elevation: float, heading: float, pitch: float, roll: float
) -> tuple[float, float, float]:
    """For an axis whose angles count from a craft's nose and deck: those in the world, and its top's turn."""
    nose, up, right = frames_at(np.array([[math.pi / 2 - heading, pitch]]))[0]
    up, right = up * math.cos(roll) + right * math.sin(roll), right * math.cos(roll) - up * math.sin(roll)
    x, y, z = (np.array(axis_at(azimuth, elevation)) @ [nose, -right, up]).tolist()
    angles = math.atan2(y, x), math.atan2(z, math.hypot(x, y))
    top = np.array(field_at(azimuth, elevation, 0.0)) @ [nose, -right, up]
    return *angles, math.atan2(top @ field_at(*angles, math.pi / 2), top @ field_at(*angles, 0.0))
