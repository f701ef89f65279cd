"""What such an axis is made of, and what it may know of the rest of the config."""

from collections.abc import Mapping
from datetime import datetime, timedelta, timezone
from typing import Any, NamedTuple

from mcpt.config.numbers import Parameters
from mcpt.config.schema.records import RecordKeys
from mcpt.config.validation import SectionError, validate_keys
from mcpt.model.points import Origin
from mcpt.model.sweep import Assumption
from mcpt.readers.records.columns import ColumnOptions
from mcpt.readers.tables.rows import TableOptions

Rows = list[dict[str, Any]]


class Table(NamedTuple):
    """The rows of an axis. Past those that have `labels` come the variants of its assumptions."""

    rows: Rows
    labels: list[Any] | None = None
    unit: str | None = None
    columns: Mapping[str, list[float]] = {}  # for the result, beside those that the rows set
    skips: Mapping[int, str] = {}
    alike: list[int] | None = None
    assumptions: tuple[Assumption, ...] = ()
    origin: Origin | None = None  # for a config that has none
    is_random: bool = False


def keys_of(name: str, entry: Any, parameters: Parameters) -> Any:
    try:
        return validate_keys(name, entry, parameters)
    except SectionError as error:
        raise ValueError(
            "; ".join(f"{'.'.join(map(str, path))}: {cause}" for path, cause, _ in error.faults)
        ) from None


def options_of(keys: RecordKeys) -> ColumnOptions:
    return ColumnOptions(TableOptions(keys.sheet, keys.decimal_mark), keys.columns, keys.units)


def section_of(tree: Mapping[str, Any], name: str) -> dict[str, Any]:
    """The keys that it gives; none if it is left out, or is a parameter."""
    entry = tree.get(name)
    return {key: own for key, own in entry.items() if own is not None} if isinstance(entry, dict) else {}


def follows_time(tree: Mapping[str, Any]) -> bool:
    """Whether the config has a sun, and leaves its place to a record."""
    is_swept = any(key.lower() in ("sun.elevation_deg", "sun.time") for key in section_of(tree, "sweep"))
    return isinstance(tree.get("sun"), dict) and not (
        is_swept or section_of(tree, "sun").keys() & {"elevation_deg", "time"}
    )


def zoned(times: list[datetime | None], keys: RecordKeys, needs_zone: bool) -> list[datetime | None]:
    zone = None if keys.utc_offset_h is None else timezone(timedelta(hours=keys.utc_offset_h))
    times = [time and time.replace(tzinfo=time.tzinfo or zone) for time in times]
    have_zones = {bool(time.tzinfo) for time in times if time}
    if needs_zone and not have_zones:
        raise ValueError(
            "has no dates and times, which the sun needs; name their column under columns: {time: NAME}"
        )
    if False in have_zones and (needs_zone or len(have_zones) > 1):
        raise ValueError("its times have no zone; set utc_offset_h to that of its clock")
    return times


def text_of(time: datetime, precision: str = "minutes") -> str:
    return time.isoformat(timespec=precision).replace("+00:00", "Z")
