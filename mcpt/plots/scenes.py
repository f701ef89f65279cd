"""A scene from above and from the side, with the beam and the field of view."""

from collections.abc import Callable
from typing import Any

import numpy as np
import shapely
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from mcpt.config.study import Study
from mcpt.plots import parts, sites
from mcpt.plots.style import COLOURS, case_label, verbatim
from mcpt.scene.curves import Array
from mcpt.scene.link import Scene, Terminal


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


def _draw_above(axes: Any, scene: Scene) -> None:
    site = scene.site
    shown = _draw_terminals(axes, scene, lambda points: points[:, :2], labelled=True)
    corners = np.vstack(
        [shown, *(p.rings[0] for p in site.prisms), *(np.array(m.box)[:, :2] for m in site.meshes)]
    )
    reach = (1.0 if site.is_large else 2.2) * scene.link_range
    is_near = np.abs(corners - shown.mean(axis=0)).max(axis=1) < reach
    _frame(axes, np.vstack([shown, corners[is_near]]))
    limits = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
    sites.draw_from_above(axes, site, *np.array(list(limits.values())).T)
    axes.set(xlabel="x (m)", ylabel="y (m)", title="from above", **limits)


def _draw_side(axes: Any, scene: Scene) -> None:
    """Of a large site, only what lies along the line between the terminals."""
    site, origin = scene.site, np.array(scene.receiver.position[:2])
    toward = scene.transmitter.position[:2] - origin
    toward = toward / np.hypot(*toward) if toward.any() else np.array([1.0, 0.0])
    frame = [[toward[0], -toward[1]], [toward[1], toward[0]]]
    depth = scene.link_range * (0.03 if site.is_large else 1)
    low, high = np.array([[-2 * scene.link_range, -depth], [3 * scene.link_range, depth]])
    silhouettes = []
    for prism in site.prisms:
        if sites.overlaps(outline := (prism.rings[0] - origin) @ frame, low, high):
            near, far = outline[:, 0].min(), outline[:, 0].max()
            silhouettes.append([(near, prism.base), (far, prism.base), (far, prism.top), (near, prism.top)])
    axes.add_collection(PolyCollection(silhouettes, alpha=0.45, **sites.SOLID))
    for mesh in site.meshes:
        flat = (mesh.corners[..., :2] - origin) @ frame
        triangles = np.dstack([flat[..., 0], mesh.corners[..., 2]])[sites.overlaps(flat, low, high)]
        axes.add_collection(PolyCollection(list(triangles), color="0.75", linewidth=0.3, rasterized=True))
    shown = _draw_terminals(
        axes, scene, lambda p: np.column_stack([(p[:, :2] - origin) @ toward, p[:, 2]]), labelled=False
    )
    lowest = shown[:, 1].min()
    _frame(axes, shown, max(lowest, site.terrain.box[0][2]) if site.terrain else min(lowest, 0))
    (left, right), floor = axes.get_xlim(), axes.get_ylim()[0]
    along = np.linspace(left, right, 400)
    if site.has_flat_ground or site.terrain:
        level = site.terrain.heights_at(origin + along[:, None] * toward) if site.terrain else 0 * along
        axes.fill_between(
            along, np.minimum(floor, level), level, color="#c9bda9", linewidth=0, label="ground", zorder=2
        )
    for top, _ in scene.air.layers:
        axes.axhline(
            top,
            color="0.4",
            linewidth=0.7,
            linestyle=":",
            label="top of a layer" * (top == scene.air.layers[0][0]),
        )
    axes.set(xlabel="from the receiver toward the transmitter (m)", ylabel="z (m)", title="from the side")


def draw(figure: Figure, study: Study) -> None:
    coords, point = study.first_runnable()
    has_tables = parts.has_tables(point.scene)
    figure.set_size_inches(10, 8.4 if has_tables else 5.6)
    rows: Any = figure.subfigures(2, height_ratios=(2, 1)) if has_tables else [figure]
    panels = rows[0].subplots(1, 2)
    _draw_above(panels[0], point.scene)
    _draw_side(panels[1], point.scene)
    entries = [entry for axes in panels for entry in zip(*axes.get_legend_handles_labels(), strict=True)]
    if has_tables:
        parts.draw(rows[1], point.scene)
    at = verbatim(f"at {case_label(coords)}", width=100) if coords else None
    figure.legend(*zip(*entries, strict=True), loc="outside lower center", ncols=4, title=at)
