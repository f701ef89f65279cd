"""From the keys of obstacles and the ground to a site. A reader is imported when a file needs it."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from mcpt import limits
from mcpt.config.assembly import buildings_against_terrain
from mcpt.config.files import Files, label_of
from mcpt.config.patterns import is_pattern
from mcpt.config.recent import Recent
from mcpt.config.schema import site as schema
from mcpt.config.tree import Fault, KeyPath, Numbers
from mcpt.config.validation import SectionError
from mcpt.model import prisms
from mcpt.model.arrays import Array, Indices
from mcpt.model.meshes import Mesh
from mcpt.model.points import Origin
from mcpt.model.prisms import Prism
from mcpt.model.site import Site
from mcpt.model.surfaces import BLACK, GROUND, Surface, Surfaces
from mcpt.model.terrain import Terrain
from mcpt.readers.projection import east_north
from mcpt.text import counted, listed

_SITES_KEPT = 32
NEEDS_ORIGIN = "needs origin: {longitude_deg: ..., latitude_deg: ...}, the place that is x = y = 0"


def origin_of(keys: schema.OriginKeys | None) -> Origin | None:
    return Origin(keys.longitude_deg, keys.latitude_deg) if keys else None


def _surface(keys: schema.SurfaceKeys) -> Surface:
    index = complex(keys.refractive_index or 0, keys.absorption_index)
    return Surface(keys.reflectance, keys.diffuse_fraction, keys.specular_exponent, index)


def surface_keys(keys: Any) -> list[schema.SurfaceKeys]:
    """Of one obstacle, in the order of their numbers."""
    return [*keys.surfaces.values(), keys.surface] if isinstance(keys, schema.MeshKeys) else [keys.surface]


def _shape_of(keys: Any) -> str:
    """Equal for obstacles that differ in their surfaces alone."""
    own = {name: value for name, value in vars(keys).items() if name not in ("surface", "surfaces")}
    return repr((own, sorted(keys.model_fields_set), list(getattr(keys, "surfaces", ()))))


def _prism(keys: Any, index: int, surface: int) -> Prism:
    if isinstance(keys, schema.PolygonKeys):
        try:
            rings = prisms.polygon(keys.vertices_m, keys.holes_m)
        except ValueError as error:
            raise SectionError([(("obstacles", index, "vertices_m"), str(error))]) from None
    elif isinstance(keys, schema.RectangleKeys):
        rings = (
            prisms.rectangle(keys.center_m, keys.length_m, keys.depth_m, math.radians(keys.orientation_deg)),
        )
    else:
        radius = keys.radius_m or prisms.radius_from_side(keys.shape, keys.side_m)
        rings = (prisms.regular(keys.shape, keys.center_m, radius, math.radians(keys.orientation_deg)),)
    name = f"obstacles.{index} ({keys.name or keys.shape})"
    return Prism(name, keys.shape, rings, keys.base_m, keys.base_m + keys.height_m, surface)


def _mesh_of(
    vertices: Numbers, faces: tuple[Numbers, Numbers], warnings: list[str]
) -> tuple[Array, Indices, str]:
    from mcpt.readers import meshes

    return meshes.mesh_of(vertices.array, faces[0].array, faces[1].array, warnings)


class Buildings(NamedTuple):
    """Those of one entry."""

    name: str
    prisms: list[Prism]
    above_ground: bool | None  # whether their heights count from the terrain; None if a file leaves it open
    has_stated_heights: bool = True  # or else most are from storeys, which cannot be elevations
    is_moved: bool = False  # by base_m


Solid = Buildings | Mesh


@dataclass(frozen=True, eq=False)
class Shapes:
    buildings: tuple[Buildings, ...]
    meshes: tuple[Mesh, ...]


@dataclass(frozen=True, eq=False)
class Obstacles:
    shapes: Shapes
    surfaces: tuple[Surface, ...]  # numbered from after the ground's
    origin: Origin | None


class Ground(NamedTuple):
    surface: Surface
    terrain: Terrain | None
    lacks_system: bool = False  # whether its raster names no coordinate system, though there is an origin


def _on_terrain(buildings: Buildings, terrain: Terrain, warnings: list[str]) -> list[Prism]:
    """Heights count from the lowest corner, and a building that starts at 0 goes on into the hill."""
    outlines = [prism.rings[0] for prism in buildings.prisms]
    if not outlines:
        return []
    starts = np.cumsum([0, *map(len, outlines[:-1])])
    levels = np.fmin.reduceat(terrain.heights_at(np.concatenate(outlines)), starts)
    if buildings.above_ground is None:
        warnings += buildings_against_terrain(
            buildings.name, buildings.prisms, levels, terrain, buildings.has_stated_heights
        )
    standing, outside, floor = [], [], terrain.box[0][2] - 1
    for prism, level in zip(buildings.prisms, levels.tolist(), strict=True):
        top = prism.top if buildings.above_ground is False else level + prism.top
        base = level + prism.base if prism.base else floor
        if top > max(level, base):  # which a level of NaN is not
            standing.append(replace(prism, base=base, top=top))
        else:
            outside.append(prism.name)
    if outside:
        are_sunk = np.isfinite(levels).sum() > len(standing)
        where = "outside the elevation raster or below it" if are_sunk else "outside the elevation raster"
        warnings.append(f"{counted(len(outside), 'obstacle')} {where}, left out: {listed(outside)}")
    return standing


class SiteBuilder:
    def __init__(self, files: Files) -> None:
        self._files = files
        self.extents: dict[Any, tuple[str, Any]] = {}  # per file, the boxes of what is in it
        self.solids_built = 0
        self._known_shapes, self._known_sites = Recent[Shapes](_SITES_KEPT), Recent[Site](_SITES_KEPT)
        self._known_surfaces = Recent[Surfaces](_SITES_KEPT)

    def _buildings(
        self, keys: schema.FootprintKeys, path: KeyPath, surface: int, origin: Origin | None
    ) -> Buildings:
        from mcpt.readers import footprints, map_files

        origin, name = origin_of(keys.origin) or origin, label_of(keys.file)
        if origin is None:
            raise SectionError([((*path[:2], "origin"), f"missing; this file {NEEDS_ORIGIN}")])
        options = map_files.FootprintOptions(
            origin=origin,
            height_property=keys.height_property,
            height_unit=keys.height_unit,
            storey_height=keys.storey_height_m,
            default_height=keys.default_height_m,
            system=keys.crs,
            layer=keys.layer,
            above_ground=keys.above_ground,
            ground_property=keys.ground_property,
            underside_property=keys.underside_property,
        )
        found, summary = self._files.read(path, keys.file, footprints.read_footprints, options)
        if found and (name, origin) not in self.extents:
            boxes = [(f.rings[0].min(axis=0), f.rings[0].max(axis=0)) for f in found]
            self.extents[name, origin] = name, np.array(boxes)
        if found:
            (west, south), (east, north) = (
                self.extents[name, origin][1][:, 0].min(axis=0),
                self.extents[name, origin][1][:, 1].max(axis=0),
            )
            summary += f"; x {west:.5g} to {east:.5g}, y {south:.5g} to {north:.5g} m"
        self._files.summaries.append(f"{name}: {summary}")
        base = keys.base_m
        own = [
            Prism(f"{f.label} of {name}", "polygon", f.rings, base + f.base, base + f.top, surface)
            for f in found
        ]
        is_stated = 2 * sum(footprint.has_stated_height for footprint in found) > len(found)
        return Buildings(
            name, own, True if keys.ground_property else keys.above_ground, is_stated, bool(base)
        )

    def _mesh(self, keys: schema.MeshKeys, path: KeyPath, surface: int, origin: Origin | None) -> Mesh:
        from mcpt.readers import meshes

        own_origin, shift = origin_of(keys.origin), np.array([0, 0, keys.base_m])
        name = label_of(keys.file) if keys.file else f"obstacles.{path[1]} (mesh)"
        options = meshes.MeshOptions(keys.up, keys.unit, None, None, (0, 0, 0), tuple(keys.surfaces))
        if keys.crs and not (own_origin or origin):
            raise SectionError([((*path[:2], "crs"), NEEDS_ORIGIN)])
        if keys.crs:
            options = options._replace(system=keys.crs, origin=own_origin or origin, offset=keys.offset_m)
        else:
            shift = shift + keys.offset_m
        if own_origin and origin and not keys.crs:  # the place of the mesh's own x = y = 0
            shift[:2] += east_north(np.array([own_origin]), origin)[0]
            if np.isnan(shift).any():
                raise SectionError(
                    [((*path[:2], "origin"), "is far from the config's; are longitude and latitude swapped?")]
                )
        if keys.file:
            corners, surface_of, summary = self._files.read(path, keys.file, meshes.read_mesh, options)
        else:
            corners, surface_of, summary = self._files.given(
                (*path[:2], "faces"), _mesh_of, keys.vertices_m, keys.faces
            )
        self._files.summaries.append(f"{name}: {summary}")
        self.solids_built += len(corners) // 10
        is_placed = bool(keys.model_fields_set & {"offset_m", "base_m", "vertices_m"})
        mesh = Mesh(
            keys.name or name,
            corners + shift if shift.any() else corners,
            surface + surface_of,
            is_placed,
        )
        self.extents[name, origin, keys.offset_m] = name, np.array([mesh.box])[..., :2]
        return mesh

    def _solid(self, keys: Any, index: int, surface: int, origin: Origin | None) -> Solid:
        if isinstance(keys, schema.MeshKeys):
            return self._mesh(keys, ("obstacles", index, "file"), surface, origin)
        if isinstance(keys, schema.FootprintKeys):
            return self._buildings(keys, ("obstacles", index, "file"), surface, origin)
        return Buildings("", [_prism(keys, index, surface)], True)

    def _shapes(self, entries: list[Any], origin: Origin | None) -> Shapes:
        built: list[Solid] = []
        faults, count, surface = [], 0, GROUND + 1
        for index, keys in enumerate(entries):
            try:
                built.append(solid := self._solid(keys, index, surface, origin))
                count += 1 if isinstance(solid, Mesh) else len(solid.prisms)
            except SectionError as error:
                faults += error.faults
            surface += len(surface_keys(keys))
            if count > limits.OBSTACLES:
                raise SectionError(
                    [(("obstacles",), f"more than the limit of {limits.OBSTACLES:,} obstacles")]
                )
        own_meshes = tuple(solid for solid in built if isinstance(solid, Mesh))
        if sum(len(mesh.corners) for mesh in own_meshes) > limits.TRIANGLES:
            faults.append(Fault(("obstacles",), f"more than the limit of {limits.TRIANGLES:,} triangles"))
        self.solids_built += count
        if faults:
            raise SectionError(faults)
        return Shapes(tuple(solid for solid in built if isinstance(solid, Buildings)), own_meshes)

    def obstacles(self, entries: list[Any], origin: Origin | None) -> Obstacles:
        """Without the config's own origin, the first that an obstacle gives is the scene's."""
        origin = origin or next((origin_of(k.origin) for k in entries if getattr(k, "origin", None)), None)
        shapes = self._known_shapes.get(
            (origin, *map(_shape_of, entries)), lambda: self._shapes(entries, origin)
        )
        return Obstacles(
            shapes, tuple(_surface(own) for keys in entries for own in surface_keys(keys)), origin
        )

    def ground(self, keys: schema.GroundKeys, origin: Origin | None) -> Ground:
        if not keys.elevation_file:
            return Ground(_surface(keys.surface), None)
        from mcpt.readers import rasters

        name = label_of(keys.elevation_file)
        options = rasters.TerrainOptions(
            origin,
            keys.crs,
            keys.elevation_unit,
            keys.radius_m,
            keys.layer,
            not any(map(is_pattern, keys.elevation_file)),
        )
        terrain, summary, has_system = self._files.read(
            ("ground", "elevation_file"), keys.elevation_file, rasters.read_terrain, name, options
        )
        self._files.summaries.append(f"{name}: {summary}")
        return Ground(_surface(keys.surface), terrain, bool(origin) and not has_system)

    def _site(self, shapes: Shapes, has_ground: bool, terrain: Terrain | None) -> Site:
        if not terrain:
            self._files.warnings += [
                f"{own.name}: above_ground: false has no effect without an elevation_file, "
                "so its roofs count from z = 0; set ground_property, or lower them by base_m"
                for own in shapes.buildings
                if own.above_ground is False and not own.is_moved
            ]
            return Site(
                tuple(prism for own in shapes.buildings for prism in own.prisms), has_ground, shapes.meshes
            )
        standing = [
            prism for own in shapes.buildings for prism in _on_terrain(own, terrain, self._files.warnings)
        ]
        return Site(tuple(standing), False, shapes.meshes, terrain)

    def site(self, obstacles: Obstacles, ground: Ground | None) -> tuple[Site, Surfaces]:
        parts = obstacles.shapes, ground is not None, ground.terrain if ground else None
        surface = ground.surface if ground else BLACK
        return (
            self._known_sites.get(parts, lambda: self._site(*parts)),
            self._known_surfaces.get((obstacles, surface), lambda: Surfaces((surface, *obstacles.surfaces))),
        )
