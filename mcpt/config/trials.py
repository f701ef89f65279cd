"""An axis of rows, each of which sets several keys together, as a field trial's log does."""

import math
from collections.abc import Collection, Iterator
from contextlib import suppress
from typing import Any

from mcpt.config.files import Files
from mcpt.config.names import TEXT_KEYS
from mcpt.config.numbers import Parameters
from mcpt.config.records.rows import Rows, Table
from mcpt.config.schema import TOP_LEVEL_KEYS
from mcpt.config.schema.terminals import FACING
from mcpt.config.stated_units import Quantity
from mcpt.config.sweeps import KEEP, ConfiguredAxis, is_word, labels_of, name_of, short_label, variable_path
from mcpt.config.tree import KeyPath
from mcpt.readers.tables.headings import Heading, key_of
from mcpt.readers.tables.logs import Log
from mcpt.readers.tables.numerals import DECIMAL_MARKS, is_missing
from mcpt.readers.tables.rows import TableOptions
from mcpt.results.quantities import MEASURED
from mcpt.text import listed, nearest, shorten
from mcpt.units import keys_for, unit_of

LABEL = "label"
FILE_KEYS = "file", "sheet", "decimal_mark"
_WEATHER_ENDINGS = "_ppb", "_percent", "_hpa", "_c", "visibility_km", "ozone", "seed"
_MARKS_OF_GAPS = -999, -999.9, -9999, -99999, 999.9, 9999, 99999


class _Names:
    """Which key or parameter a column sets. `used` and `defined` are the config's names, in lower case."""

    def __init__(self, used: Collection[str], defined: Collection[str]) -> None:
        self._used, self._defined = used, defined

    def _is_key(self, key: str) -> bool:
        section, _, rest = key.partition(".")
        is_dotted = bool(rest) and (section in self._used or bool(nearest(section, TOP_LEVEL_KEYS)))
        return key in (MEASURED, LABEL) or key in self._used or is_dotted

    def __call__(self, heading: Heading) -> str | None:
        key, stem = key_of(heading.text), key_of(heading.stem)
        if "." in stem and unit_of(stem) and self._is_key(stem):
            return stem
        # Other spellings claim only a name that would have no value without them.
        others = [key.replace(".", "_"), stem, *(keys_for(stem, heading.unit) if heading.unit else ())]
        free = [name for name in others if name in (MEASURED, *self._used) and name not in self._defined]
        return key if self._is_key(key) and not (free and "." in key) else next(iter(free), None)


def _entries(log: Log, name: str, words: Collection[str], warnings: list[str]) -> list[Any]:
    """A column's cells as the config takes them. Among numbers, only these `words` may stand."""
    if name.rpartition(".")[2] in TEXT_KEYS:
        values: list[Any] = log.texts(name)
        return values if name != LABEL else [cell or None for cell in values]
    values, unit, is_stated = log.column(name)
    numbers = [value for value in values if not isinstance(value, str)]
    gaps, others = [], []
    for row, cell in zip(log.rows, values, strict=True):
        if not isinstance(cell, str) or cell.lower() in words or (cell.lower() == "none" and not numbers):
            continue
        if is_missing(cell):
            gaps.append(f"{row.line} ({shorten(cell)})" if cell else row.line)
        elif numbers or name == MEASURED or not is_word(cell, Parameters({})):
            others.append(f"{row.line} ({shorten(cell)})")
    if others:
        raise ValueError(f"the column {name} has no plain number in line {listed(others)}; write it as one")
    if gaps and name != MEASURED:
        raise ValueError(f"the column {name} has a missing value in line {listed(gaps)}; mend or remove it")
    usual = max((abs(number) for number in numbers if number not in _MARKS_OF_GAPS), default=math.inf)
    if marks := [
        row.line
        for row, own in zip(log.rows, values, strict=True)
        if own in _MARKS_OF_GAPS and abs(own) > 2 * usual
    ]:
        warnings.append(f"the column {name} seems to mark a missing value with nines in line {listed(marks)}")
    if unit and unit_of(name) != unit:
        return [own if isinstance(own, str) else Quantity(own, unit, is_stated) for own in values]
    return values


def _options(entry: dict[str, Any]) -> TableOptions:
    if unknown := [key for key in entry if key not in FILE_KEYS]:
        raise ValueError(f"has the unknown key {unknown[0]}; the keys here are {', '.join(FILE_KEYS)}")
    if not all(isinstance(entry[key], str) for key in entry if key == "file" or entry[key] is not None):
        raise ValueError("file takes the name of a table, and sheet and decimal_mark a word each")
    mark = (entry.get("decimal_mark") or "").lower() or None
    if mark and mark not in DECIMAL_MARKS:
        raise ValueError(f"decimal_mark is point or comma, not {shorten(mark)}")
    return TableOptions(entry.get("sheet"), mark)


def _rows_of_log(log: Log, defined: Collection[str], warnings: list[str]) -> Rows:
    if not log.columns.keys() - {MEASURED, LABEL}:
        raise ValueError(
            f"no column is a key or a parameter that the config uses; "
            f"it has {listed([*log.columns, *log.unused])}"
        )
    if log.unused:
        guess = next((key for key in log.unused if nearest(key, [MEASURED])), None)
        mend = f"; for {guess}, did you mean {MEASURED}?" if guess else ""
        warnings.append(f"no key uses the column {listed(log.unused)}{mend}")
    columns = {name: _entries(log, name, {FACING, *defined}, warnings) for name in log.columns}
    return [dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True)]


def _gaps(rows: Rows) -> Iterator[str]:
    """A null removes its key. That is meant where the row sets another key in its place."""
    filled = [{key for key, entry in row.items() if entry is not None} for row in rows]
    for key in columns_of(rows):
        beside = set().union(*(keys for keys in filled if key in keys))
        is_of_numbers = any(isinstance(row.get(key), str) and not row[key].isidentifier() for row in rows)
        gaps = [n for n, row in enumerate(rows) if row.get(key, KEEP) is None and filled[n] <= beside]
        if gaps and is_of_numbers:
            yield (
                f"{key} is null in row {listed([n + 1 for n in gaps])}, and takes the built-in default; "
                "to keep the config's own value, leave the key out of the row"
            )


def rows_of(entry: dict[str, Any], files: Files, used: Collection[str], defined: Collection[str]) -> Rows:
    """From a file, the columns that nothing uses are left out with a warning."""
    if "file" not in entry:
        rows = entry["rows"]
        if not (isinstance(rows, list) and rows and all(isinstance(row, dict) for row in rows)):
            raise ValueError(
                "rows takes a list of sections, as in - {range_m: 50, receiver.elevation_deg: 20}"
            )
        files.warnings += _gaps(rows)
        return rows
    options, name, warnings = _options(entry), entry["file"], list[str]()
    try:
        rows = _rows_of_log(
            Log(files.open(name), options, _Names(used, defined), warnings), defined, warnings
        )
    except ValueError as error:
        raise ValueError(str(error) if f"{name}: " in str(error) else f"{name}: {error}") from None
    files.warnings += [f"{name}: {warning}" for warning in warnings]
    return rows


def columns_of(rows: Rows) -> list[str]:
    return [key for key in dict.fromkeys(key for row in rows for key in row) if key not in (MEASURED, LABEL)]


def _measured(rows: Rows, parameters: Parameters) -> list[float]:
    values = []
    for number, row in enumerate(rows, 1):
        try:
            is_given = not is_missing(str(row.get(MEASURED)))
            values.append(float(parameters.number(row[MEASURED], MEASURED)) if is_given else math.nan)
            if values[-1] <= 0:
                raise ValueError("a path loss is above 0 dB; for a gain, change the sign")
        except ValueError as error:
            raise ValueError(f"row {number}: {MEASURED}: {error}") from None
    return values


def _groups(settings: dict[KeyPath, list[Any]], count: int, placing: Collection[str]) -> list[str] | None:
    """What sets each row apart, other than where the terminals are and air that drifts from row to row."""
    columns = []
    for path, entries in settings.items():
        texts = [
            f"{own:g}" if isinstance(own, float) else "" if own is KEEP else short_label(own)
            for own in entries[:count]
        ]
        is_place = {"position_m", "location"} & set(path) or (
            path[0] == "parameters" and str(path[1]).lower() in placing
        )
        drifts = path[0] in ("atmosphere", "sun", "mcpt") or name_of(path).lower().endswith(_WEATHER_ENDINGS)
        if not is_place and 1 < len(set(texts)) <= (count / 3 if drifts else count):
            columns.append([f"{name_of(path)} = {text or 'as usual'}" for text in texts])
    return ["; ".join(row) for row in zip(*columns, strict=True)] or None


def trial_axis(
    name: str,
    table: Table,
    parameters: Parameters,
    line: int | None,
    set_by_hand: Collection[Any],
    placing: Collection[str],
) -> ConfiguredAxis:
    """`placing` are the parameters that a terminal's place depends on, in lower case."""
    if not name.isidentifier():
        raise ValueError("an axis of rows needs a plain name, such as trial")
    rows, settings, columns = table.rows, {}, dict(table.columns)
    count = len(table.labels or rows)
    for key in columns_of(rows):
        try:
            path = variable_path(key, parameters)
            if path in set_by_hand and any(row.get(key) is not None for row in rows):
                raise ValueError("is set by these rows, so --set cannot change it")
        except ValueError as error:
            raise ValueError(f"{key}: {error}") from None
        settings[path] = [row.get(key, KEEP) for row in rows]
        with suppress(ValueError):  # words, and what is reported where it is used
            entries = [
                math.nan if entry is KEEP and table.alike else entry for entry in settings[path][:count]
            ]
            columns[name_of(path)] = [
                float(entry if isinstance(entry, float) else parameters.number(entry, key))
                for entry in entries
            ]
    if not settings:
        raise ValueError("its rows set no key or parameter")
    if any(MEASURED in row for row in rows):
        columns[MEASURED] = _measured(rows, parameters)
    is_labelled = all(isinstance(row.get(LABEL), str) for row in rows)
    labels: list[Any] = table.labels or (
        labels_of([row[LABEL] for row in rows]) if is_labelled else list(range(1, count + 1))
    )
    return ConfiguredAxis(
        name,
        labels,
        table.unit,
        columns,
        settings,
        line,
        table.skips,
        alike=table.alike,
        groups=None if table.alike else _groups(settings, count, placing),
        is_random=table.is_random,
        assumptions=table.assumptions,
    )
