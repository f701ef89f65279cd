"""The keys of obstacles and the ground."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from mcpt.config.schema.arrays import Faces, Vertices
from mcpt.config.schema.fields import (
    XY,
    XYZ,
    Bearing,
    Coordinate,
    Fraction,
    Keys,
    Latitude,
    Longitude,
    Number,
    Ring,
    Size,
    Word,
    key,
    lower,
)
from mcpt.model.materials import MATERIALS
from mcpt.text import shorten

# One name, which may have wildcards, or a list of them.
FileNames = Annotated[
    list[str],
    Field(min_length=1),
    BeforeValidator(lambda entry: entry if isinstance(entry, list) else [entry]),
]


_SMOOTH = {"reflectance": 0, "specular_exponent": 1e4}  # the defaults beside a refractive index


class SurfaceKeys(Keys):
    material: Annotated[str, Word] | None = key("A named surface. Keys beside it override its values.", None)
    reflectance: Fraction = key(
        "Under a smooth face it is the body's, for the light that enters, and may be left out for 0"
    )
    diffuse_fraction: Fraction = key("The rest is specular. A smooth surface does not take it.", 1.0)
    specular_exponent: Annotated[Number, Field(ge=0, le=1e8)] = key(
        "The lobe is about 1 / sqrt(exponent) radians wide. "
        f"For a smooth surface, the default is {_SMOOTH['specular_exponent']:g}.",
        1.0,
    )
    refractive_index: Annotated[Number, Field(ge=0.01, le=20)] | None = key(
        "The real part. With it, the surface is a smooth face over a matt body.", None
    )
    absorption_index: Annotated[Number, Field(ge=0, le=100)] = key("The imaginary part", 0.0)

    @model_validator(mode="before")
    @classmethod
    def _with_defaults(cls, entry: Any) -> Any:
        if not isinstance(entry, dict):
            return entry
        given = cls._given(entry)
        if "material" in given:
            if not isinstance(name := lower(given["material"]), str) or name not in MATERIALS:
                raise ValueError(
                    f"no material is named {shorten(name)}; give its reflectance, "
                    f"or one of {', '.join(MATERIALS)}"
                )
            given = MATERIALS[name].keys | given
        return _SMOOTH | given if "refractive_index" in given else given

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        if self.refractive_index and "diffuse_fraction" in self.model_fields_set:
            raise ValueError(
                "with a refractive_index, Fresnel's law sets the specular share; remove diffuse_fraction"
            )
        if self.absorption_index and not self.refractive_index:
            raise ValueError("absorption_index needs a refractive_index")
        return self


_SURFACE = "What it does to light"


class GroundKeys(Keys):
    surface: SurfaceKeys = key(_SURFACE)
    elevation_file: FileNames | None = key("A raster of the terrain, or several", None)
    elevation_unit: Annotated[Literal["m", "ft", "dm", "cm", "mm"], Word] | None = key(
        "Of the raster's values", otherwise="the file's, or `m`"
    )
    crs: str | None = key(
        "Of the raster. With none, its coordinates are the scene's.", otherwise="the file's"
    )
    radius_m: Size | None = key("Only the cells this near the origin are read", otherwise="all")
    layer: str | None = key("The rasters to take from an archive, with `*` for several", otherwise="all")

    @model_validator(mode="after")
    def _has_a_raster_for_its_keys(self) -> Self:
        if not self.elevation_file and (self.elevation_unit or self.crs or self.radius_m or self.layer):
            raise ValueError("elevation_unit, crs, radius_m and layer belong to an elevation_file")
        return self


class ObstacleKeys(Keys):
    shape: Annotated[str, Word] = key(
        "`rectangle`, `triangle`, `pentagon`, `polygon`, `footprints` or `mesh`"
    )
    name: str | None = key("For messages and the labels of a sweep", None)
    base_m: Coordinate = key("The z of a prism's underside; a file or a mesh is raised by it", 0.0)
    surface: SurfaceKeys = key(_SURFACE)


_CENTRE, _HEIGHT, _ORIENTATION = "`[x, y]`", "From `base_m`", "Clockwise: the paper's alpha"


class RectangleKeys(ObstacleKeys):
    center_m: XY = key(_CENTRE)
    length_m: Size = key("Along y, before it is turned")
    depth_m: Size = key("Along x, before it is turned")
    height_m: Size = key(_HEIGHT)
    orientation_deg: Bearing = key(_ORIENTATION, 0.0)


class RegularKeys(ObstacleKeys):
    center_m: XY = key(_CENTRE)
    radius_m: Size | None = key("To a corner", None)
    side_m: Size | None = key("In place of `radius_m`", None)
    height_m: Size = key(_HEIGHT)
    orientation_deg: Bearing = key(f"{_ORIENTATION}. At 0, a corner points to +x.", 0.0)

    @model_validator(mode="after")
    def _has_one_size(self) -> Self:
        self._exactly_one("radius_m", "side_m")
        return self


class PolygonKeys(ObstacleKeys):
    vertices_m: Ring = key("`[[x, y], ...]` in order, concave or not")
    holes_m: list[Ring] = key("A list of such lists", [])
    height_m: Size = key(_HEIGHT)


class OriginKeys(Keys):
    longitude_deg: Longitude = key("East of Greenwich, in WGS 84")
    latitude_deg: Latitude = key("North of the equator")


class MeshKeys(ObstacleKeys):
    file: FileNames | None = key("OBJ, PLY, glTF or STL; or several", None)
    vertices_m: Vertices | None = key("In place of `file`: `[[x, y, z], ...]`", None)
    faces: Faces | None = key("With `vertices_m`: for each face its corners, counted from 0", None)
    surfaces: dict[str, SurfaceKeys] = key(
        "One for each name of a material, a part or one of several files; `surface` serves the rest", {}
    )
    up: Annotated[Literal["z", "y"], Word] | None = key(
        "The file's upward axis",
        otherwise="`y` for glTF, and an OBJ from a program such as Blender that stands on y = 0; else `z`",
    )
    unit: Annotated[Literal["m", "mm", "cm", "km", "ft", "in"], Word] | None = key(
        "Of the file's coordinates", otherwise="that in its header, or `m`"
    )
    crs: str | None = key("For a file in map coordinates, with an `origin`", None)
    origin: OriginKeys | None = key(
        "Without `crs`: where the mesh's own x = y = 0 lies", otherwise="the config's"
    )
    offset_m: XYZ = key(
        "Added last. With `crs`, it is added to the map coordinates "
        "if only that brings them near the origin.",
        (0.0, 0.0, 0.0),
    )

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        self._exactly_one("file", "vertices_m")
        if (self.vertices_m is None) != (self.faces is None):
            raise ValueError("vertices_m and faces go together; give both, or a file")
        if self.vertices_m and (self.surfaces or self.up or self.unit or self.crs):
            raise ValueError(
                "surfaces, up, unit and crs belong to a file; vertices_m are in metres, with z up"
            )
        return self


class FootprintKeys(ObstacleKeys):
    file: FileNames = key("GeoJSON, Esri JSON, Shapefile, GeoPackage or FlatGeobuf; or several")
    origin: OriginKeys | None = key("The place that is x = y = 0", otherwise="the config's")
    crs: str | None = key("As in `EPSG:3067`", otherwise="the file's")
    layer: str | None = key(
        "A layer of a GeoPackage, or files of an archive, with `*` for several", otherwise="the only one"
    )
    height_property: str = key(
        "In any letter case. Where it is missing, OpenStreetMap's other spellings and storeys serve.",
        "height",
    )
    height_unit: Annotated[Literal["m", "ft", "cm", "storeys"], Word] | None = key(
        "A unit that is written in the value wins", otherwise="`m`, unless the property's name says"
    )
    above_ground: bool | None = key(
        "False if the heights are the roofs' elevations above sea level", usual=True
    )
    ground_property: str | None = key(
        "The ground's elevation, which is taken off where `height_property` is that of the roof",
        None,
    )
    underside_property: str | None = key("The height of the underside", otherwise="`min_height` and its like")
    storey_height_m: Size = key("For heights that are given in storeys", 3.0)
    default_height_m: Size | None = key(
        "Where the height is missing, NaN, or 0 or less", otherwise="the median of the others"
    )


SHAPES: dict[str, type[Keys]] = {
    "rectangle": RectangleKeys,
    "triangle": RegularKeys,
    "pentagon": RegularKeys,
    "polygon": PolygonKeys,
    "geojson": FootprintKeys,
    "footprints": FootprintKeys,
    "mesh": MeshKeys,
}


def _shape_of(entry: Any) -> str | None:
    shape = entry.get("shape") if isinstance(entry, dict) else None
    return lower(shape) if isinstance(shape, str) else None


Obstacle = Annotated[
    Annotated[RectangleKeys, Tag("rectangle")]
    | Annotated[RegularKeys, Tag("triangle")]
    | Annotated[RegularKeys, Tag("pentagon")]
    | Annotated[PolygonKeys, Tag("polygon")]
    | Annotated[FootprintKeys, Tag("geojson")]
    | Annotated[FootprintKeys, Tag("footprints")]
    | Annotated[MeshKeys, Tag("mesh")],
    Discriminator(_shape_of),
]
