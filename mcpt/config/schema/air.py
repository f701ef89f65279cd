"""The keys of the atmosphere."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from mcpt import limits
from mcpt.config.schema.fields import (
    Coefficient,
    Coordinate,
    CurveFileKeys,
    Fraction,
    Keys,
    Number,
    TableKeys,
    Word,
    key,
    within,
)
from mcpt.model.air import Air

PAPERS_AIR = Air(0, 0, 0, gamma=0.017, g=0.72, f=0.5)  # for its phase functions
_FROM_WEATHER = "from the weather"
COEFFICIENTS = ("rayleigh_per_km", "mie_per_km", "absorption_per_km")


def _no_fraction(percent: float) -> float:
    if 0 < percent < 1:
        raise ValueError(
            f"{percent:g} looks like a fraction; this key is in per cent, so write {100 * percent:g}"
        )
    return percent


Radius = Annotated[Number, *within(1e-3, 200, "it is in microns")]
Distance = Annotated[Number, Field(ge=1e-3)]


class ParticleKeys(Keys):
    distribution: Annotated[Literal["lognormal", "gamma"], Word] = key(
        "Of the radii. The gamma distribution is n(r) ~ r^alpha exp(-b r^gamma)."
    )
    median_radius_um: Radius | None = key("For `lognormal`", None)
    geometric_sd: Annotated[Number, *within(1, 4, "it is a factor, not its logarithm")] | None = key(
        "For `lognormal`: the geometric standard deviation", None
    )
    mode_radius_um: Radius | None = key("For `gamma`", None)
    alpha: Annotated[Number, Field(ge=0.1, le=1e4)] | None = key("For `gamma`", None)
    gamma: Annotated[Number, Field(ge=0.2, le=10)] = key("For `gamma`", 1.0)
    refractive_index: Annotated[Number, Field(ge=0.5, le=5)] | None = key(
        "The real part", otherwise="water's"
    )
    absorption_index: Annotated[Number, *within(0, 10, "it is the size of the imaginary part")] = key(
        "The imaginary part", 0.0
    )
    refractive_index_550nm: Annotated[Number, Field(ge=0.5, le=5)] | None = key(
        "In the light that visibility is judged by", otherwise="`refractive_index`"
    )
    absorption_index_550nm: Annotated[Number, Field(ge=0, le=10)] | None = key(
        "In the light that visibility is judged by", otherwise="`absorption_index`"
    )

    @model_validator(mode="after")
    def _has_its_sizes(self) -> Self:
        sizes = {"lognormal": {"median_radius_um", "geometric_sd"}, "gamma": {"mode_radius_um", "alpha"}}
        own = sizes.pop(self.distribution)
        if not own <= self.model_fields_set or self.model_fields_set & set.union(*sizes.values()):
            raise ValueError(f"a {self.distribution} distribution takes {' and '.join(sorted(own))}")
        if self.refractive_index is None and any("index" in name for name in self.model_fields_set):
            raise ValueError("give refractive_index too; without any index, the particles are water")
        return self


Aerosol = Annotated[
    Annotated[
        Literal["rural", "urban", "maritime", "radiation_fog", "advection_fog", "none"], Word, Tag("<name>")
    ]
    | Annotated[ParticleKeys, Tag("<particles>")],
    Discriminator(lambda entry: "<particles>" if isinstance(entry, dict) else "<name>"),
]
Wavelength = Annotated[Number, *within(200, 400, "for other light, give the coefficients")]
Pressure = Annotated[Number, *within(200, 1100, "it is in hPa, and 1013.25 at sea level")]


class AirKeys(CurveFileKeys):
    """None stands for a key that is not given, which a layer inherits."""

    wavelength_nm: Wavelength | None = key(
        "With it, or with `transmitter.spectrum`, the weather gives the coefficients", None
    )
    aerosol: Aerosol | None = key("A haze, a fog, or a section of your own particles", usual="rural")
    visibility_km: Distance | None = key("To 5 % contrast, as weather reports give it", None)
    meteorological_range_km: Distance | None = key(
        "To 2 % contrast, in place of `visibility_km`. Only a haze has a default.", usual=23.0
    )
    humidity_percent: Annotated[Number, Field(ge=0, le=100), AfterValidator(_no_fraction)] | None = key(
        "Swells the hazes, up to 99", usual=50.0
    )
    ozone_ppb: Annotated[Number, *within(0, 10_000, "it is in parts per billion")] | None = key(
        "By volume", usual=30.0
    )
    pressure_hpa: Pressure | None = key("At the site, not reduced to sea level", usual=1013.25)
    temperature_c: Annotated[Number, *within(-90, 60, "it is in degrees Celsius, not kelvins")] | None = key(
        "Of the air", usual=15.0
    )
    rain_mm_per_h: Annotated[Number, *within(0, 500, "it is in millimetres per hour")] | None = key(
        "It comes on top of the rest, so give the visibility that the air would have without it", usual=0
    )
    rayleigh_per_km: Coefficient | None = key("Scattering by the gas", otherwise=_FROM_WEATHER)
    mie_per_km: Coefficient | None = key("Scattering by particles", otherwise=_FROM_WEATHER)
    absorption_per_km: Coefficient | None = key("By gas and particles", otherwise=_FROM_WEATHER)
    extra_absorption_per_km: Coefficient | None = key(
        "On top of the rest, for gases that the model leaves out", usual=0
    )
    rayleigh_gamma: Fraction | None = key(
        "The depolarisation in Rayleigh's phase function", otherwise=f"{_FROM_WEATHER}, or {PAPERS_AIR.gamma}"
    )
    mie_g: Annotated[Number, Field(ge=-0.9999, le=0.9999)] | None = key(
        "The asymmetry of the generalised Henyey-Greenstein phase function",
        otherwise=f"the aerosol's curve, or {PAPERS_AIR.g}",
    )
    mie_f: Annotated[Number, Field(ge=-10, le=10)] | None = key(
        "The weight of its even term. A pair that makes it negative is refused.",
        otherwise=f"the aerosol's curve, or {PAPERS_AIR.f}",
    )
    mie_phase_file: str | None = key("A table from 0 to 180 degrees, in place of `mie_g` and `mie_f`", None)
    mie_phase_table: TableKeys | None = key("The same as `{angle_deg: [...], value: [...]}`", None)

    @property
    def given(self) -> dict[str, Any]:
        return {name: value for name in AirKeys.model_fields if (value := getattr(self, name)) is not None}

    @model_validator(mode="after")
    def _has_one_of_each(self) -> Self:
        if self.visibility_km and self.meteorological_range_km:
            raise ValueError("give visibility_km or meteorological_range_km, not both")
        if self.mie_phase_file and self.mie_phase_table:
            raise ValueError("give mie_phase_file or mie_phase_table, not both")
        return self


class LayerKeys(AirKeys):
    top_m: Coordinate = key("The z of its top, also over terrain")
    above_ground: bool = key("Whether `top_m` counts from the ground at the transmitter", False)


class AtmosphereKeys(AirKeys):
    layers: Annotated[list[LayerKeys], Field(max_length=limits.LAYERS)] = key(
        "From the ground up. The section's own keys hold above the last.", []
    )

    @model_validator(mode="after")
    def _layers_ascend(self) -> Self:
        alike = [pair for pair in pairwise(self.layers) if pair[0].above_ground == pair[1].above_ground]
        if any(lower.top_m >= upper.top_m for lower, upper in alike):
            raise ValueError("list the layers from the ground up, each top_m above the one before")
        return self
