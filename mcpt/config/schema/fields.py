"""The kinds of value that keys take."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    WithJsonSchema,
    model_validator,
)
from pydantic_core import PydanticKnownError

from mcpt import limits
from mcpt.config.tree import as_lists
from mcpt.text import shorten


def key(description: str, default: Any = ..., *, usual: Any = None, otherwise: str | None = None) -> Any:
    """Declares a key, which is required unless it has a default.

    Where the program has to know that a key was not given, it is None. `usual` is then the value that is
    taken, or `otherwise` says in words what happens.
    """
    extras = {name: own for name, own in {"usual": usual, "otherwise": otherwise}.items() if own is not None}
    return Field(None if extras else default, description=description, json_schema_extra=extras)


def _number(entry: Any, info: ValidationInfo) -> float | int:
    assert info.context is not None
    value: float | int = info.context.number(entry, info.field_name or "")
    return value


def _whole(entry: Any, info: ValidationInfo) -> int:
    value = _number(entry, info)
    if abs(value - round(value)) > 1e-15 * abs(value):
        raise ValueError(f"must be a whole number, not {value:g}")
    return round(value)


def shown_range(low: float, high: float) -> WithJsonSchema:
    """For the schema, where a validator of our own checks the range."""
    return WithJsonSchema({"type": "number", "minimum": low, "maximum": high})


def within(low: float, high: float, hint: str) -> tuple[Any, ...]:
    def check(value: float) -> float:
        if not low <= value <= high:
            raise ValueError(f"must be from {low:g} to {high:g}, not {value:g}; {hint}")
        return value

    return AfterValidator(check), shown_range(low, high)


def _between(low: float, high: float) -> tuple[Any, ...]:
    """As Field(ge=low, le=high), in one call instead of three. A sweep may check these at every point."""

    def check(entry: Any, info: ValidationInfo) -> float | int:
        if low <= (value := _number(entry, info)) <= high:
            return value
        if value < low:
            raise PydanticKnownError("greater_than_equal", {"ge": low})
        raise PydanticKnownError("less_than_equal", {"le": high})

    return BeforeValidator(check), shown_range(low, high)


def _on_the_globe(most: float) -> tuple[Any, ...]:
    def check(value: float) -> float:
        if abs(value) <= most:
            return value
        cause = f"must be from {-most:g} to {most:g}, not {value:.10g}"
        if 1e5 < abs(value) <= most * 1e7 and value == round(value):
            cause += "; for degrees times 1e7, as autopilots log them, divide by that"
        elif 360 < abs(value) <= most * 100 and abs(value) % 100 < 60:
            cause += (
                "; for NMEA's degrees and minutes, ddmm.mmmm, write x // 100 + x % 100 / 60, "
                "and negate that in the south or the west"
            )
        raise ValueError(cause)

    return AfterValidator(check), shown_range(-most, most)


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
Fraction = Annotated[float, *_between(0, 1)]
Coordinate = Annotated[float, *_between(-limits.LENGTH_M, limits.LENGTH_M)]
Size = Annotated[float, *_between(1e-6, limits.LENGTH_M)]
Bearing = Annotated[float, *_between(-3600, 3600)]
Coefficient = Annotated[Number, Field(ge=0, le=1e6)]
XY = Annotated[tuple[Coordinate, Coordinate], _coordinates("x, y")]
XYZ = Annotated[tuple[Coordinate, Coordinate, Coordinate], _coordinates("x, y, z")]
Ring = Annotated[list[XY], Field(min_length=3), BeforeValidator(as_lists)]
Range = Annotated[tuple[Number, Number], _coordinates("lowest, highest")]
Longitude = Annotated[Number, *_on_the_globe(180)]
Latitude = Annotated[Number, *_on_the_globe(90)]


class Keys(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _without_nulls(cls, entry: Any) -> Any:
        """A null removes a key, unless the key is unknown."""
        if isinstance(entry, dict) and None in entry.values():
            return cls._given(entry)
        return entry

    @classmethod
    def _given(cls, entry: dict[str, Any]) -> dict[str, Any]:
        return {
            name: value for name, value in entry.items() if value is not None or name not in cls.model_fields
        }

    @classmethod
    def usual(cls, name: str) -> Any:
        """The value that is taken for a key that is not given."""
        extras: Any = cls.model_fields[name].json_schema_extra
        return extras["usual"]

    def _exactly_one(self, first: str, second: str) -> None:
        given = (getattr(self, first) is not None) + (getattr(self, second) is not None)
        if given != 1:
            raise ValueError(f"give {first} or {second}" + (", not both" if given else ""))


class TableFileKeys(Keys):
    """What a table's file may leave open."""

    sheet: str | None = key("Of a workbook, by name or number", otherwise="the only one with such a table")
    decimal_mark: Annotated[Literal["point", "comma"], Word] | None = key(
        "For numbers such as `1,500`", otherwise="as the column's other cells show"
    )


Scale = Literal[
    "linear", "db", "loss_db", "log10", "ln", "optical_density", "cosine_ratio", "cosine_error_percent"
]


class CurveFileKeys(TableFileKeys):
    value_column: str | None = key("Which of the file's columns has the values, by name or number", None)
    value_scale: Annotated[Scale, Word] | None = key(
        "What the values are. The last two are for a receiver's curve that leaves out the cosine.",
        otherwise="as the heading says, or `linear`",
    )


class TableKeys(Keys):
    angle_deg: tuple[Number, ...] = key(
        "From the axis, or from straight on. Negative angles are the other side."
    )
    value: tuple[Number, ...] = key("One for each angle, in any unit")

    @model_validator(mode="after")
    def _has_whole_rows(self) -> Self:
        if len(self.angle_deg) != len(self.value):
            raise ValueError(f"has {len(self.angle_deg):,} angles but {len(self.value):,} values")
        if not 3 <= len(self.value) <= limits.TABLE_ROWS:
            raise ValueError(f"needs from 3 to {limits.TABLE_ROWS:,} angles, each with its value")
        return self
