"""A scene from above and from the side, with the beam and the field of view."""

from collections.abc import Callable
from typing import Any

import numpy as np
import shapely
from matplotlib.collections import PatchCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from mcpt.config.study import Study
from mcpt.plots.style import COLOURS, case_label, verbatim
from mcpt.scene.curves import Array
from mcpt.scene.link import Scene, Terminal

_SOLID: dict[str, Any] = {"facecolor": "0.78", "edgecolor": "0.35", "linewidth": 0.6}


def _cone(terminal: Terminal, length: float) -> Array:
    """Points that outline a cone with a round end, its apex first."""
    axis, across = np.array(terminal.axis), np.array([-np.sin(terminal.azimuth), np.cos(terminal.azimuth), 0])
    polar, turn = np.meshgrid(np.linspace(0, terminal.half_angle, 16), np.linspace(0, 2 * np.pi, 72))
    local = np.stack([np.cos(polar), np.sin(polar) * np.cos(turn), np.sin(polar) * np.sin(turn)], axis=-1)
    tips = length * local.reshape(-1, 3) @ np.array([axis, across, np.cross(axis, across)])
    return np.vstack([np.zeros(3), tips]) + terminal.position


def _draw_terminals(axes: Any, scene: Scene, project: Callable[[Array], Array], labelled: bool) -> Array:
    """Returns the points drawn."""
    shown = []
    roles = (
        (scene.transmitter, "transmitter and beam", COLOURS[1]),
        (scene.receiver, "receiver and field of view", COLOURS[0]),
    )
    for terminal, label, colour in roles:
        points = project(_cone(terminal, 0.75 * scene.link_range))
        outline = shapely.get_coordinates(shapely.MultiPoint(points).convex_hull)
        axes.fill(*outline.T, color=colour, alpha=0.22, linewidth=0.8, zorder=3)
        axes.plot(
            *points[:2].T, "o--", color=colour, markevery=[0], markersize=6, zorder=4, label=label * labelled
        )
        shown.append(points)
    return np.vstack(shown)


def _frame(axes: Any, points: Array, floor: float = -np.inf) -> None:
    low, high = points.min(axis=0), points.max(axis=0)
    size = 1.15 * (high - low).max()
    left, bottom = (low + high - size) / 2
    bottom = max(bottom, floor - 0.08 * size)
    axes.set(xlim=(left, left + size), ylim=(bottom, bottom + size), aspect="equal")


def draw(figure: Figure, study: Study) -> None:
    coords, point = study.first_runnable()
    scene, prisms = point.scene, point.scene.site.prisms
    figure.set_size_inches(9, 5.6)
    above, side = figure.subplots(1, 2)

    footprints = [
        [Path(np.vstack([ring, ring[:1]]), closed=True) for ring in prism.rings] for prism in prisms
    ]
    above.add_collection(
        PatchCollection([PathPatch(Path.make_compound_path(*f)) for f in footprints], **_SOLID)
    )
    shown = _draw_terminals(above, scene, lambda points: points[:, :2], labelled=True)
    corners = np.vstack([shown, *(prism.rings[0] for prism in prisms)])
    is_near = np.abs(corners - shown.mean(axis=0)).max(axis=1) < 2.2 * scene.link_range
    _frame(above, corners[is_near])
    above.set(xlabel="x (m)", ylabel="y (m)", title="from above")

    origin = np.array(scene.receiver.position[:2])
    toward = scene.transmitter.position[:2] - origin
    toward = toward / np.hypot(*toward) if toward.any() else np.array([1.0, 0.0])
    silhouettes = []
    for prism in prisms:
        along, aside = ((prism.rings[0] - origin) @ [[toward[0], -toward[1]], [toward[1], toward[0]]]).T
        if aside.min() < scene.link_range and aside.max() > -scene.link_range:
            near, far = along.min(), along.max()
            silhouettes.append([(near, prism.base), (far, prism.base), (far, prism.top), (near, prism.top)])
    side.add_collection(PolyCollection(silhouettes, alpha=0.45, **_SOLID))
    shown = _draw_terminals(
        side, scene, lambda p: np.column_stack([(p[:, :2] - origin) @ toward, p[:, 2]]), labelled=False
    )
    _frame(side, shown, min(shown[:, 1].min(), 0))
    if scene.site.ground:
        side.axhspan(min(side.get_ylim()[0], 0), 0, color="#a08c6e", alpha=0.5, linewidth=0, label="ground")
    side.set(xlabel="from the receiver toward the transmitter (m)", ylabel="z (m)", title="from the side")
    at = verbatim(f"at {case_label(coords)}", width=100) if coords else None
    figure.legend(loc="outside lower center", ncols=3, title=at)
