"""The kinds of value that keys take."""

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo, model_validator
from pydantic_core import PydanticKnownError

from mcpt import limits
from mcpt.text import shorten


def _number(entry: Any, info: ValidationInfo) -> float | int:
    assert info.context is not None
    value: float | int = info.context.number(entry, info.field_name or "")
    return value


def _whole(entry: Any, info: ValidationInfo) -> int:
    value = _number(entry, info)
    if abs(value - round(value)) > 1e-15 * abs(value):
        raise ValueError(f"must be a whole number, not {value:g}")
    return round(value)


def _between(low: float, high: float) -> BeforeValidator:
    """As Field(ge=low, le=high), in one call instead of three. A sweep may check these at every point."""

    def check(entry: Any, info: ValidationInfo) -> float | int:
        if low <= (value := _number(entry, info)) <= high:
            return value
        if value < low:
            raise PydanticKnownError("greater_than_equal", {"ge": low})
        raise PydanticKnownError("less_than_equal", {"le": high})

    return BeforeValidator(check)


def lower(entry: Any) -> Any:
    return entry.strip().lower() if isinstance(entry, str) else entry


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
Word = BeforeValidator(lower)
Fraction = Annotated[float, _between(0, 1)]
Coordinate = Annotated[float, _between(-limits.LENGTH_M, limits.LENGTH_M)]
Size = Annotated[float, _between(1e-6, limits.LENGTH_M)]
Bearing = Annotated[float, _between(-3600, 3600)]
Coefficient = Annotated[Number, Field(ge=0, le=1e6)]
XY = Annotated[tuple[Coordinate, Coordinate], _coordinates("x, y")]
XYZ = Annotated[tuple[Coordinate, Coordinate, Coordinate], _coordinates("x, y, z")]
Ring = Annotated[list[XY], Field(min_length=3)]
Range = Annotated[tuple[Number, Number], _coordinates("lowest, highest")]
Longitude = Annotated[Number, Field(ge=-180, le=180)]
Latitude = Annotated[Number, Field(ge=-90, le=90)]


class Keys(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _without_nulls(cls, entry: Any) -> Any:
        """A null removes a key, unless the key is unknown."""
        if isinstance(entry, dict) and None in entry.values():
            return {
                key: value for key, value in entry.items() if value is not None or key not in cls.model_fields
            }
        return entry

    def _exactly_one(self, first: str, second: str) -> None:
        given = (getattr(self, first) is not None) + (getattr(self, second) is not None)
        if given != 1:
            raise ValueError(f"give {first} or {second}" + (", not both" if given else ""))
