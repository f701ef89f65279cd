"""The columns of a record, by their roles. A user's names and units come before those of the headings."""

import re
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from mcpt.model.arrays import Array
from mcpt.readers.decoding import DataFile
from mcpt.readers.tables.headings import Heading, key_of
from mcpt.readers.tables.logs import Log
from mcpt.readers.tables.rows import Row, TableOptions, read_rows
from mcpt.text import listed, shorten
from mcpt.units import Unit, unit_named

_HEADER_ROWS = 200


class ColumnOptions(NamedTuple):
    table: TableOptions
    columns: Mapping[str, str]  # headings, by role
    units: Mapping[str, str]


def headings_of(file: DataFile, options: TableOptions) -> list[str]:
    """The widest row near the top that has no numbers."""

    def widest(rows: list[Row]) -> list[str]:
        named = [
            row.cells
            for row in rows[:_HEADER_ROWS]
            if not any(re.fullmatch(r"[-+.,\d]+", cell) for cell in row.cells)
        ]
        return max(named, key=len, default=[])

    head = file if file.binary_kind else file._replace(data=file.data[: 2**15])
    return widest(
        read_rows(
            head,
            options,
            lambda readings: int(np.argmax([len(widest(own)) for own in readings[:-1]])),
            widest,
        ).rows
    )


def time_of(text: str) -> datetime | None:
    try:
        return datetime.fromisoformat(text.upper().replace(" UTC", "Z"))
    except ValueError:
        return None


class Columns:
    """`patterns` fit the headings that each role usually has, as `key_of` spells them."""

    def __init__(
        self,
        file: DataFile,
        options: ColumnOptions,
        patterns: Mapping[str, str],
        needed: str,
        warnings: list[str],
    ) -> None:
        headings, self._units, self.headings = (
            headings_of(file, options.table),
            options.units,
            dict[str, str](),
        )
        if unknown := [role for role in (*options.columns, *options.units) if role not in patterns]:
            raise ValueError(f"columns and units have no key {unknown[0]}; theirs are {', '.join(patterns)}")
        for role, pattern in patterns.items():
            wanted = options.columns.get(role)
            fitting = [
                own
                for own in headings
                if (key_of(own) == key_of(wanted) if wanted else re.fullmatch(pattern, key_of(own)))
            ]
            if wanted and not fitting:
                raise ValueError(f"has no column {shorten(wanted)}; it has {listed(headings)}")
            if len(set(fitting)) > 1:
                raise ValueError(f"{' and '.join(fitting)} may each be the {role}; choose one under columns")
            self.headings |= {role: fitting[0]} if fitting else {}
        if needed not in self.headings:
            raise ValueError(
                f"has no known column of the {needed}; name its columns and their units, "
                f"as in columns: {{{needed}: NAME}} "
                f"and units: {{{needed}: UNIT}}. It has {', '.join(headings[:40]) or 'no header'}"
            )
        roles = {heading: role for role, heading in self.headings.items()}

        def role_of(heading: Heading) -> str | None:
            return roles.get(heading.text)

        self._log = Log(file, options.table, role_of, warnings)

    def __contains__(self, role: str) -> bool:
        return role in self.headings

    def __len__(self) -> int:
        return len(self._log.rows)

    def texts(self, role: str) -> list[str]:
        return self._log.texts(role) if role in self else [""] * len(self)

    def stated_unit(self, role: str) -> Unit | None:
        if role not in self._units:
            return None
        if not (unit := unit_named(self._units[role])):
            raise ValueError(f"units.{role}: {shorten(self._units[role])} is no known unit")
        return unit

    def numbers(self, role: str, wanted: str, usual: str | None = None) -> Array:
        """In the wanted unit, and NaN where a cell has none. Without a `usual` unit, one has to be stated."""
        if role not in self:
            return np.full(len(self), np.nan)
        cells, unit, _ = self._log.column(role)
        words = key_of(self.headings[role]).replace("_per_", "/").split("_")
        unit = (
            self.stated_unit(role)
            or unit
            or (unit_named(words[-1]) if len(words) > 1 else None)
            or unit_named(usual or "")
        )
        if unit is None:
            raise ValueError(
                f"the column {self.headings[role]} states no unit; give it, as in units: {{{role}: {wanted}}}"
            )
        return converted(
            np.array([np.nan if isinstance(cell, str) else cell for cell in cells]), unit, wanted, role
        )

    def times(self, role: str) -> list[datetime | None]:
        times = list(map(time_of, self.texts(role)))
        if "utc" in key_of(self.headings.get(role, "")).split("_"):
            return [time and time.replace(tzinfo=time.tzinfo or UTC) for time in times]
        return times


def converted(values: Array, unit: Unit | str, wanted: str, role: str) -> Array:
    own, target = unit_named(unit) if isinstance(unit, str) else unit, unit_named(wanted)
    assert own and target
    if own.kind == "length" and target.kind == "rain":  # what falls in the hour
        own = Unit(own.symbol, target.kind, 1e3 * own.size)
    try:
        return np.asarray(own.convert(values, target))
    except ValueError as error:
        raise ValueError(f"the {role} {error}") from None
