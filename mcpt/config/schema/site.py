"""The keys of obstacles and the ground."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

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
    lower,
)
from mcpt.config.schema.materials import MATERIALS
from mcpt.text import shorten

# One name, which may have wildcards, or a list of them.
FileNames = Annotated[
    list[str],
    Field(min_length=1),
    BeforeValidator(lambda entry: entry if isinstance(entry, list) else [entry]),
]


_SMOOTH = {"reflectance": 0, "specular_exponent": 1e4}  # the defaults beside a refractive index


class Surface(Keys):
    material: Annotated[str, Word] | None = None
    reflectance: Fraction
    diffuse_fraction: Fraction = 1.0
    specular_exponent: Annotated[Number, Field(ge=0, le=1e8)] = 1.0
    refractive_index: Annotated[Number, Field(ge=0.01, le=20)] | None = None
    absorption_index: Annotated[Number, Field(ge=0, le=100)] = 0.0

    @model_validator(mode="before")
    @classmethod
    def _with_defaults(cls, entry: Any) -> Any:
        if not isinstance(entry, dict):
            return entry
        given = {
            key: value for key, value in entry.items() if value is not None or key not in cls.model_fields
        }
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


class Ground(Keys):
    surface: Surface
    elevation_file: FileNames | None = None
    elevation_unit: Annotated[Literal["m", "ft", "cm"], Word] | None = None
    crs: str | None = None
    radius_m: Size | None = None

    @model_validator(mode="after")
    def _has_a_raster_for_its_keys(self) -> Self:
        if not self.elevation_file and (self.elevation_unit or self.crs or self.radius_m):
            raise ValueError("elevation_unit, crs and radius_m belong to an elevation_file")
        return self


class _Obstacle(Keys):
    shape: Annotated[str, Word]
    name: str | None = None
    base_m: Coordinate = 0.0
    surface: Surface


class Rectangle(_Obstacle):
    center_m: XY
    length_m: Size
    depth_m: Size
    height_m: Size
    orientation_deg: Bearing = 0.0


class Regular(_Obstacle):
    center_m: XY
    radius_m: Size | None = None
    side_m: Size | None = None
    height_m: Size
    orientation_deg: Bearing = 0.0

    @model_validator(mode="after")
    def _has_one_size(self) -> Self:
        self._exactly_one("radius_m", "side_m")
        return self


class Polygon(_Obstacle):
    vertices_m: Ring
    holes_m: list[Ring] = Field(default_factory=list)
    height_m: Size


class Origin(Keys):
    longitude_deg: Longitude
    latitude_deg: Latitude


class FileObstacle(_Obstacle):
    file: FileNames
    origin: Origin | None = None
    crs: str | None = None


class Mesh(FileObstacle):
    surfaces: dict[str, Surface] = Field(default_factory=dict)
    up: Annotated[Literal["z", "y"], Word] | None = None
    unit: Annotated[Literal["m", "mm", "cm", "km", "ft", "in"], Word] | None = None
    offset_m: XYZ = (0.0, 0.0, 0.0)


class Footprints(FileObstacle):
    layer: str | None = None
    height_unit: Annotated[Literal["m", "ft", "cm", "storeys"], Word] | None = None
    storey_height_m: Size = 3.0
    height_property: str = "height"
    default_height_m: Size | None = None
    above_ground: bool | None = None


SHAPES: dict[str, type[Keys]] = {
    "rectangle": Rectangle,
    "triangle": Regular,
    "pentagon": Regular,
    "polygon": Polygon,
    "geojson": Footprints,
    "footprints": Footprints,
    "mesh": Mesh,
}


def _shape_of(entry: Any) -> str | None:
    shape = entry.get("shape") if isinstance(entry, dict) else None
    return lower(shape) if isinstance(shape, str) else None


Obstacle = Annotated[
    Annotated[Rectangle, Tag("rectangle")]
    | Annotated[Regular, Tag("triangle")]
    | Annotated[Regular, Tag("pentagon")]
    | Annotated[Polygon, Tag("polygon")]
    | Annotated[Footprints, Tag("geojson")]
    | Annotated[Footprints, Tag("footprints")]
    | Annotated[Mesh, Tag("mesh")],
    Discriminator(_shape_of),
]
