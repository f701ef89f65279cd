"""Every config key, with its range and default."""

import math
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    ValidationInfo,
    model_validator,
)

from mcpt import limits
from mcpt.config.tree import shorten


def _number(entry: Any, info: ValidationInfo) -> float | int:
    assert info.context is not None
    value: float | int = info.context.number(entry, info.field_name or "")
    return value


def _whole(entry: Any, info: ValidationInfo) -> int:
    value = _number(entry, info)
    if abs(value - round(value)) > 1e-15 * abs(value):
        raise ValueError(f"must be a whole number, not {value:g}")
    return round(value)


def _lower(entry: Any) -> Any:
    return entry.strip().lower() if isinstance(entry, str) else entry


def _as_list(entry: Any) -> Any:
    return [entry] if isinstance(entry, str) else entry


def _coordinates(names: str) -> BeforeValidator:
    def check(entry: Any) -> Any:
        if not isinstance(entry, list):
            raise ValueError(f"expected a list [{names}], found {shorten(entry)}")
        if len(entry) != len(names.split()):
            hint = "; decimals take a point, not a comma" if len(entry) > len(names.split()) else ""
            raise ValueError(f"expected [{names}], found {len(entry)} values{hint}")
        return entry

    return BeforeValidator(check)


Number = Annotated[float, BeforeValidator(_number)]
Whole = Annotated[int, BeforeValidator(_whole)]
Word = BeforeValidator(_lower)
Fraction = Annotated[Number, Field(ge=0, le=1)]
Coordinate = Annotated[Number, Field(ge=-limits.LENGTH_M, le=limits.LENGTH_M)]
Size = Annotated[Number, Field(ge=1e-6, le=limits.LENGTH_M)]
Bearing = Annotated[Number, Field(ge=-3600, le=3600)]
Coefficient = Annotated[Number, Field(ge=0, le=1e6)]
XY = Annotated[tuple[Coordinate, Coordinate], _coordinates("x, y")]
XYZ = Annotated[tuple[Coordinate, Coordinate, Coordinate], _coordinates("x, y, z")]
Ring = Annotated[list[XY], Field(min_length=3)]
Models = Annotated[
    list[Annotated[Literal["mcpt", "analytic", "analytic_exact"], Word]],
    Field(min_length=1),
    BeforeValidator(_as_list),
]


class Keys(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    def _exactly_one(self, first: str, second: str) -> None:
        given = (getattr(self, first) is not None) + (getattr(self, second) is not None)
        if given != 1:
            raise ValueError(f"give {first} or {second}" + (", not both" if given else ""))


class Atmosphere(Keys):
    rayleigh_per_km: Coefficient
    mie_per_km: Coefficient
    absorption_per_km: Coefficient
    rayleigh_gamma: Fraction = 0.017
    mie_g: Annotated[Number, Field(ge=-0.9999, le=0.9999)] = 0.72
    mie_f: Annotated[Number, Field(ge=-10, le=10)] = 0.5
    mie_phase_file: str | None = None

    @model_validator(mode="after")
    def _mie_is_positive(self) -> Self:
        g, mu = self.mie_g, np.linspace(-1, 1, 2001)
        ratio = ((1 + g * g) / (1 + g * g - 2 * g * mu)) ** 1.5
        if not self.mie_phase_file and (ratio + self.mie_f * (3 * mu * mu - 1) / 2).min() < -1e-12:
            raise ValueError(
                f"mie_g = {g:g} with mie_f = {self.mie_f:g} makes the Mie phase function negative; "
                "bring mie_f closer to 0"
            )
        return self


class _Terminal(Keys):
    position_m: XYZ
    azimuth_deg: Bearing
    elevation_deg: Annotated[Number, Field(ge=-90, le=90)]


class Transmitter(_Terminal):
    pattern: Annotated[Literal["lambertian", "uniform", "measured"], Word] = "lambertian"
    half_angle_deg: Annotated[Number, Field(ge=1e-5, le=180)] | None = None
    full_angle_deg: Annotated[Number, Field(ge=2e-5, le=360)] | None = None
    pattern_file: str | None = None

    @property
    def half_angle(self) -> float:
        return math.radians(self.half_angle_deg or (self.full_angle_deg or 0) / 2)

    @model_validator(mode="after")
    def _has_one_width(self) -> Self:
        if (self.pattern == "measured") != bool(self.pattern_file):
            raise ValueError("pattern: measured and pattern_file go together; give both or neither")
        if self.pattern_file and self.half_angle:
            raise ValueError("a measured pattern has its own width; remove the half or full angle")
        if not self.pattern_file:
            self._exactly_one("half_angle_deg", "full_angle_deg")
        if self.pattern == "lambertian" and self.half_angle > math.radians(89.999):
            raise ValueError("a lambertian half_angle_deg must be below 90; a uniform pattern can be wider")
        return self


class Receiver(_Terminal):
    half_fov_deg: Annotated[Number, Field(ge=1e-5, le=90)] | None = None
    full_fov_deg: Annotated[Number, Field(ge=2e-5, le=180)] | None = None
    area_cm2: Annotated[Number, Field(ge=1e-12, le=1e8)]

    @property
    def half_angle(self) -> float:
        return math.radians(self.half_fov_deg or (self.full_fov_deg or 0) / 2)

    @model_validator(mode="after")
    def _has_one_width(self) -> Self:
        self._exactly_one("half_fov_deg", "full_fov_deg")
        return self


class Surface(Keys):
    reflectance: Fraction
    diffuse_fraction: Fraction = 1.0
    specular_exponent: Annotated[Number, Field(ge=0, le=1e8)] = 1.0


class Ground(Keys):
    surface: Surface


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
    longitude_deg: Annotated[Number, Field(ge=-180, le=180)]
    latitude_deg: Annotated[Number, Field(ge=-90, le=90)]


class GeoJson(_Obstacle):
    file: str
    origin: Origin
    height_property: str = "height"
    default_height_m: Size | None = None


SHAPES: dict[str, type[Keys]] = {
    "rectangle": Rectangle,
    "triangle": Regular,
    "pentagon": Regular,
    "polygon": Polygon,
    "geojson": GeoJson,
}


def _shape_of(entry: Any) -> str | None:
    shape = entry.get("shape") if isinstance(entry, dict) else None
    return _lower(shape) if isinstance(shape, str) else None


Obstacle = Annotated[
    Annotated[Rectangle, Tag("rectangle")]
    | Annotated[Regular, Tag("triangle")]
    | Annotated[Regular, Tag("pentagon")]
    | Annotated[Polygon, Tag("polygon")]
    | Annotated[GeoJson, Tag("geojson")],
    Discriminator(_shape_of),
]


class Tracing(Keys):
    photons: Annotated[Whole, Field(ge=1, le=limits.PHOTONS)] = 10_000_000
    estimator: Annotated[Literal["bidirectional", "classic"], Word] = "bidirectional"
    survival_threshold: Annotated[Number, Field(ge=0, lt=1)] = 1e-10
    seed: Annotated[Whole, Field(ge=0, lt=2**64)] = 1
    target_relative_error: Annotated[Number, Field(gt=0, lt=1)] | None = None
    max_order: Annotated[Whole, Field(ge=0, le=limits.ORDER)] | None = None


class Quadrature(Keys):
    tolerance_db: Annotated[Number, Field(ge=1e-6, le=1)] = 0.002


class ImpulseResponse(Keys):
    bin_ns: Annotated[Number, Field(ge=1e-6, le=1e12)]
    duration_ns: Annotated[Number, Field(gt=0, le=1e12)]

    @property
    def bins(self) -> int:
        return max(1, math.ceil(self.duration_ns / self.bin_ns * (1 - 1e-12)))

    @model_validator(mode="after")
    def _is_within_limit(self) -> Self:
        if self.bins > limits.TIME_BINS:
            raise ValueError(f"{self.bins:,} time bins, over the limit of {limits.TIME_BINS:,}; widen bin_ns")
        return self


class Link(Keys):
    power_w: Annotated[Number, Field(gt=0, le=1e9)]
    wavelength_nm: Annotated[Number, Field(ge=100, le=20_000)]
    filter_transmission: Annotated[Number, Field(gt=0, le=1)]
    quantum_efficiency: Annotated[Number, Field(gt=0, le=1)]
    background_per_s: Annotated[Number, Field(ge=0, le=1e15)] = 0.0
    bit_rate_bps: Annotated[Number, Field(ge=1e-3, le=1e13)]
    ppm_order: Annotated[Whole, Field(ge=2, le=2**16)] = 4
    target_ber: Annotated[Number, Field(ge=1e-30, le=0.4)] = 1e-3

    @model_validator(mode="after")
    def _has_whole_bits(self) -> Self:
        if self.ppm_order.bit_count() != 1:
            raise ValueError("ppm_order must be a power of two")
        return self


SECTIONS: dict[str, Any] = {
    "atmosphere": Atmosphere,
    "transmitter": Transmitter,
    "receiver": Receiver,
    "obstacles": Annotated[list[Obstacle], Field(max_length=limits.OBSTACLES)],
    "ground": Ground,
    "models": Models,
    "mcpt": Tracing,
    "analytic": Quadrature,
    "impulse_response": ImpulseResponse,
    "link": Link,
}
REQUIRED = ("atmosphere", "transmitter", "receiver")
DEFAULTS: dict[str, Any] = {"obstacles": [], "models": ["mcpt"], "mcpt": {}, "analytic": {}}
TOP_LEVEL_KEYS = ("title", "parameters", "sweep", *SECTIONS)
KEYS_UNDER: dict[str, Any] = {**SECTIONS, **SHAPES, "surface": Surface, "origin": Origin}
