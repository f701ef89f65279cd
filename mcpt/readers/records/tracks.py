"""The fixes of a vehicle or a drone, from GPX or from a log."""

import re
from datetime import UTC, datetime
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np

from mcpt import limits
from mcpt.model.arrays import Array
from mcpt.readers.decoding import DataFile, decode
from mcpt.readers.records.columns import ColumnOptions, Columns, time_of
from mcpt.readers.tables.numerals import is_number

_OSD, _UNIT = r"(osd\.)?", r"(_(deg|degrees?|rad|radians?|m|meters|metres|ft|feet))?"
_LOG = {
    "time": r"(date_?time|timestamp)(_utc)?|time_utc",
    "elapsed": rf"{_OSD}(time|flytime|elapsed)(_(s|sec|seconds?|ms|milliseconds?|us))?",
    "latitude": rf"{_OSD}lat(itude)?{_UNIT}",
    "longitude": rf"{_OSD}(lon|lng|long|longitude){_UNIT}",
    "height": rf"{_OSD}(height|height_above_takeoff|(rel|relative)_alt(itude)?){_UNIT}",
    "elevation": rf"(ele|elevation|altitude_above_sea_?level|(alt|altitude)_a?msl){_UNIT}",
    "heading": rf"{_OSD}((compass_)?heading|yaw){_UNIT}",
    "pitch": rf"{_OSD}pitch{_UNIT}",
    "roll": rf"{_OSD}roll{_UNIT}",
}
ATTITUDE = "heading", "pitch", "roll"


class Fixes(NamedTuple):
    times: list[datetime | None]
    # Metres, degrees and seconds: longitude, latitude, and those of the other roles that the file has. A
    # height counts from the ground or the take-off, and an elevation from sea level.
    values: dict[str, Array]
    sources: dict[str, str]  # the headings of those


def _number(text: str | None) -> float:
    try:
        return float(text or "")
    except ValueError:
        return np.nan


def _gpx(text: str) -> Fixes:
    if "<!DOCTYPE" in text or "<!ENTITY" in text:
        raise ValueError("declares entities, which no GPX file needs")
    try:
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml.*?\?>", "", text))
    except ElementTree.ParseError as error:
        raise ValueError(f"is damaged GPX: {error}") from None
    points = root.findall(".//{*}trkpt") or root.findall(".//{*}rtept")
    if not 0 < len(points) <= limits.TABLE_ROWS:
        raise ValueError(f"needs a track or a route, of up to {limits.TABLE_ROWS:,} points")
    times = [time_of(point.findtext("{*}time", "").strip()) for point in points]
    rows = np.array(
        [
            [_number(own) for own in (point.get("lon"), point.get("lat"), point.findtext("{*}ele"))]
            for point in points
        ]
    )
    values = dict(zip(("longitude", "latitude", "elevation"), rows.T, strict=True))
    return Fixes(
        [time and time.replace(tzinfo=time.tzinfo or UTC) for time in times], values, {"elevation": "ele"}
    )


def _log(columns: Columns) -> Fixes:
    if "longitude" not in columns:
        raise ValueError("has no known column of the longitude; name it, as in columns: {longitude: NAME}")
    values = {
        role: columns.numbers(role, "degree", "degree")
        for role in ("longitude", "latitude", *ATTITUDE)
        if role in columns
    }
    values |= {role: columns.numbers(role, "m") for role in ("height", "elevation") if role in columns}
    times = columns.times("time")
    if "elapsed" in columns:  # a column "time" may hold either
        if any(own := columns.times("elapsed")) and not any(map(is_number, columns.texts("elapsed"))):
            times = times if any(times) else own
        else:
            values["elapsed"] = columns.numbers("elapsed", "s")
    return Fixes(times, values, columns.headings)


def read_fixes(file: DataFile, options: ColumnOptions, warnings: list[str]) -> Fixes:
    text = "" if file.binary_kind else decode(file.data)[0]
    fixes = (
        _gpx(text)
        if re.search(r"<(\w+:)?gpx\b", text[:4000])
        else _log(Columns(file, options, _LOG, "latitude", warnings))
    )
    values = {
        role: own for role, own in fixes.values.items() if np.isfinite(own).any() or role.endswith("itude")
    }
    if "elapsed" not in values and (first := next(filter(None, fixes.times), None)):
        is_alike = [time and bool(time.tzinfo) == bool(first.tzinfo) for time in fixes.times]
        values["elapsed"] = np.array(
            [
                (time - first).total_seconds() if time and alike else np.nan
                for time, alike in zip(fixes.times, is_alike, strict=True)
            ]
        )
    return fixes._replace(values=values)
