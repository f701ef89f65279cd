"""The keys of the transmitter and the receiver."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationInfo, WrapValidator, model_validator

from mcpt.config.schema.fields import XYZ, Bearing, Coordinate, Keys, Latitude, Longitude, Number, Word, lower

FACING = "facing"


def _or_facing(entry: Any, as_number: Any, info: ValidationInfo) -> Any:
    is_facing = isinstance(entry, str) and lower(entry) == FACING
    return FACING if is_facing and info.context and not info.context.find(FACING) else as_number(entry)


class Location(Keys):
    longitude_deg: Longitude
    latitude_deg: Latitude
    height_m: Coordinate


class TerminalKeys(Keys):
    position_m: XYZ | None = None
    location: Location | None = None
    above_ground: bool | None = None
    azimuth_deg: Annotated[Bearing, WrapValidator(_or_facing)]
    elevation_deg: Annotated[Number, Field(ge=-90, le=90), WrapValidator(_or_facing)]
    pattern_file: str | None = None
    value_column: str | None = None

    def _check_width(self, pattern: str, half: str, full: str, name: str) -> None:
        if (pattern == "measured") != bool(self.pattern_file):
            raise ValueError("pattern: measured and pattern_file go together; give both or neither")
        if not self.pattern_file:
            self._exactly_one(half, full)
        elif getattr(self, half) or getattr(self, full):
            raise ValueError(f"a measured pattern has its own width; remove the half or full {name}")

    @model_validator(mode="after")
    def _has_one_place(self) -> Self:
        self._exactly_one("position_m", "location")
        return self


class Transmitter(TerminalKeys):
    pattern: Annotated[Literal["lambertian", "uniform", "measured"], Word] = "lambertian"
    half_angle_deg: Annotated[Number, Field(ge=1e-5, le=180)] | None = None
    full_angle_deg: Annotated[Number, Field(ge=2e-5, le=360)] | None = None

    @property
    def half_angle(self) -> float:
        return math.radians(self.half_angle_deg or (self.full_angle_deg or 0) / 2)

    @model_validator(mode="after")
    def _has_one_width(self) -> Self:
        self._check_width(self.pattern, "half_angle_deg", "full_angle_deg", "angle")
        if self.pattern == "lambertian" and self.half_angle > math.radians(89.999):
            raise ValueError("a lambertian half_angle_deg must be below 90; a uniform pattern can be wider")
        return self


class Receiver(TerminalKeys):
    pattern: Annotated[Literal["cosine", "measured"], Word] = "cosine"
    half_fov_deg: Annotated[Number, Field(ge=1e-5, le=90)] | None = None
    full_fov_deg: Annotated[Number, Field(ge=2e-5, le=180)] | None = None
    area_cm2: Annotated[Number, Field(ge=1e-12, le=1e8)]

    @property
    def half_angle(self) -> float:
        return math.radians(self.half_fov_deg or (self.full_fov_deg or 0) / 2)

    @model_validator(mode="after")
    def _has_one_width(self) -> Self:
        self._check_width(self.pattern, "half_fov_deg", "full_fov_deg", "field of view")
        return self
