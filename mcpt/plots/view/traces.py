"""The things in the view, as Plotly describes them."""

import html
from collections.abc import Iterator
from typing import Any

import numpy as np

from mcpt.model.arrays import Array, Indices
from mcpt.model.materials import MATERIALS
from mcpt.model.meshes import Mesh
from mcpt.model.scene import Scene
from mcpt.model.surfaces import GROUND, Surface, Surfaces
from mcpt.plots.sites import EARTH
from mcpt.plots.subject import DrawnTerminal, is_outline

Trace = dict[str, Any]

_WALLS = "#c9c9c9", "#7fb8d6", "#d9a27e", "#8fc79a", "#c7a1cf", "#e0cf7a", "#8e9bd1", "#8a8a8a"
_EARTHS = "#8c8463", "#9a906e", "#a89c7a", "#b5a887", "#c2b596", "#cfc2a6", "#dcd0b8", "#e8dfcb"
_HEIGHT_BANDS = [((step + edge) / len(_EARTHS), own) for step, own in enumerate(_EARTHS) for edge in (0, 1)]
_MATT = {"ambient": 0.55, "diffuse": 0.5, "specular": 0.02, "fresnel": 0, "facenormalsepsilon": 0}
_SUN = {"x": -4e4, "y": -6e4, "z": 1e5}


def _coordinates(points: Array) -> Trace:
    return dict(zip("xyz", np.array(points.reshape(-1, 3).T, np.float32, order="C"), strict=True))


def faces(vertices: Array, triangles: Indices, name: str) -> Trace:
    """Plotly reads markup in a name, so it is escaped."""
    indices = dict(zip("ijk", np.array(triangles.T, np.uint32, order="C"), strict=True))
    return {"type": "mesh3d", "name": html.escape(name, quote=False)} | _coordinates(vertices) | indices


def _solid(corners: Array, name: str, colour: str) -> Trace:
    vertices, indices = np.unique(corners.reshape(-1, 3), axis=0, return_inverse=True)
    look = {"color": colour, "flatshading": True, "lighting": _MATT, "lightposition": _SUN}
    return faces(vertices, indices.reshape(-1, 3), name) | look | {"hoverinfo": "x+y+z", "showlegend": True}


def _lines(lines: list[Array], name: str, colour: str, **style: Any) -> Trace:
    gap = np.full((1, 3), np.nan)
    points = _coordinates(np.vstack([part for line in lines for part in (line, gap)]))
    look = {"mode": "lines", "line": {"color": colour, "width": 3} | style, "hoverinfo": "skip"}
    return {"type": "scatter3d", "name": name} | points | look


def _markers(points: Array, name: str, colour: str, size: int) -> Trace:
    look = {"mode": "markers", "marker": {"color": colour, "size": size}, "hoverlabel": {"namelength": -1}}
    return {"type": "scatter3d", "name": name} | _coordinates(points) | look


def _name_of(surface: Surface) -> str:
    index = surface.refractive_index
    keys = {
        "refractive_index": index.real,
        "absorption_index": index.imag,
        "reflectance": surface.reflectance,
        "diffuse_fraction": 0 if index else surface.diffuse_fraction % 1,
    }
    given = {key: value for key, value in keys.items() if value} or {"reflectance": 0}
    words = ", ".join(f"{key.replace('_', ' ')} {value:g}" for key, value in given.items())
    alike = [name for name, material in MATERIALS.items() if material.keys == given]
    return f"{words} (as {' or '.join(alike)})" if alike else words


def obstacles(meshes: list[Mesh], surfaces: Surfaces, notes: list[str]) -> Iterator[Trace]:
    """A colour for each surface, while colours last."""
    if not meshes:
        return
    corners = np.concatenate([mesh.corners for mesh in meshes])
    number_of = {surface: number for number, surface in enumerate(surfaces.distinct)}
    renumbered = np.array([number_of[surface] for surface in surfaces.by_number])
    numbers = renumbered[np.concatenate([mesh.surface_numbers for mesh in meshes])]
    counts = np.bincount(numbers)
    used = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    *colours, last_colour = _WALLS
    for number, colour in zip(used, colours, strict=False):
        yield _solid(corners[numbers == number], _name_of(surfaces.distinct[number]), colour)
    if len(rest := used[len(colours) :]):
        notes.append(f"The {len(rest):,} rarest surfaces share one colour.")
        yield _solid(corners[np.isin(numbers, rest)], "other surfaces", last_colour)


def _rectangle(low: Array, high: Array, height: float) -> Array:
    (west, south), (east, north) = low[:2], high[:2]
    corners = (west, south), (east, south), (east, north), (west, north), (west, south)
    return np.array([(x, y, height) for x, y in corners])


def _sheet(rectangle: Array, name: str, colour: str) -> Trace:
    return _solid(rectangle[[[0, 1, 2], [0, 2, 3]]], name, colour)


def ground(scene: Scene, low: Array, high: Array) -> Iterator[Trace]:
    name = f"{scene.site.ground_name}: {_name_of(scene.surfaces[GROUND])}"
    if terrain := scene.site.terrain:
        solid = _solid(terrain.triangles(*map(np.arange, terrain.heights.shape)), name, EARTH)
        yield solid | {"intensity": solid["z"], "colorscale": _HEIGHT_BANDS, "showscale": False}
    elif scene.site.has_flat_ground:
        yield _sheet(_rectangle(low, high, 0), name, EARTH) | {"opacity": 0.85}  # what is buried shows


def layers(scene: Scene, low: Array, high: Array, is_filled: bool) -> Iterator[Trace]:
    for top, air in scene.air.layers:
        name = f"layer up to {top:g} m: extinction {1000 * air.extinction:.3g}/km"
        rectangle, group = _rectangle(low, high, top), {"legendgroup": name}
        yield _lines([rectangle], name, "#5b7f95", dash="dash") | group
        if is_filled:
            yield _sheet(rectangle, name, "#9ec5dd") | group | {"opacity": 0.25, "showlegend": False}


def terminal(end: DrawnTerminal) -> Iterator[Trace]:
    """The cone is of wire, since the pointer cannot reach through a face."""
    apex, group = np.array([end.terminal.position]), {"legendgroup": end.role}
    ribs = [np.vstack([apex, end.cone[::-1, turn]]) for turn in range(0, end.cone.shape[1] - 1, 6)]
    wires = _lines([*ribs, end.cone[-1]], end.label, end.colour, width=2)
    yield _markers(apex, end.label, end.colour, 6) | group
    yield wires | group | {"showlegend": False}
    if is_outline(end.swept):
        yield _lines([end.swept], f"swept {end.role}", end.colour, width=5)
    elif len(end.swept):
        yield _markers(end.swept, f"swept {end.role}", end.colour, 3)
