"""A station's reports, from EPW, the CSV of the Iowa Mesonet and of NOAA, or any table with named columns."""

import csv
import re
from datetime import UTC, datetime, timedelta, timezone
from typing import NamedTuple

import numpy as np

from mcpt import limits
from mcpt.model.arrays import Array
from mcpt.model.points import Origin
from mcpt.readers.decoding import DataFile, decode
from mcpt.readers.records.columns import ColumnOptions, Columns, converted, headings_of
from mcpt.units import unit_named

UNITS = {
    "visibility": "km",
    "humidity": "%",
    "temperature": "C",
    "pressure": "hPa",
    "rain": "mm/h",
    "ozone": "ppb",
}
_UNIT = r"(_\w+)?"
_ANY_TABLE = {
    "time": r"(date_?time|time|timestamp|time_hour)(_utc)?",
    "visibility": rf"(atmosphere\.)?visibility{_UNIT}",
    "humidity": rf"(atmosphere\.)?(relative_)?humidity{_UNIT}",
    "temperature": rf"(atmosphere\.)?(air_)?temperature{_UNIT}",
    "pressure": rf"(atmosphere\.)?(station_pressure{_UNIT}|pressure_(hpa|mbar|pa|kpa|inhg))",
    "rain": rf"(atmosphere\.)?(rain|precipitation){_UNIT}",
    "ozone": r"(atmosphere\.)?(ozone|o3)(_(?!column|du)\w+)?",
}
_MESONET = {
    "time": r"valid(_utc)?",
    "visibility": "vsby",
    "humidity": "relh",
    "temperature": "tmpf",
    "rain": "p01i",
    "codes": "wxcodes|presentwx",
    "longitude": "lon",
    "latitude": "lat",
}
_PLACE = {"longitude": "longitude", "latitude": "latitude"}
_ISD = {
    "time": "date",
    "visibility": "vis",
    "temperature": "tmp",
    "dew_point": "dew",
    "pressure": "ma1",
    "rain": "aa1",
    **_PLACE,
}
_LCD = {
    "time": "date",
    "visibility": "hourlyvisibility",
    "humidity": "hourlyrelativehumidity",
    "temperature": "hourlydrybulbtemperature",
    "pressure": "hourlystationpressure",
    "rain": "hourlyprecipitation",
    "codes": "hourlypresentweathertype",
    **_PLACE,
}
_EPW_FIELDS = {
    "visibility": (24, 999),
    "humidity": (8, 999),
    "temperature": (6, 99.9),
    "pressure": (9, 999_999),
    "rain": (33, 999),
}
_EPW_UNLIMITED = 777.7
_FARTHEST_KM = 400  # that anyone sees


class Reports(NamedTuple):
    kind: str  # of file
    times: list[datetime | None]  # without a zone where the file has none
    values: dict[str, Array]  # in UNITS; NaN where missing. A visibility is infinite where it is unlimited.
    codes: list[str]  # of the present weather, as in METAR
    place: Origin | None = None


def _numbers(cells: list[str], field: int = 0) -> Array:
    """Of one field of each cell. NOAA marks a number with a letter after it."""
    matches = (
        re.fullmatch(r"([-+]?\d*\.?\d+)[A-Za-z]{0,2}", [*cell.split(","), *[""] * field][field].strip())
        for cell in cells
    )
    return np.array([float(match[1]) if match else np.nan for match in matches])


def _without(values: Array, mark: float) -> Array:
    return np.where(np.abs(values) >= mark, np.nan, values)


def _place(longitude: float, latitude: float) -> Origin | None:
    is_known = abs(longitude) <= 180 and abs(latitude) <= 90 and (longitude or latitude)
    return Origin(float(longitude), float(latitude)) if is_known else None


def _place_in(columns: Columns) -> Origin | None:
    return _place(*(_numbers(columns.texts(role)[:1])[0] for role in _PLACE))


def _epw_time(row: list[str], zone: timezone) -> datetime | None:
    """The middle of the hour that ends at the row's."""
    try:
        year, month, day, hour = map(int, row[:4])
        return datetime(year, month, day, tzinfo=zone) + timedelta(hours=hour - 0.5)
    except (ValueError, OverflowError):
        return None


def _epw(text: str, options: ColumnOptions) -> Reports:
    lines = [line for line in text.split("\n") if line.strip(" ,")]
    location = _numbers(next(csv.reader(lines[:1]))[-4:])
    rows = [line.split(",") for line in lines if line[:1].isdigit()]
    if not 0 < len(rows) <= limits.TABLE_ROWS or len(location) < 4 or not abs(location[2]) <= 14:
        raise ValueError(
            "is no whole EPW file: it needs a time zone in its first line, "
            f"and up to {limits.TABLE_ROWS:,} hours"
        )
    cells = {
        name: _numbers([row[field] if field < len(row) else "" for row in rows])
        for name, (field, _) in _EPW_FIELDS.items()
    }
    values = {name: _without(cells[name], mark) for name, (_, mark) in _EPW_FIELDS.items()}
    seen = np.where(np.isin(cells["visibility"], (999, 9999)), np.nan, cells["visibility"])
    if (
        set(options.units) - {"visibility"}
        or options.columns
        or not unit_named(unit := options.units.get("visibility", "km"))
    ):
        raise ValueError(
            "an EPW file has fixed columns; only units.visibility may be set, to a unit of length"
        )
    values["visibility"] = np.where(seen == _EPW_UNLIMITED, np.inf, converted(seen, unit, "km", "visibility"))
    hours = _without(_numbers([row[34] if len(row) > 34 else "" for row in rows]), 99)
    values["rain"], values["pressure"] = (
        values["rain"] / np.where(hours > 1, hours, 1),
        values["pressure"] / 100,
    )
    zone = timezone(timedelta(hours=location[2]))
    return Reports(
        "EPW",
        [_epw_time(row, zone) for row in rows],
        values,
        [""] * len(rows),
        _place(location[1], location[0]),
    )


def _in_utc(times: list[datetime | None]) -> list[datetime | None]:
    return [time and time.replace(tzinfo=time.tzinfo or UTC) for time in times]


def _mesonet(columns: Columns, text: str) -> Reports:
    units = {"visibility": "mi", "humidity": "%", "temperature": "F", "rain": "in"}
    values = {
        role: converted(_numbers(columns.texts(role)), columns.stated_unit(role) or unit, UNITS[role], role)
        for role, unit in units.items()
    }
    zone = re.search(r"Time Zone\s*->\s*(\S+)", text)
    times = columns.times("time") if zone and not zone[1].endswith("UTC") else _in_utc(columns.times("time"))
    return Reports("the Iowa Mesonet's CSV", times, values, columns.texts("codes"), _place_in(columns))


def _isd(columns: Columns) -> Reports:
    def field(role: str, place: int, mark: float, quality: int) -> Array:
        cells = columns.texts(role)
        return np.where(
            np.isin(_numbers(cells, quality), (3, 7)), np.nan, _without(_numbers(cells, place), mark)
        )

    metres, (air, dew) = (
        field("visibility", 0, 999_999, 1),
        (field(role, 0, 9999, 1) / 10 for role in ("temperature", "dew_point")),
    )
    hours = field("rain", 0, 99, 3)
    values = {
        "visibility": np.where(metres == 9999, 10, metres / 1e3),
        "humidity": 100 * np.exp(17.625 * (dew / (243.04 + dew) - air / (243.04 + air))),  # Magnus's formula
        "temperature": air,
        "pressure": field("pressure", 2, 99_999, 3) / 10,
        "rain": field("rain", 1, 9999, 3) / 10 / np.where(hours == 1, 1, np.nan),
    }
    return Reports(
        "NOAA's ISD", _in_utc(columns.times("time")), values, [""] * len(columns), _place_in(columns)
    )


def _lcd(columns: Columns) -> Reports:
    """Both of its versions have the same headings. The pressure shows whose units these are."""
    raw = {
        role: _numbers([re.sub("^T", "0", cell) for cell in columns.texts(role)])
        for role in UNITS
        if role in _LCD
    }
    pressures, units = raw["pressure"][np.isfinite(raw["pressure"])], dict[str, str]()
    if len(pressures):
        is_metric = np.median(pressures) > 100
        units = (
            UNITS
            if is_metric
            else UNITS | {"visibility": "mi", "temperature": "F", "pressure": "inHg", "rain": "in"}
        )
    values = {}
    for role, own in raw.items():
        if unit := columns.stated_unit(role) or units.get(role) or ("%" if role == "humidity" else None):
            values[role] = converted(own, unit, UNITS[role], role)
        elif np.isfinite(own).any():
            raise ValueError(
                f"has no station pressure, which would show its units; state that of the {role} under units"
            )
    is_hourly = np.isfinite(list(raw.values())).any(axis=0)  # the others sum up a day or a month
    rows, times, codes = np.flatnonzero(is_hourly).tolist(), columns.times("time"), columns.texts("codes")
    return Reports(
        "NOAA's LCD",
        [times[row] for row in rows],
        {role: own[rows] for role, own in values.items()},
        [codes[row] for row in rows],
        _place_in(columns),
    )


def _any_table(columns: Columns) -> Reports:
    values = {
        role: columns.numbers(role, unit, "%" if role == "humidity" else None)
        for role, unit in UNITS.items()
        if role in columns
    }
    if 0 < np.nan_to_num(values.get("humidity", np.zeros(1))).max() <= 1:
        raise ValueError(
            "its humidity never exceeds 1 %; if it is a fraction, set units: {humidity: fraction}"
        )
    times = columns.times("time")
    if "time" in columns and not any(times):
        raise ValueError(f"the column {columns.headings['time']} has no time such as 2026-06-21T12:00Z")
    return Reports("a table", times, values, [""] * len(columns))


def read_reports(file: DataFile, options: ColumnOptions, warnings: list[str]) -> Reports:
    text = "" if file.binary_kind else decode(file.data)[0]
    if text.startswith("LOCATION,") or file.suffix == ".epw":
        reports = _epw(text, options)
    else:
        headings = set() if options.columns else {own.lower() for own in headings_of(file, options.table)}

        def columns(patterns: dict[str, str]) -> Columns:
            return Columns(file, options, patterns, "visibility", warnings)

        if "vsby" in headings:
            reports = _mesonet(columns(_MESONET), text[:2000])
        elif {"vis", "report_type"} <= headings:
            reports = _isd(columns(_ISD))
        else:
            reports = (
                _lcd(columns(_LCD)) if "hourlyvisibility" in headings else _any_table(columns(_ANY_TABLE))
            )
    seen = reports.values.get("visibility", np.zeros(0))
    if not len(seen := seen[np.isfinite(seen)]):
        raise ValueError("has no visibility in any hour: it is missing, or marked as such by nines")
    if np.median(seen) > _FARTHEST_KM:
        raise ValueError(
            f"its usual visibility is {np.median(seen):g}, which cannot be in km; for metres, "
            f"set units: {{visibility: m}}"
        )
    return reports
