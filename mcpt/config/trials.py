"""An axis of rows, each of which sets several keys together, as a field trial's log does."""

import math
import re
from collections.abc import Callable, Collection
from contextlib import suppress
from typing import Any

from mcpt.config.files import Files
from mcpt.config.numbers import Parameters
from mcpt.config.sweeps import KEEP, Axis, labels_of, name_of, variable_path
from mcpt.readers.cells import is_number, read_rows
from mcpt.readers.decoding import DataFile
from mcpt.results.quantities import MEASURED
from mcpt.text import listed, nearest

LABEL = "label"
_NOT_MEASURED = re.compile(r"(?i)|-+|n/?a|nan|#n/a|null|none")

Rows = list[dict[str, Any]]


def is_trial(entry: Any) -> bool:
    return isinstance(entry, dict) and list(entry) in (["rows"], ["file"])


def _key_of(heading: str) -> str:
    """As `range_m` for "Range (m)"."""
    return re.sub(r"[^\w.]+", "_", heading.lower().replace("\u00b0", "deg")).strip("_")


def _rows_in(file: DataFile, is_key: Callable[[str], bool]) -> Rows:
    rows = [row for row in read_rows(file, lambda cells: len(cells) > 1) if not row.is_comment]
    first = next((index for index, row in enumerate(rows) if any(map(is_number, row.cells))), 1)
    first = next(
        (i for i in range(first, len(rows)) if i and len(rows[i - 1].cells) >= len(rows[i].cells)), 0
    )
    if not first or any(map(is_number, rows[first - 1].cells)):
        raise ValueError("needs a header that names a key or parameter per column, and rows under it")
    headers = [list(map(_key_of, row.cells)) for row in rows[max(first - 2, 0) : first]]
    keys = max(headers[::-1], key=lambda keys: sum(map(is_key, keys)))  # a row of units may follow the names
    if twice := [key for key in keys if key and keys.count(key) > 1]:
        raise ValueError(f"has two columns named {twice[0]}")
    if wide := [row for row in rows[first:] if len(row.cells) > len(keys)]:
        raise ValueError(
            f"has more cells than headings in {listed(wide)}; with decimal commas, separate by semicolons"
        )
    cells = [
        dict(zip(keys, row.cells + [""] * len(keys), strict=False)) | {"": row.line} for row in rows[first:]
    ]
    return [{key: None if cell == "" else cell for key, cell in row.items()} for row in cells]


def rows_of(entry: dict[str, Any], files: Files, is_used: Callable[[str], bool]) -> Rows:
    """From a file, the columns that nothing uses are left out with a warning."""
    if "rows" in entry:
        rows = entry["rows"]
        if not (isinstance(rows, list) and rows and all(isinstance(row, dict) for row in rows)):
            raise ValueError(
                "rows takes a list of sections, as in - {range_m: 50, receiver.elevation_deg: 20}"
            )
        return rows
    if not isinstance(name := entry["file"], str):
        raise ValueError("file takes the name of a table")

    def is_key(key: str) -> bool:
        return key in (MEASURED, LABEL) or "." in key or is_used(key)

    try:
        rows = _rows_in(files.open(name), is_key)
    except ValueError as error:
        raise ValueError(str(error) if name in str(error) else f"{name}: {error}") from None
    kept = list(filter(is_key, rows[0]))
    if unused := [key for key in rows[0] if key and key not in kept]:
        guess = next((key for key in unused if nearest(key, [MEASURED])), None)
        files.warnings.append(
            f"{name}: no key uses the column {listed(unused)}"
            + f"; for {guess}, did you mean {MEASURED}?" * bool(guess)
        )
    if gaps := [
        f"line {row['']} ({key})"
        for row in rows
        for key in kept
        if row[key] is None and key not in (MEASURED, LABEL)
    ]:
        raise ValueError(f"{name}: has an empty cell in {listed(gaps)}")
    return [{key: row[key] for key in kept} for row in rows]


def columns_of(rows: Rows) -> list[str]:
    return [key for key in dict.fromkeys(key for row in rows for key in row) if key not in (MEASURED, LABEL)]


def _measured(rows: Rows, parameters: Parameters) -> list[float]:
    values = []
    for number, row in enumerate(rows, 1):
        try:
            is_given = not _NOT_MEASURED.fullmatch(str(row.get(MEASURED)))
            values.append(float(parameters.number(row[MEASURED], MEASURED)) if is_given else math.nan)
            if values[-1] <= 0:
                raise ValueError("a path loss is above 0 dB; for a gain, change the sign")
        except ValueError as error:
            raise ValueError(f"row {number}: {MEASURED}: {error}") from None
    return values


def trial_axis(
    name: str, rows: Rows, parameters: Parameters, line: int | None, set_by_hand: Collection[Any]
) -> Axis:
    if not name.isidentifier():
        raise ValueError("an axis of rows needs a plain name, such as trial")
    settings, columns = {}, {}
    for key in columns_of(rows):
        try:
            path = variable_path(key, parameters)
            if path in set_by_hand:
                raise ValueError("is set by these rows, so --set cannot change it")
        except ValueError as error:
            raise ValueError(f"{key}: {error}") from None
        settings[path] = [row.get(key, KEEP) for row in rows]
        with suppress(ValueError):  # words, and what is reported where it is used
            columns[name_of(path)] = [float(parameters.number(entry, key)) for entry in settings[path]]
    if not settings:
        raise ValueError("its rows set no key or parameter")
    if any(MEASURED in row for row in rows):
        columns[MEASURED] = _measured(rows, parameters)
    is_labelled = all(isinstance(row.get(LABEL), str) for row in rows)
    labels: list[Any] = (
        labels_of([row[LABEL] for row in rows]) if is_labelled else list(range(1, len(rows) + 1))
    )
    return Axis(name, settings, labels, None, line, columns)
