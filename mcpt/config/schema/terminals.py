"""The keys of the transmitter and the receiver."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationInfo, WrapValidator, model_validator

from mcpt.config.schema.fields import (
    XYZ,
    Bearing,
    Coordinate,
    CurveFileKeys,
    Keys,
    Latitude,
    Longitude,
    Number,
    TableKeys,
    Word,
    key,
    lower,
)
from mcpt.config.schema.spectra import DetectorKeys, FilterKeys, SpectrumKeys

FACING = "facing"


def _or_facing(entry: Any, as_number: Any, info: ValidationInfo) -> Any:
    is_facing = isinstance(entry, str) and lower(entry) == FACING
    return FACING if is_facing and info.context and not info.context.find(FACING) else as_number(entry)


class LocationKeys(Keys):
    longitude_deg: Longitude = key("East of Greenwich, in WGS 84")
    latitude_deg: Latitude = key("North of the equator")
    height_m: Coordinate = key("Above the ground, unless `above_ground` is false")


class AttitudeKeys(Keys):
    heading_deg: Bearing = key("Of the craft's nose, clockwise from north", 0.0)
    pitch_deg: Annotated[Number, Field(ge=-180, le=180)] = key("Nose up", 0.0)
    roll_deg: Bearing = key("Right side down", 0.0)


class TerminalKeys(CurveFileKeys):
    position_m: XYZ | None = key("`[x, y, z]`", None)
    location: LocationKeys | None = key(
        "In place of `position_m`: `{longitude_deg, latitude_deg, height_m}`", None
    )
    above_ground: bool | None = key(
        "Whether the height counts from the terrain", otherwise="true for a `location`"
    )
    azimuth_deg: Annotated[Bearing, WrapValidator(_or_facing)] | None = key(
        "Anticlockwise from +x, which is east; or `facing`, toward the other terminal", None
    )
    heading_deg: Annotated[Bearing, WrapValidator(_or_facing)] | None = key(
        "In place of `azimuth_deg`: clockwise from true north, which is +y; or `facing`", None
    )
    elevation_deg: Annotated[Number, Field(ge=-90, le=90), WrapValidator(_or_facing)] = key(
        "Above the horizon; or `facing`"
    )
    attitude: AttitudeKeys | None = key(
        "Of a craft that carries it. Its azimuth or heading then counts from the nose, "
        "and its elevation from the deck.",
        None,
    )
    pattern_file: str | None = key("A table or an IES file, for `pattern: measured`", None)
    pattern_table: TableKeys | None = key(
        "In place of `pattern_file`: `{angle_deg: [...], value: [...]}`. It implies `pattern: measured`.",
        None,
    )

    def _check_width(self, pattern: str, half: str, full: str, name: str) -> None:
        if self.pattern_table:
            if self.pattern_file or (pattern != "measured" and "pattern" in self.model_fields_set):
                raise ValueError(
                    "pattern_table is a measured pattern; remove pattern_file or the other pattern"
                )
        elif (pattern == "measured") != bool(self.pattern_file):
            raise ValueError("pattern: measured and pattern_file go together; give both or neither")
        if not (self.pattern_file or self.pattern_table):
            if self.value_scale:
                raise ValueError("value_scale belongs to a pattern_file or a pattern_table")
            self._exactly_one(half, full)
        elif getattr(self, half) or getattr(self, full):
            raise ValueError(f"a measured pattern has its own width; remove the half or full {name}")

    @model_validator(mode="after")
    def _has_one_place(self) -> Self:
        self._exactly_one("position_m", "location")
        self._exactly_one("azimuth_deg", "heading_deg")
        return self


class TransmitterKeys(TerminalKeys):
    pattern: Annotated[Literal["lambertian", "uniform", "measured"], Word] = key(
        "Of its intensity", "lambertian"
    )
    half_angle_deg: Annotated[Number, Field(ge=1e-5, le=180)] | None = key(
        "At half power, and then below 90; or to the edge of a uniform cone", None
    )
    full_angle_deg: Annotated[Number, Field(ge=2e-5, le=360)] | None = key(
        "In place of `half_angle_deg`", None
    )
    spectrum: SpectrumKeys | None = key(
        "See [spectra](#spectra). It replaces `atmosphere.wavelength_nm`.", None
    )
    polarisation_deg: Bearing | None = key(
        "Of a linearly [polarised](polarisation.md) field: 0 is upright, and 90 level",
        otherwise="unpolarised",
    )

    @property
    def half_angle(self) -> float:
        return math.radians(self.half_angle_deg or (self.full_angle_deg or 0) / 2)

    @model_validator(mode="after")
    def _has_one_width(self) -> Self:
        self._check_width(self.pattern, "half_angle_deg", "full_angle_deg", "angle")
        if self.pattern == "lambertian" and self.half_angle > math.radians(89.999):
            raise ValueError("a lambertian half_angle_deg must be below 90; a uniform pattern can be wider")
        return self


class ReceiverKeys(TerminalKeys):
    pattern: Annotated[Literal["cosine", "measured"], Word] = key(
        "A measured one is its effective area against the angle, with the cosine included", "cosine"
    )
    half_fov_deg: Annotated[Number, Field(ge=1e-5, le=90)] | None = key("Half of the field of view", None)
    full_fov_deg: Annotated[Number, Field(ge=2e-5, le=180)] | None = key("In place of `half_fov_deg`", None)
    area_cm2: Annotated[Number, Field(ge=1e-12, le=1e8)] = key("On the axis")
    filter: FilterKeys | None = key("See [spectra](#spectra)", None)
    detector: DetectorKeys | None = key("Likewise", None)
    analyser_deg: Bearing | None = key(
        "Of an ideal linear [analyser](polarisation.md), counted likewise", None
    )

    @property
    def half_angle(self) -> float:
        return math.radians(self.half_fov_deg or (self.full_fov_deg or 0) / 2)

    @model_validator(mode="after")
    def _has_one_width(self) -> Self:
        self._check_width(self.pattern, "half_fov_deg", "full_fov_deg", "field of view")
        return self
