"""A result's maps, laid on the ground as one flat tile for each cell."""

from collections.abc import Iterator

import numpy as np

from mcpt.model.arrays import Array
from mcpt.model.site import Site
from mcpt.plots import maps
from mcpt.plots.view.thinning import spread_over
from mcpt.plots.view.traces import Trace, faces
from mcpt.plots.words import case_label
from mcpt.results.contents import Contents

_MOST_MAPS = 6
_TILE = np.array([(0, 1, 2), (0, 2, 3)])
_UNLIT = {"ambient": 1, "diffuse": 0, "specular": 0, "fresnel": 0}


def _levels(site: Site, places: Array, receiver_height: float) -> Array:
    """Of the ground; without one, of the meshes under the receiver, or else of the receiver."""
    levels = site.ground_levels(places)
    if (is_missing := np.isnan(levels)).any():
        below = site.mesh_levels(places[is_missing], np.full(is_missing.sum(), receiver_height))
        levels[is_missing] = np.where(np.isnan(below), receiver_height, below)
    return levels


def _tiles(view: maps.View, places: Array, site: Site, receiver_height: float, notes: list[str]) -> Trace:
    shown = np.ix_(*map(spread_over, places.shape[:2]))
    middles = places[shown]
    if middles.size < places.size:
        sizes = [f"{own.shape[1]:,} by {own.shape[0]:,}" for own in (places, middles)]
        notes.append("The map is thinned from {} cells to {}, each with its own value.".format(*sizes))
    loss = view.of("path_loss_db")[shown]
    has_value = np.isfinite(loss)
    if not has_value.all():
        notes.append("The map has gaps where a cell is inside a building, has no light or has yet to run.")
    edges = np.pad(middles, [(1, 1), (1, 1), (0, 0)], "reflect", reflect_type="odd")
    edges = (edges[1:, 1:] + edges[:-1, 1:] + edges[1:, :-1] + edges[:-1, :-1]) / 4
    corners = np.stack([edges[:-1, :-1], edges[:-1, 1:], edges[1:, 1:], edges[1:, :-1]], axis=2)[has_value]
    corners = corners.reshape(-1, 2)
    lift = 1e-3 * np.ptp(middles, axis=(0, 1)).max()  # or the ground would flicker through
    vertices = np.column_stack([corners, _levels(site, corners, receiver_height) + lift])

    columns, text = [*middles.transpose(2, 0, 1), loss], "%{customdata[2]:.2f}"
    if view.model == "mcpt":
        columns, text = [*columns, view.of("path_loss_stderr_db")[shown]], text + " +/- %{customdata[3]:.2f}"
    values = np.repeat(np.dstack(columns)[has_value], 4, axis=0).astype(np.float32)
    doubts = np.repeat(np.where(view.of("converged")[shown], "", ", not converged")[has_value], 4)
    triangles = (4 * np.arange(has_value.sum())[:, None, None] + _TILE).reshape(-1, 3)
    return faces(vertices, triangles, f"{view.model} {case_label(view.others)}".strip()) | {
        "intensity": values[:, 2].copy(),
        "customdata": values,
        "text": doubts.tolist(),
        "hovertemplate": text + " dB%{text}<br>at x = %{customdata[0]:.6~g}, y = %{customdata[1]:.6~g} m"
        "<extra></extra>",
        "coloraxis": "coloraxis",
        "lighting": _UNLIT,
        "showlegend": True,
    }


def draped(result: Contents, site: Site, receiver_height: float, notes: list[str]) -> Iterator[Trace]:
    """The first is shown, and the legend switches to the others."""
    views = sorted(maps.views(result), key=lambda view: view.model != result.main_model)
    if not views or views[0].places() is None:
        notes.append("The result is no map of the receiver's position, so only its scene is drawn.")
        return
    if len(views) > _MOST_MAPS:
        notes.append(f"Of {len(views):,} maps, the first {_MOST_MAPS} are here.")
    for number, view in enumerate(views[:_MOST_MAPS]):
        if places := view.places():
            tiles = _tiles(view, np.dstack(places), site, receiver_height, notes)
            yield tiles | {"visible": "legendonly" if number else True}
