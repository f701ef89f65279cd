"""A scene from above, and in the upright section through both terminals."""

from typing import Any

import numpy as np
import shapely
from matplotlib.collections import LineCollection, PolyCollection

from mcpt.model.arrays import Array
from mcpt.model.scene import Scene
from mcpt.model.sweep import Sweep
from mcpt.plots import parts, sites
from mcpt.plots.canvas import Canvas
from mcpt.plots.style import verbatim
from mcpt.plots.subject import DrawnTerminal, ends_of, is_outline, typical_point


def _draw_end(axes: Any, end: DrawnTerminal, points: Array, label: str = "") -> None:
    """`points` are those of the end, as this view has them."""
    outline = shapely.get_coordinates(shapely.MultiPoint(points).convex_hull)
    axes.fill(*outline.T, color=end.colour, alpha=0.22, linewidth=0.8, zorder=3)
    axes.plot(*points[:2].T, "o--", color=end.colour, markevery=[0], markersize=6, zorder=4, label=label)


def _draw_above(axes: Any, scene: Scene, ends: list[DrawnTerminal]) -> None:
    site = scene.site
    for end in ends:
        _draw_end(axes, end, end.points[:, :2], end.label)
        if len(end.swept):
            style = ":" if is_outline(end.swept) else "+"
            axes.plot(*end.swept[:, :2].T, style, color=end.colour, zorder=4, label=f"swept {end.role}")
    shown = np.vstack([points[:, :2] for end in ends for points in (end.points, end.swept)])
    corners = np.vstack(
        [shown, *(p.rings[0] for p in site.prisms), *(np.array(m.box)[:, :2] for m in site.meshes)]
    )
    reach = (1.0 if site.is_large else 2.2) * scene.link_range
    framed = np.vstack([shown, corners[np.abs(corners - shown.mean(axis=0)).max(axis=1) < reach]])
    middle, half = (framed.min(axis=0) + framed.max(axis=0)) / 2, 0.56 * np.ptp(framed, axis=0).max()
    sites.draw_from_above(axes, site, middle - half, middle + half)
    x, y = np.column_stack([middle - half, middle + half])
    axes.set(xlabel="x (m)", ylabel="y (m)", title="from above", xlim=x, ylim=y, aspect="equal")


class _Section:
    """Its coordinates run from the receiver toward the transmitter, to the left of that, and up."""

    def __init__(self, scene: Scene) -> None:
        self._site, self._origin = scene.site, np.array([*scene.receiver.position[:2], 0])
        toward = scene.transmitter.position[:2] - self._origin[:2]
        distance = float(np.hypot(*toward))
        x, y = toward / distance if distance else (1, 0)
        self._frame = np.array([[x, -y, 0], [y, x, 0], [0, 0, 1]])
        self.span = -0.2 * scene.link_range, distance + 0.2 * scene.link_range

    def of(self, points: Array) -> Array:
        return np.asarray((points - self._origin[: points.shape[-1]]) @ self._frame[: points.shape[-1]])

    def through_prisms(self, depth: float) -> Array:
        """The rectangles that they fill within some depth of the plane."""
        strip = shapely.box(self.span[0], -depth, self.span[1], depth)
        low, high = np.reshape(strip.bounds, (2, 2))
        rectangles = []
        for prism in self._site.prisms:
            if sites.overlaps(self.of(prism.rings[0]), low, high):
                outline, *holes = (self.of(ring)[:, :2] for ring in prism.rings)
                cut = shapely.get_parts(shapely.Polygon(outline, holes).buffer(0) & strip)
                for near, _, far, _ in shapely.bounds(cut[~shapely.is_empty(cut)]):
                    rectangles += [(near, prism.base), (far, prism.base), (far, prism.top), (near, prism.top)]
        return np.reshape(rectangles, (-1, 4, 2))

    def through_meshes(self) -> Array:
        """The segments in which the plane cuts their triangles."""
        segments = [np.zeros((0, 2, 2))]
        for mesh in self._site.meshes:
            starts = self.of(mesh.corners)
            stops = np.roll(starts, 1, axis=1)
            crosses = (starts[..., 1] > 0) != (stops[..., 1] > 0)  # two edges of a triangle, or none
            start, stop = starts[crosses], stops[crosses]
            cuts = start + (stop - start) * (start[:, 1] / (start[:, 1] - stop[:, 1]))[:, None]
            segments.append(cuts[:, ::2].reshape(-1, 2, 2))
        every = np.concatenate(segments)
        return every[(every[..., 0].max(axis=1) > self.span[0]) & (every[..., 0].min(axis=1) < self.span[1])]

    def through_ground(self) -> Array:
        along = np.linspace(*self.span, 400)
        levels = self._site.ground_levels(self._origin[:2] + along[:, None] * self._frame[:2, 0])
        return np.column_stack([along, levels])


def _draw_section(axes: Any, scene: Scene, ends: list[DrawnTerminal]) -> None:
    section, size = _Section(scene), scene.link_range
    prisms, meshes = section.through_prisms(1e-6 * size), section.through_meshes()
    ground = section.through_ground()
    if not scene.site.is_large:  # in a town they would hide each other
        axes.add_collection(PolyCollection(list(section.through_prisms(size)), alpha=0.25, **sites.SOLID))
    axes.add_collection(PolyCollection(list(prisms), **sites.SOLID))
    axes.add_collection(LineCollection(list(meshes), color=sites.SOLID["edgecolor"], linewidth=1))
    for end in ends:
        _draw_end(axes, end, section.of(end.points)[:, ::2])

    own = [end.terminal.position[2] for end in ends]
    heights = np.concatenate([own, prisms[..., 1].ravel(), meshes[..., 1].ravel(), ground[:, 1]])
    bottom = max(np.nanmin(heights), min(own) - size) - 0.08 * size
    top = max(min(np.nanmax(heights), max(own) + size) + 0.1 * size, bottom + 0.5 * size)
    if np.isfinite(ground[:, 1]).any():
        along, levels = ground.T
        floor = np.minimum(bottom, levels)
        axes.fill_between(along, floor, levels, color=sites.EARTH, linewidth=0, label="ground", zorder=2)
    for number, (height, _) in enumerate(scene.air.layers):
        axes.axhline(height, color="0.4", linewidth=0.7, ls=":", label="" if number else "top of a layer")
    axes.set(xlim=section.span, ylim=(bottom, top), aspect="equal", title="section through both terminals")
    axes.set(xlabel="from the receiver toward the transmitter (m)", ylabel="z (m)")


def draw(canvas: Canvas, sweep: Sweep) -> None:
    label, point = typical_point(sweep)
    ends, has_tables = (
        list(ends_of(sweep, point)),
        parts.has_tables(point.scene) and not (canvas.given or canvas.is_narrow),
    )
    canvas.suggest_size(10.5, 8.4 if has_tables else 5.6)
    if has_tables:
        upper, lower = canvas.figure.subfigures(2, height_ratios=(2, 1))
        panels = upper.subplots(1, 2)
        parts.draw(lower.subplots(1, 3), point.scene)
    else:
        panels = canvas.panels(2)
    for axes, draw_view in zip(panels, (_draw_above, _draw_section), strict=False):
        draw_view(axes, point.scene, ends)
    entries = [entry for axes in panels for entry in zip(*axes.get_legend_handles_labels(), strict=True)]
    canvas.legend(
        entries,
        verbatim(f"at {label}", width=50 if canvas.is_narrow else 100) if label else None,
        is_below=True,
    )
