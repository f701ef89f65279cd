"""A site in three dimensions, as one HTML file that needs no network."""

import html
from dataclasses import replace
from typing import Any

import numpy as np

from mcpt.errors import require
from mcpt.model.arrays import Array
from mcpt.model.scene import Scene
from mcpt.model.sweep import Sweep
from mcpt.plots import maps
from mcpt.plots.subject import ends_of, typical_point
from mcpt.plots.view import draping, thinning, traces
from mcpt.results.contents import Contents

_FURTHEST = 20  # sizes of the link; a larger site would leave it a dot
_CONTROLS = {"displaylogo": False, "showSendToCloud": False, "responsive": True}
_PAGE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline';
  img-src data: blob:">
<title>{title}</title>
<style>
body {{ margin: 0; height: 100vh; display: flex; flex-direction: column; font: 14px sans-serif; }}
h1 {{ font-size: 18px; margin: 10px 14px 2px; }}
p {{ margin: 2px 14px; color: #444; }}
body > div {{ flex: 1; min-height: 0; }}
</style>
</head>
<body>
<h1>{title}</h1>
<p>{notes}</p>
<p>Drag to turn, right-drag to move, and scroll to zoom. A click on the legend hides or shows a thing.</p>
{plot}
</body>
</html>
"""


def _box_of(points: Array) -> Array:
    return np.array([points.min(axis=0), points.max(axis=0)])


def _bounds(scene: Scene, link_box: Array, notes: list[str]) -> Array:
    """The corners of what is shown: everything, unless the link would be lost in it."""
    site, middle, size = scene.site, link_box.mean(axis=0), np.ptp(link_box, axis=0).max()
    levels = [top for top, _ in scene.air.layers] + [0.0] * site.has_flat_ground
    levels += [level for prism in site.prisms for level in (prism.base, prism.top)]
    corners = np.vstack([link_box, *(mesh.box for mesh in site.meshes)])
    corners = np.vstack([corners, site.terrain.box]) if site.terrain else corners
    across = _box_of(np.vstack([corners[:, :2], *(prism.rings[0] for prism in site.prisms)]))
    whole = np.column_stack([across, _box_of(np.concatenate([corners[:, 2], levels]))])
    shown = np.clip(whole, middle - _FURTHEST * size, middle + _FURTHEST * size)
    if (shown != whole).any():
        notes.append(f"The site goes on beyond the {_FURTHEST * size:,.0f} m about the link that are drawn.")
    return np.asarray(shown + np.outer([-1, 1], [0.1, 0.1, 0.01]) * size)


def _layout(bounds: Array, link_box: Array, names: list[str], result: Contents | None) -> dict[str, Any]:
    """Plotly's camera measures from the middle of the box, in units that its aspect ratio sets."""
    sides, size = np.ptp(bounds, axis=0), np.ptp(link_box, axis=0).max()
    unit = np.clip(0.7 * sides.max(), 0.9 * size, 2 * size)
    centre = (link_box.mean(axis=0) - bounds.mean(axis=0)) / unit - [0, 0, 0.15]

    def xyz(values: Any) -> dict[str, Any]:
        return dict(zip("xyz", values.tolist(), strict=True))

    scene = {
        f"{axis}axis": {"title": {"text": f"{name} (m)"}, "range": span, "showspikes": False}
        for (axis, span), name in zip(xyz(bounds.T).items(), names, strict=True)
    }
    scene["zaxis"]["nticks"] = 3  # a site is low beside its width
    camera = {"center": xyz(centre), "eye": xyz(centre + np.array([0.95, -1.5, 1.2]))}
    layout: dict[str, Any] = {
        "template": "plotly_white",
        "scene": scene | {"aspectmode": "manual", "aspectratio": xyz(sides / unit), "camera": camera},
        "margin": dict.fromkeys("lrtb", 0),
        "legend": {"x": 0.01, "y": 0.98, "bgcolor": "rgba(255,255,255,0.8)"},
    }
    if result:
        least, most = maps.colour_range(result)
        bar = {"title": {"text": "path loss (dB)", "side": "right"}, "len": 0.6}
        layout["coloraxis"] = {"colorscale": "Viridis", "reversescale": True, "cmin": least, "cmax": most}
        layout["coloraxis"]["colorbar"] = bar
    return layout


def page(sweep: Sweep, result: Contents | None = None) -> tuple[str, list[str]]:
    """The HTML, and notes on what it leaves out, which it shows too."""
    plotly = require("plotly.io", "view", "the 3D view")
    label, point = typical_point(sweep)
    scene, ends, notes = point.scene, list(ends_of(sweep, point)), list[str]()
    if terrain := scene.site.terrain:
        scene = replace(scene, site=replace(scene.site, terrain=thinning.coarse_terrain(terrain, notes)))
    link_box = _box_of(np.vstack([points for end in ends for points in (end.points, end.swept)]))
    low, high = bounds = _bounds(scene, link_box, notes)
    meshes = thinning.obstacles(scene.site, low, high, link_box.mean(axis=0), notes)
    draped = list(draping.draped(result, scene.site, scene.receiver.position[2], notes)) if result else []
    data = [
        *(trace for end in ends for trace in traces.terminal(end)),
        *traces.obstacles(meshes, scene.surfaces, notes),
        *traces.ground(scene, low, high),
        *traces.layers(scene, low, high, is_filled=not draped),
        *draped,
    ]
    layout = _layout(bounds, link_box, ["east", "north", "z"] if point.origin else list("xyz"), result)
    plot = plotly.to_html({"data": data, "layout": layout}, _CONTROLS, full_html=False, div_id="view")
    notes = list(dict.fromkeys(notes))
    said = " ".join([f"The scene at {label}."] * bool(label) + notes)
    return _PAGE.format(title=html.escape(sweep.title or "mcpt"), notes=html.escape(said), plot=plot), notes
