"""One check of the assembled scene. Most wrong sites are sound files in the wrong relation."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from mcpt.config.footing import LEEWAY_M, misplaced_terminals
from mcpt.config.points import ConfiguredPoint
from mcpt.model.arrays import Array
from mcpt.model.meshes import Mesh
from mcpt.model.points import Origin
from mcpt.model.prisms import Prism
from mcpt.model.site import Site
from mcpt.model.terrain import Terrain
from mcpt.readers.projection import east_north
from mcpt.text import counted, listed

_MOST_SAMPLES = 2000  # of a mesh's corners, or of buildings
_MOUNTAIN_M = 800.0  # where the air is a tenth thinner


def _sample(items: Any) -> Any:
    return items[:: len(items) // _MOST_SAMPLES + 1]


def _mesh_against_ground(mesh: Mesh, site: Site) -> Iterator[str]:
    points = _sample(mesh.corners).reshape(-1, 3)
    heights = points[:, 2] - site.ground_levels(points[:, :2])
    if not len(heights := heights[np.isfinite(heights)]):
        return
    mend = "move it by offset_m, and see that its up and unit are right"
    if np.mean(heights < -0.01) > 0.9 and heights.min() < -LEEWAY_M:
        yield f"{mesh.name}: is buried, reaching {-heights.min():.4g} m below the {site.ground_name}; {mend}"
    elif heights.min() > LEEWAY_M and not mesh.is_placed_by_hand and not _rests_on_another(mesh, site):
        yield f"{mesh.name}: floats {heights.min():.4g} m above the {site.ground_name}; {mend}"


def _rests_on_another(mesh: Mesh, site: Site) -> bool:
    tops = [other.box[1][2] for other in site.meshes if other.box[0][2] < mesh.box[0][2]]
    return max([*tops, *(prism.top for prism in site.prisms)], default=-math.inf) > mesh.box[0][2] - LEEWAY_M


def _stand_on_own_roofs(buildings: list[Prism], terrain: Terrain) -> bool:
    """Whether the raster is much higher within most footprints than a little outside them."""
    import shapely

    raised = []
    for prism in buildings[:: len(buildings) // 50 + 1]:
        outline = shapely.Polygon(prism.rings[0], prism.rings[1:])
        around = shapely.get_coordinates(outline.buffer(2 * terrain.cell_size, join_style="bevel").exterior)
        inside, *outside = terrain.heights_at(
            np.vstack([shapely.get_coordinates(outline.representative_point()), around])
        )
        if np.isfinite(outside).any():
            raised.append(inside - np.nanmedian(outside) > max(0.5 * (prism.top - prism.base), LEEWAY_M))
    return bool(raised) and bool(np.mean(raised) > 0.5)


def buildings_against_terrain(
    name: str, buildings: list[Prism], levels: Array, terrain: Terrain, may_be_elevations: bool
) -> Iterator[str]:
    """For those of one file, before they are stood on their `levels`."""
    tops, is_on = np.array([prism.top for prism in buildings]), np.isfinite(levels)
    if not is_on.any():
        return
    if (
        may_be_elevations
        and np.mean(tops[is_on] > levels[is_on]) > 0.95
        and np.median(levels[is_on] / tops[is_on]) > 0.6
        and np.median(levels[is_on]) > 10
    ):
        yield (
            f"{name}: its heights all lie a little above the terrain's elevation, as if from sea level; "
            "set above_ground: false if they are, or else above_ground: true"
        )
    elif _stand_on_own_roofs(buildings, terrain):
        yield (
            f"{name}: its buildings stand on their own roofs, as {terrain.name} seems to hold them already; "
            "use a raster of the bare ground, or leave the footprints out"
        )


def _solids(site: Site) -> Iterator[str]:
    for mesh in site.meshes:
        yield from _mesh_against_ground(mesh, site)
    if site.has_flat_ground and (buried := [prism.name for prism in site.prisms if prism.top <= 0]):
        yield f"{counted(len(buried), 'obstacle')} buried in the ground; check base_m: {listed(buried)}"


def _air(point: ConfiguredPoint) -> Iterator[str]:
    site, keys = point.scene.site, point.sections.atmosphere
    if site.terrain or site.has_flat_ground:
        floor = site.terrain.box[0][2] if site.terrain else 0.0
        for index, (top, _) in enumerate(point.scene.air.layers):
            if top <= floor and (site.terrain or top < floor):
                yield (
                    f"atmosphere.layers.{index}: its top_m of {top:g} is below all the {site.ground_name}, "
                    f"which starts at z = {floor:.5g} m; raise it, or set its above_ground: true"
                )
    altitude = float(site.ground_levels(np.array([point.scene.receiver.position[:2]]))[0])
    has_pressure = any(own.pressure_hpa or own.rayleigh_per_km is not None for own in (keys, *keys.layers))
    if altitude > _MOUNTAIN_M and (keys.wavelength_nm or point.scene.air.absorbers) and not has_pressure:
        usual = 1013.25 * max(1 - 2.25577e-5 * altitude, 0) ** 5.25588
        yield (
            f"atmosphere: has sea-level pressure, but the terrain is at {altitude:.4g} m; "
            f"set pressure_hpa, to about {usual:.0f}"
        )


def _origins(point: ConfiguredPoint) -> Iterator[str]:
    """Files with coordinates are laid out about their own origin, if they have one."""
    named = [("origin", point.origin)] if point.origin else []
    for index, keys in enumerate(point.sections.obstacles):
        if getattr(keys, "origin", None) and (keys.shape != "mesh" or keys.crs):
            named.append(
                (f"obstacles.{index}.origin", Origin(keys.origin.longitude_deg, keys.origin.latitude_deg))
            )
    places = np.array([origin for _, origin in named]).reshape(-1, 2)
    for (name, _), place in zip(named[1:], places[1:], strict=True):
        if not np.hypot(*east_north(place[None], Origin(*places[0]))[0]) < 0.01:
            yield f"{name}: differs from {named[0][0]}, which shifts parts of the site apart; keep one"


def misplaced(point: ConfiguredPoint) -> Iterator[str]:
    yield from _solids(point.scene.site)
    yield from misplaced_terminals(point)
    yield from _air(point)
    yield from _origins(point)
