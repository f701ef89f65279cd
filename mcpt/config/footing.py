"""Warnings about what a terminal's height counts from."""

import math
from collections.abc import Iterator

import numpy as np

from mcpt.config.points import ConfiguredPoint
from mcpt.model.arrays import Array
from mcpt.model.scene import ROLES
from mcpt.model.site import Site

LEEWAY_M = 2.0
_REACH_M = 30.0  # within which a passage opens to the sky
_SEA_BED_M = -10.0  # polders lie higher
_LOWLAND_M = 20.0  # on which a mast may be as tall as the ground is high
_MOST_FLOORS = 8


def _free_distances(site: Site, place: Array, directions: Array) -> Array:
    """Along level directions to the nearest triangle, up to the reach."""
    free, reach = np.full(len(directions), _REACH_M), np.array([_REACH_M, _REACH_M, 0])
    for mesh in site.meshes:
        is_near = (mesh.corners.min(axis=1) <= place + reach).all(axis=1)
        is_near &= (mesh.corners.max(axis=1) >= place - reach).all(axis=1)
        first, second, third = (mesh.corners[is_near] - place).transpose(1, 0, 2)
        # A ray from 0 meets a triangle if it is a sum of the corners with positive weights.
        weights = (
            np.array([np.cross(second, third), np.cross(third, first), np.cross(first, second)])
            @ directions.T
        )
        volumes = np.einsum("ij,ij->i", first, np.cross(second, third))[:, None]
        with np.errstate(all="ignore"):
            distances = np.where((weights * volumes >= 0).all(axis=0), volumes / weights.sum(axis=0), np.inf)
        free = np.minimum(free, np.where(distances > 0, distances, np.inf).min(axis=0, initial=np.inf))
    return free


def _is_outdoors(site: Site, place: Array) -> bool:
    """Whether a level line leads from a place under a mesh to one under the sky, as from an arch."""
    turns = np.linspace(0, 2 * np.pi, 16, endpoint=False) + 0.01
    directions = np.column_stack([np.cos(turns), np.sin(turns), 0 * turns])
    ends = directions * _free_distances(site, place, directions)[:, None]
    places = place + np.vstack([0.5 * ends, 0.95 * ends])
    return not (site.mesh_levels(places[:, :2]) > place[2]).all()


def _floor(site: Site, place: Array, top: Array) -> float:
    """The lowest level of the meshes that has room above it; NaN if that is their top."""
    floor = np.array([np.nan])
    for _ in range(_MOST_FLOORS):
        if not np.isfinite(top := site.mesh_levels(place, below=top - LEEWAY_M))[0]:
            break
        floor = top
    return float(floor[0])


def _on_a_mesh(site: Site, role: str, position: Array, is_confirmed: bool) -> Iterator[str]:
    """The height counts from the highest mesh, which may be a roof over the place that was meant."""
    place = position[None, :2]
    top = site.mesh_levels(place)
    if math.isnan(floor := _floor(site, place, top)):
        return
    cause = f"its height counts from the highest mesh there, at z = {top[0]:.4g} m, though"
    mend = "set above_ground: false to count from z = 0"
    if not is_confirmed:
        yield f"{role}.location: {cause} another lies at z = {floor:.4g} m; {mend}, or true"
    elif _is_outdoors(site, np.append(place, floor + 0.5 * LEEWAY_M)):
        yield f"{role}.above_ground: {cause} there is open air over z = {floor:.4g} m; {mend}"


def _on_terrain(point: ConfiguredPoint, role: str, position: Array, is_confirmed: bool) -> Iterator[str]:
    level = float(point.scene.site.ground_levels(position[None, :2])[0])
    height = position[2] - level
    if level < _SEA_BED_M and point.origin and position[2] < 0:
        yield (
            f"{role}: stands on terrain at z = {level:.4g} m, which may be the sea bed; for a height above "
            "sea level set above_ground: false, and raise the raster's water to 0"
        )
    elif not is_confirmed and level > _LOWLAND_M and 0.9 * level < height < 1.5 * level:
        yield (
            f"{role}.location: its height is near the terrain's elevation, as if from sea level; "
            "set above_ground: false if it is, or else above_ground: true"
        )


def misplaced_terminals(point: ConfiguredPoint) -> Iterator[str]:
    site, ends = point.scene.site, np.array([getattr(point.scene, role).position for role in ROLES])
    has_roof = np.zeros(2, bool) if site.terrain else site.mesh_levels(ends[:, :2]) > ends[:, 2]
    for role, position, is_covered in zip(ROLES, ends, has_roof, strict=True):
        keys = getattr(point.sections, role)
        if not (keys.location if keys.above_ground is None else keys.above_ground):
            continue
        if site.terrain:
            yield from _on_terrain(point, role, position, bool(keys.above_ground))
        elif not site.has_flat_ground and site.meshes:
            yield from _on_a_mesh(site, role, position, bool(keys.above_ground))
        elif keys.above_ground and not site.has_flat_ground:
            yield f"{role}.above_ground: has no effect, as there is no ground, elevation_file or mesh"
        elif keys.above_ground and is_covered and not _is_outdoors(site, position):
            yield (
                f"{role}.above_ground: counts from the ground at z = 0, and the {role} is under a mesh; "
                "remove the ground section to count from the mesh"
            )
    if (
        has_roof.all()
        and not site.has_flat_ground
        and not (site.mesh_levels(ends[:, :2], below=ends[:, 2]) > -math.inf).any()
    ):
        yield (
            "both terminals are under a mesh, with nothing beneath them; "
            "if it is their ground, set above_ground: true"
        )
