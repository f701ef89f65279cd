"""From the keys of obstacles and the ground to a site."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from mcpt import limits
from mcpt.config.files import Files
from mcpt.config.schema import site as schema
from mcpt.config.tree import Path
from mcpt.config.validation import SectionError
from mcpt.errors import InputError
from mcpt.readers import footprints, meshes, rasters
from mcpt.readers.projection import Origin
from mcpt.scene import prisms
from mcpt.scene.meshes import Mesh
from mcpt.scene.prisms import Prism, Surface
from mcpt.scene.site import Site
from mcpt.text import counted, listed

Solid = Prism | Mesh
NEEDS_ORIGIN = "needs origin: {longitude_deg: ..., latitude_deg: ...}, the place that is x = y = 0"


def origin_of(keys: schema.Origin | None) -> Origin | None:
    return Origin(keys.longitude_deg, keys.latitude_deg) if keys else None


def _surface(keys: schema.Surface) -> Surface:
    return Surface(keys.reflectance, keys.diffuse_fraction, keys.specular_exponent)


def _prism(keys: Any, index: int) -> Prism:
    if isinstance(keys, schema.Polygon):
        try:
            rings = prisms.polygon(keys.vertices_m, keys.holes_m)
        except ValueError as error:
            raise SectionError([(("obstacles", index, "vertices_m"), str(error))]) from None
    elif isinstance(keys, schema.Rectangle):
        rings = (
            prisms.rectangle(keys.center_m, keys.length_m, keys.depth_m, math.radians(keys.orientation_deg)),
        )
    else:
        radius = keys.radius_m or prisms.radius_from_side(keys.shape, keys.side_m)
        rings = (prisms.regular(keys.shape, keys.center_m, radius, math.radians(keys.orientation_deg)),)
    name = f"obstacles.{index} ({keys.name or keys.shape})"
    return Prism(name, keys.shape, rings, keys.base_m, keys.base_m + keys.height_m, _surface(keys.surface))


def _on_terrain(buildings: list[Prism], terrain: Mesh, warnings: list[str]) -> list[Prism]:
    """Heights count from the lowest corner, and a building that starts at 0 goes on into the hill."""
    outlines = [prism.rings[0] for prism in buildings]
    starts = np.cumsum([0, *map(len, outlines[:-1])])
    levels = np.fmin.reduceat(terrain.heights_at(np.concatenate(outlines)), starts).tolist()
    if outside := [prism.name for prism, level in zip(buildings, levels, strict=True) if math.isnan(level)]:
        warnings.append(
            f"{counted(len(outside), 'obstacle')} outside the elevation raster, left out: {listed(outside)}"
        )
    floor = terrain.box[0][2] - 1
    return [
        replace(prism, base=level + prism.base if prism.base else floor, top=level + prism.top)
        for prism, level in zip(buildings, levels, strict=True)
        if not math.isnan(level)
    ]


class SiteBuilder:
    def __init__(self, files: Files) -> None:
        self._files = files
        self.extents: dict[Any, tuple[str, Any]] = {}  # per file, the boxes of what is in it
        self._solids_built = 0

    def _buildings(self, keys: schema.Footprints, path: Path, origin: Origin | None) -> list[Solid]:
        if origin is None:
            raise SectionError([((*path[:2], "origin"), f"missing; this file {NEEDS_ORIGIN}")])
        options = footprints.Options(
            origin,
            keys.height_property,
            keys.height_unit,
            keys.storey_height_m,
            keys.default_height_m,
            keys.crs,
            keys.layer,
        )
        found, account = self._files.read(path, keys.file, footprints.read_footprints, options)
        self._files.accounts.append(f"{keys.file}: {account}")
        if found and (keys.file, origin) not in self.extents:
            boxes = [(f.rings[0].min(axis=0), f.rings[0].max(axis=0)) for f in found]
            self.extents[keys.file, origin] = keys.file, np.array(boxes)
        surface, base = _surface(keys.surface), keys.base_m
        return [
            Prism(f"{f.label} of {keys.file}", "polygon", f.rings, base + f.base, base + f.top, surface)
            for f in found
        ]

    def _mesh(self, keys: schema.Mesh, path: Path, origin: Origin | None) -> list[Solid]:
        if keys.crs and origin is None:
            raise SectionError([((*path[:2], "crs"), NEEDS_ORIGIN)])
        options = meshes.Options(
            keys.up, keys.unit, keys.crs, origin if keys.crs else None, tuple(keys.surfaces)
        )
        corners, surface_of, account = self._files.read(path, keys.file, meshes.read_mesh, options)
        self._files.accounts.append(f"{keys.file}: {account}")
        self._solids_built += len(corners) // 10
        shift = np.add(keys.offset_m, (0, 0, keys.base_m))
        surfaces = tuple(map(_surface, (*keys.surfaces.values(), keys.surface)))
        mesh = Mesh(keys.name or keys.file, corners + shift if shift.any() else corners, surfaces, surface_of)
        self.extents[keys.file, origin, keys.offset_m] = keys.file, np.array([mesh.box])[..., :2]
        return [mesh]

    def obstacles(self, entries: list[Any], origin: Origin | None) -> tuple[Solid, ...]:
        built: list[Solid] = []
        faults = []
        for index, keys in enumerate(entries):
            try:
                if isinstance(keys, schema.FileObstacle):
                    read: Any = self._mesh if isinstance(keys, schema.Mesh) else self._buildings
                    built += read(keys, ("obstacles", index, "file"), origin_of(keys.origin) or origin)
                else:
                    built.append(_prism(keys, index))
            except SectionError as error:
                faults += error.faults
            if len(built) > limits.OBSTACLES:
                raise SectionError(
                    [(("obstacles",), f"more than the limit of {limits.OBSTACLES:,} obstacles")]
                )
        if sum(len(solid.corners) for solid in built if isinstance(solid, Mesh)) > limits.TRIANGLES:
            faults.append((("obstacles",), f"more than the limit of {limits.TRIANGLES:,} triangles"))
        self._solids_built += len(built)
        if self._solids_built > limits.OBSTACLES_IN_SWEEP:
            raise InputError(
                f"the sweep builds more than the limit of {limits.OBSTACLES_IN_SWEEP:,} obstacles"
            )
        if faults:
            raise SectionError(faults)
        return tuple(built)

    def ground(self, keys: schema.Ground, origin: Origin | None) -> Surface | Mesh:
        if not keys.elevation_file:
            return _surface(keys.surface)
        options = rasters.Options(origin, keys.crs, keys.elevation_unit, keys.radius_m)
        corners = self._files.read(
            ("ground", "elevation_file"), keys.elevation_file, rasters.read_terrain, options
        )
        return Mesh(keys.elevation_file, corners, (_surface(keys.surface),), np.zeros(len(corners), np.int64))

    def site(self, solids: tuple[Solid, ...], ground: Surface | Mesh | None) -> Site:
        buildings = [solid for solid in solids if isinstance(solid, Prism)]
        own_meshes = tuple(solid for solid in solids if isinstance(solid, Mesh))
        if not isinstance(ground, Mesh):
            return Site(tuple(buildings), ground, own_meshes)
        standing = _on_terrain(buildings, ground, self._files.warnings) if buildings else []
        return Site(tuple(standing), None, own_meshes, ground)
