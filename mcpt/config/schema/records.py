"""The keys of the axes that a weather record and a track give, and of a summary over axes."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from mcpt.config.schema.fields import Coordinate, Keys, Number, TableFileKeys, Whole, Word, key

_Visibility = Annotated[Number, Field(ge=1, le=200)]


class RecordKeys(TableFileKeys):
    file: str = key("The record")
    columns: dict[str, str] = key("The heading of each role's column, where it is not a usual one", {})
    units: dict[str, str] = key("Likewise each role's unit, where the file does not state it", {})
    utc_offset_h: Annotated[Number, Field(ge=-12, le=14)] | None = key(
        "Of its clock, where its times have no zone", None
    )


class WeatherKeys(RecordKeys):
    cap_km: _Visibility | None = key(
        "The most that the sensor reports", otherwise="the highest common value, from 9.5 km up"
    )
    above_cap_km: _Visibility | None = key(
        "The visibility to take for the hours at that cap", otherwise="the cap itself"
    )
    fog: Annotated[Literal["radiation_fog", "advection_fog"], Word] = key(
        "The aerosol of its hours of fog or snow", "radiation_fog"
    )
    every_h: Annotated[Whole, Field(ge=1)] = key(
        "Takes one hour in so many; 5, 7, 11 or 13 favours no time of day", 1
    )


class TrackKeys(RecordKeys):
    terminal: Annotated[Literal["transmitter", "receiver"], Word] = key("Which one moves")
    every_s: Annotated[Number, Field(gt=0)] | None = key(
        "Takes the first fix in each such interval", otherwise="every fix"
    )
    height_m: Coordinate | None = key("A fixed height above the ground, as on a car", otherwise="the file's")
    ground_elevation_m: Coordinate | None = key(
        "Above sea level, of z = 0, for a file that counts from there", None
    )
    attitude: bool = key("Whether to take the craft's heading, pitch and roll, where the file has them", True)

    @model_validator(mode="after")
    def _has_one_height(self) -> Self:
        if self.height_m is not None and self.ground_elevation_m is not None:
            raise ValueError("give height_m or ground_elevation_m, not both")
        return self


def _listed(entry: object) -> object:
    return entry if isinstance(entry, list) else [entry]


class SummaryKeys(Keys):
    over: Annotated[list[str], Field(min_length=1), BeforeValidator(_listed)] = key(
        "An axis of the sweep, or a list of them"
    )
    percentiles: Annotated[
        list[Annotated[Number, Field(ge=0, le=100)]],
        Field(min_length=1, max_length=1000),
        BeforeValidator(_listed),
    ] = key("Of the path loss", [50, 90, 99])
    max_loss_db: Annotated[Number, Field(gt=0)] | None = key(
        "A point is available up to this path loss", otherwise="up to `link.target_ber`, by on-off keying"
    )
