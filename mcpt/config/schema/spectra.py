"""The keys of a source's spectrum, of a filter and a detector, and of the sun."""

from datetime import datetime
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, WithJsonSchema, model_validator

from mcpt.config.schema.fields import Bearing, Keys, Number, Range, TableFileKeys, Word, key, within
from mcpt.text import shorten

_Wavelength = Annotated[Number, *within(200, 1100, "it is in nanometres")]
_Width = Annotated[Number, *within(1e-3, 500, "it is in nanometres")]
_Fraction = Annotated[Number, *within(1e-12, 1, "it is a fraction, not per cent")]
_BY_HEADING = "as the heading says"


class SpectralFileKeys(TableFileKeys):
    numbers: ClassVar[
        tuple[str, ...]
    ]  # the keys that stand in place of a file; the first `needed` are required
    needed: ClassVar[int]

    file: str | None = key("A table of wavelength and value", None)
    value_column: str | None = key("Which of the file's columns has the values, by name or number", None)
    range_nm: Range | None = key("`[lowest, highest]`: the rows to use", otherwise="all")

    @model_validator(mode="after")
    def _has_file_or_numbers(self) -> Self:
        given, needed = self.model_fields_set, self.numbers[: self.needed]
        if self.file and (both := [name for name in self.numbers if name in given]):
            raise ValueError(f"give file or {both[0]}, not both")
        if not self.file and not given >= set(needed):
            raise ValueError(f"give file, or {' and '.join(needed)}")
        if not self.file and (idle := given & {*SpectralFileKeys.model_fields, "value_scale", "dark_level"}):
            raise ValueError(f"{min(idle)} belongs to a file")
        return self


class SpectrumKeys(SpectralFileKeys):
    numbers, needed = ("peak_nm", "fwhm_nm"), 2

    peak_nm: _Wavelength | None = key("Of a Gaussian, in power per nm", None)
    fwhm_nm: Annotated[Number, *within(0, 500, "it is in nanometres")] | None = key(
        "Its full width at half maximum", None
    )
    value_scale: Annotated[Literal["linear", "photons", "db", "log10", "ln"], Word] | None = key(
        "Of the file. `linear` is power per nm, in any unit.", otherwise=f"{_BY_HEADING}, or `linear`"
    )
    dark_level: Number | None = key("What the file has without light", None)


class FilterKeys(SpectralFileKeys):
    numbers, needed = ("centre_nm", "fwhm_nm", "peak_transmission", "blocking_od"), 2

    centre_nm: _Wavelength | None = key("Of a band with a flat top", None)
    fwhm_nm: _Width | None = key("Its full width at half maximum", None)
    peak_transmission: _Fraction = key("A fraction", 1.0)
    blocking_od: Annotated[Number, *within(0, 30, "it is an optical density, so 4 passes 1e-4")] | None = key(
        "The optical density outside the band", otherwise="no leak"
    )
    effective_index: Annotated[Number, Field(gt=1, le=10)] | None = key(
        "Of an interference filter, whose band moves to shorter wavelengths off the axis", None
    )
    value_scale: (
        Annotated[Literal["fraction", "percent", "optical_density", "db", "loss_db"], Word] | None
    ) = key("Of the file", otherwise=_BY_HEADING)

    @model_validator(mode="after")
    def _blocks(self) -> Self:
        if self.blocking_od is not None and 10**-self.blocking_od > self.peak_transmission:
            raise ValueError("blocking_od passes more than peak_transmission; a density of 4 passes 1e-4")
        return self


class DetectorKeys(SpectralFileKeys):
    numbers, needed = ("quantum_efficiency",), 0

    quantum_efficiency: _Fraction | None = key("A fraction, at every wavelength", otherwise="the link's")
    value_scale: Annotated[Literal["fraction", "percent", "a_per_w", "ma_per_w"], Word] | None = key(
        "Of the file: a quantum efficiency, or a responsivity", otherwise=_BY_HEADING
    )
    dark_per_s: Annotated[Number, Field(ge=0, le=1e15)] = key("Dark counts", 0.0)
    dead_time_ns: Annotated[Number, Field(ge=0, le=1e9)] = key(
        "After each count; later photons do not extend it", 0.0
    )


def _time(entry: Any) -> datetime:
    try:
        time = datetime.fromisoformat(entry.strip().upper().replace(" UTC", "Z"))
    except (AttributeError, ValueError):
        raise ValueError(f"expected a time such as 2026-06-21T12:00Z, found {shorten(entry)}") from None
    if time.tzinfo is None:
        raise ValueError(
            f"{shorten(entry)} has no time zone; end it in Z for UTC, or in an offset such as +02:00"
        )
    if not 1900 <= time.year <= 2200:
        raise ValueError("must lie between the years 1900 and 2200")
    return time


class SunKeys(Keys):
    elevation_deg: Annotated[Number, Field(ge=-90, le=90)] | None = key(
        "Above the horizon. At 0 and below it is night.", None
    )
    azimuth_deg: Bearing | None = key("Anticlockwise from +x, which is east", None)
    heading_deg: Bearing | None = key("In place of `azimuth_deg`: clockwise from north", None)
    time: Annotated[datetime, BeforeValidator(_time), WithJsonSchema({"type": "string"})] | None = key(
        "In place of the angles, with its zone, as in `2026-06-21T12:00Z`. It needs `origin`.", None
    )
    ozone_column_du: Annotated[Number, *within(50, 1000, "it is in Dobson units")] | None = key(
        "Above the site, in Dobson units", otherwise="with `time` that of the latitude and month, or else 300"
    )
    haze_optical_depth: Annotated[Number, Field(ge=0, le=500)] | None = key(
        "At 550 nm, of the atmosphere's aerosol in the lowest 2 km",
        otherwise="as the atmosphere's visibility gives it",
    )

    angstrom_exponent: Annotated[Number, Field(ge=-1, le=4)] | None = key(
        "That depth goes as the wavelength to minus this power",
        otherwise="1 for a haze; a fog or your own particles keep their own",
    )

    @model_validator(mode="after")
    def _has_one_place(self) -> Self:
        if self.angstrom_exponent is not None and self.haze_optical_depth is None:
            raise ValueError("angstrom_exponent belongs to a haze_optical_depth")
        self._exactly_one("elevation_deg", "time")
        if self.time and self.model_fields_set & {"azimuth_deg", "heading_deg"}:
            raise ValueError("time sets the sun's direction; remove azimuth_deg or heading_deg")
        if not self.time:
            self._exactly_one("azimuth_deg", "heading_deg")
        return self
