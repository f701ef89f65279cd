"""What a picture of a scene shows: one point of the sweep, its cones, and where the sweep moves them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from mcpt.model.arrays import Array
from mcpt.model.frames import directions_at
from mcpt.model.points import Point
from mcpt.model.scene import Terminal
from mcpt.model.sweep import Sweep
from mcpt.plots.style import COLOURS
from mcpt.plots.words import case_label

_CONE_LENGTH = 0.6  # of the range


class DrawnTerminal(NamedTuple):
    """One end of the link."""

    role: str
    label: str
    colour: str
    terminal: Terminal
    cone: Array  # the ends of its rays, by angle off the axis and then about it
    swept: Array  # the places that the sweep moves it to, or a map's outline; empty if it stays

    @property
    def points(self) -> Array:
        return np.vstack([self.terminal.position, self.cone.reshape(-1, 3)])


def typical_point(sweep: Sweep) -> tuple[str, Point]:
    """With its label. It is the first that can run; of a map, a cell well inside."""
    if not sweep.map_axes:
        return case_label(sweep.coords_of(index := sweep.first_runnable())), sweep.checked[index]
    ranges = {index: own.scene.link_range for index, own in sweep.checked.items() if not own.skip}
    wanted = max(ranges.values()) / 3
    index = min(ranges, key=lambda own: abs(ranges[own] - wanted))
    return case_label(sweep.coords_of(index)), sweep.checked[index]


def _swept(sweep: Sweep, role: str, tolerance: float) -> Array:
    places = np.array([getattr(point.scene, role).position for point in sweep.checked.values()])
    if np.ptp(places, axis=0).max() < tolerance:  # as when it steps off a surface
        return np.zeros((0, 3))
    outline = shapely.MultiPoint(places).convex_hull
    if sweep.map_axes and outline.area:
        return np.asarray(shapely.get_coordinates(outline, include_z=True))
    return np.unique(places, axis=0)


def ends_of(sweep: Sweep, point: Point) -> Iterator[DrawnTerminal]:
    labels = {"transmitter": "transmitter and beam", "receiver": "receiver and field of view"}
    link_range = point.scene.link_range
    for (role, label), colour in zip(labels.items(), (COLOURS[1], COLOURS[0]), strict=True):
        terminal = getattr(point.scene, role)
        about, off = np.meshgrid(np.linspace(0, 2 * np.pi, 49), np.linspace(0, terminal.half_angle, 13))
        cone = terminal.position + _CONE_LENGTH * link_range * directions_at(terminal, off, about)
        yield DrawnTerminal(role, label, colour, terminal, cone, _swept(sweep, role, 1e-3 * link_range))


def is_outline(swept: Array) -> bool:
    return len(swept) > 3 and bool((swept[0] == swept[-1]).all())
