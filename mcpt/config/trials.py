"""An axis of rows, each of which sets several keys together, as a field trial's log does."""

import math
import re
from collections.abc import Callable, Collection
from contextlib import suppress
from typing import Any

from mcpt.config.files import Files
from mcpt.config.numbers import Parameters
from mcpt.config.schema import TOP_LEVEL_KEYS
from mcpt.config.sweeps import KEEP, ConfiguredAxis, labels_of, name_of, variable_path
from mcpt.readers.cells import Row, is_number, read_rows, without_thousands_points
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


def _header(rows: list[Row], is_key: Callable[[str], bool]) -> int:
    """The row that names most keys. A logger puts other lines before it, and NumPy makes it a comment."""
    scores = [
        0
        if any(map(is_number, row.cells))
        else sum(map(is_key, map(_key_of, row.cells))) - 0.5 * row.is_comment
        for row in rows[:-1]
    ]
    if max(scores, default=0) <= 0:
        named = [row for row in rows[:-1] if not any(map(is_number, row.cells))]
        found = f"; {max(named, key=lambda row: len(row.cells))} names none" if named else ""
        raise ValueError(f"needs a header that names a key or parameter per column, and rows under it{found}")
    return scores.index(max(scores))


def _data_rows(rows: list[Row], keys: list[str], is_key: Callable[[str], bool]) -> list[Row]:
    """Of those under the header. A # starts a label, as in #2, if the first column holds no numbers."""
    holds_text = keys[0] == LABEL or not is_key(keys[0])
    kept = []
    for row in rows:
        if not row.is_comment:
            kept.append(row)
        elif holds_text and row.mark == "#" and len(row.cells) > 1 and any(map(is_number, row.cells[1:])):
            kept.append(row._replace(cells=["#" + row.cells[0], *row.cells[1:]]))
    if len(kept) > 1 and not any(map(is_number, kept[0].cells)) and any(map(is_number, kept[1].cells)):
        return kept[1:]  # a row of units
    return kept


def _rows_in(file: DataFile, is_key: Callable[[str], bool]) -> Rows:
    every = read_rows(file, lambda cells: len(cells) > 1, has_text=True)
    at = _header(every, is_key)
    keys = list(map(_key_of, every[at].cells))
    if twice := [key for key in keys if key and is_key(key) and keys.count(key) > 1]:
        raise ValueError(f"has two columns named {twice[0]}")
    if not (rows := _data_rows(every[at + 1 :], keys, is_key)):
        raise ValueError(f"has no rows under its header, {every[at]}")
    if wide := [row for row in rows if len(row.cells) > len(keys)]:
        raise ValueError(
            f"has more cells than headings in {listed(wide)}; with decimal commas, separate by semicolons"
        )
    columns: dict[str, list[Any]] = {}
    for place, key in enumerate(keys):
        cells = [row.cells[place] if place < len(row.cells) else "" for row in rows]
        cells = without_thousands_points(cells, rows) if is_key(key) and key != LABEL else cells
        columns[key] = [cell or None for cell in cells]
    columns[""] = [row.line for row in rows]
    return [dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True)]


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
        section, _, rest = key.partition(".")
        return (
            key in (MEASURED, LABEL)
            or is_used(key)
            or (bool(rest) and (is_used(section) or bool(nearest(section, TOP_LEVEL_KEYS))))
        )

    try:
        rows = _rows_in(files.open(name), is_key)
    except ValueError as error:
        raise ValueError(str(error) if name in str(error) else f"{name}: {error}") from None
    kept = list(filter(is_key, rows[0]))
    if not set(kept) - {MEASURED, LABEL}:
        raise ValueError(
            f"{name}: no column is a key or a parameter that the config uses; "
            f"it has {listed(list(filter(None, rows[0])))}"
        )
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
) -> ConfiguredAxis:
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
    return ConfiguredAxis(name, labels, None, columns, settings, line)
