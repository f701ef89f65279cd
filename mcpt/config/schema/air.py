"""The keys of the atmosphere."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from mcpt import limits
from mcpt.config.schema.fields import Coefficient, Coordinate, Fraction, Keys, Number, Word

COEFFICIENTS = ("rayleigh_per_km", "mie_per_km", "absorption_per_km")


def _within(low: float, high: float, hint: str) -> AfterValidator:
    def check(value: float) -> float:
        if not low <= value <= high:
            raise ValueError(f"must be from {low:g} to {high:g}, not {value:g}; {hint}")
        return value

    return AfterValidator(check)


def _no_fraction(percent: float) -> float:
    if 0 < percent < 1:
        raise ValueError(
            f"{percent:g} looks like a fraction; this key is in per cent, so write {100 * percent:g}"
        )
    return percent


Radius = Annotated[Number, _within(1e-3, 200, "it is in microns")]
Distance = Annotated[Number, Field(ge=1e-3)]


class Particles(Keys):
    distribution: Annotated[Literal["lognormal", "gamma"], Word]
    median_radius_um: Radius | None = None
    geometric_sd: Annotated[Number, _within(1, 4, "it is a factor, not its logarithm")] | None = None
    mode_radius_um: Radius | None = None
    alpha: Annotated[Number, Field(ge=0.1, le=1e4)] | None = None
    gamma: Annotated[Number, Field(ge=0.2, le=10)] = 1.0
    refractive_index: Annotated[Number, Field(ge=0.5, le=5)] | None = None
    absorption_index: Annotated[Number, _within(0, 10, "it is the size of the imaginary part")] = 0.0
    refractive_index_550nm: Annotated[Number, Field(ge=0.5, le=5)] | None = None
    absorption_index_550nm: Annotated[Number, Field(ge=0, le=10)] | None = None

    @model_validator(mode="after")
    def _has_its_sizes(self) -> Self:
        sizes = {"lognormal": {"median_radius_um", "geometric_sd"}, "gamma": {"mode_radius_um", "alpha"}}
        own = sizes.pop(self.distribution)
        if not own <= self.model_fields_set or self.model_fields_set & set.union(*sizes.values()):
            raise ValueError(f"a {self.distribution} distribution takes {' and '.join(sorted(own))}")
        if self.refractive_index is None and any("index" in key for key in self.model_fields_set):
            raise ValueError("give refractive_index too; without any index, the particles are water")
        return self


Aerosol = Annotated[
    Annotated[
        Literal["rural", "urban", "maritime", "radiation_fog", "advection_fog", "none"], Word, Tag("<name>")
    ]
    | Annotated[Particles, Tag("<particles>")],
    Discriminator(lambda entry: "<particles>" if isinstance(entry, dict) else "<name>"),
]
Wavelength = Annotated[Number, _within(200, 400, "for other light, give the coefficients")]
Pressure = Annotated[Number, _within(200, 1100, "it is in hPa, and 1013.25 at sea level")]


class AirKeys(Keys):
    """None stands for a key that is not given, which a layer inherits."""

    wavelength_nm: Wavelength | None = None
    aerosol: Aerosol | None = None
    visibility_km: Distance | None = None
    meteorological_range_km: Distance | None = None
    humidity_percent: Annotated[Number, Field(ge=0, le=100), AfterValidator(_no_fraction)] | None = None
    ozone_ppb: Annotated[Number, _within(0, 10_000, "it is in parts per billion")] | None = None
    pressure_hpa: Pressure | None = None
    temperature_c: Annotated[Number, _within(-90, 60, "it is in degrees Celsius, not kelvins")] | None = None
    rain_mm_per_h: Annotated[Number, _within(0, 500, "it is in millimetres per hour")] | None = None
    rayleigh_per_km: Coefficient | None = None
    mie_per_km: Coefficient | None = None
    absorption_per_km: Coefficient | None = None
    rayleigh_gamma: Fraction | None = None
    mie_g: Annotated[Number, Field(ge=-0.9999, le=0.9999)] | None = None
    mie_f: Annotated[Number, Field(ge=-10, le=10)] | None = None
    mie_phase_file: str | None = None
    value_column: str | None = None

    @property
    def given(self) -> dict[str, Any]:
        return {key: value for key in AirKeys.model_fields if (value := getattr(self, key)) is not None}

    @model_validator(mode="after")
    def _has_one_visibility(self) -> Self:
        if self.visibility_km and self.meteorological_range_km:
            raise ValueError("give visibility_km or meteorological_range_km, not both")
        return self


class Layer(AirKeys):
    top_m: Coordinate
    above_ground: bool = False


class Atmosphere(AirKeys):
    layers: Annotated[list[Layer], Field(max_length=limits.LAYERS)] = Field(default_factory=list)

    @model_validator(mode="after")
    def _layers_ascend(self) -> Self:
        alike = [pair for pair in pairwise(self.layers) if pair[0].above_ground == pair[1].above_ground]
        if any(lower.top_m >= upper.top_m for lower, upper in alike):
            raise ValueError("list the layers from the ground up, each top_m above the one before")
        return self
