"""Logs: tables with a header, of which only the columns that are asked for are read."""

import re
from collections.abc import Callable, Sequence
from functools import cache
from itertools import takewhile
from typing import NamedTuple

from mcpt.readers.decoding import DataFile
from mcpt.readers.tables.headings import Heading, heading_of, key_of, multiple_in, unit_among, unit_in_name
from mcpt.readers.tables.numerals import (
    Context,
    ExactNumber,
    common_unit,
    is_missing,
    is_number,
    marks_in,
    numeral,
    values_of,
)
from mcpt.readers.tables.rows import Row, TableOptions, read_rows
from mcpt.text import listed, shorten
from mcpt.units import DEGREE, Unit, unit_of

_TOTAL = re.compile(r"(?i)(?:grand |sub)?(totals?|sum|summe|gesamt|\u5408\u8ba1)\.?:?")
_MEAN = re.compile(
    r"(?i)(mean|average|avg|median|st\.? ?d\.?(?:ev)?(?: ?dev)?|standard deviation|mittelwert|moyenne"
    r"|\u5e73\u5747\u503c?)\.?:?"
)
_MOST_HEADER_ROWS = 3  # under the names
_STARTS_A_NUMBER = re.compile(r"(?:[-+(<>~]|[NSEW] )?[.,]?\d(?!/[a-zA-Z])")  # which 1/km does not
_EXTREME = re.compile(r"(?i)(min|max)(imum)?\.?:?|count:?")
_DEGREES = r"(\d{1,3}(?:[.,]\d+)?) ?"
_PART = r"([0-5]?\d(?:[.,]\d+)?) ?"
# Minutes and seconds; the two primes of a typeset second have been split apart.
_SECONDS = rf"(?:{_PART}(?:\"|''|\u2032\u2032|\u201d))?"
_WITH_SIGNS = re.compile(rf"{_DEGREES}\u00b0? ?(?:(?<=[\u00b0 ]){_PART}['\u2032\u2019] ?{_SECONDS})?")
_WITH_DASHES = re.compile(r"(\d{1,3})[-: ]([0-5]\d)[-: ]([0-5]\d(?:[.,]\d+)?)")

Namer = Callable[[Heading], str | None]  # the name that a column is wanted under, if it is


class Column(NamedTuple):
    values: list[float | str]  # cells that are no numbers stay text
    unit: Unit | None  # as its heading, a row of units or its cells state it, or else its name
    is_stated: bool  # or else the unit is only a word of the name


def _in_degrees(cell: str, is_angle: bool) -> str:
    """A cell in degrees, minutes and seconds, or with a hemisphere, as a number. Others stay as they are."""
    match = re.fullmatch(r"([-+NSEW]?) ?(\d.*?) ?([NSEW]?)", cell)
    if not match or (match[1] and match[3]):
        return cell
    parts = _WITH_SIGNS.fullmatch(match[2]) or (_WITH_DASHES.fullmatch(match[2]) if is_angle else None)
    is_hemisphere = (match[1] + match[3]).isalpha()
    if not parts or not (parts[2] or (is_hemisphere and (is_angle or "\u00b0" in cell))):
        return cell
    size = sum(float((part or "0").replace(",", ".")) / 60**n for n, part in enumerate(parts.groups()))
    return ExactNumber(f"{-size if match[1] + match[3] in ('-', 'S', 'W') else size!r} deg")


def _says(words: re.Pattern[str], row: Row) -> bool:
    return any(map(words.fullmatch, row.cells))


def _header(rows: Sequence[Row], name_of: Namer) -> tuple[float, int]:
    """How many wanted columns the best row names, and its index. NumPy makes the header a comment."""
    scores = [
        sum(1 for cell in row.cells if not is_number(cell) and name_of(heading_of(cell)))
        - (0.5 if row.comment_mark else 0)
        - (0.25 if any(map(is_number, row.cells)) else 0)
        for row in rows[:-1][:1000]
    ]
    return (max(scores), scores.index(max(scores))) if scores else (0, 0)


def _best_reading(readings: Sequence[list[Row]], name_of: Namer) -> int:
    """The one whose header names most columns, and then the one that splits most rows."""
    scores = [
        (max(_header(rows, name_of)[0], 0), sum(len(row.cells) > 1 for row in rows)) for rows in readings
    ]
    if max(scores)[0] > 0:  # blanks split a lone column's cells too, as in 50 m
        scores[-1] = scores[-1][0], 0
    return scores.index(max(scores))


class Log:
    """`columns` has the place of each wanted column by its name, and `unused` the names of the others."""

    def __init__(self, file: DataFile, options: TableOptions, name_of: Namer, warnings: list[str]) -> None:
        self._name_of, self._warnings = cache(name_of), warnings
        every, self._delimiter = read_rows(
            file,
            options,
            lambda readings: _best_reading(readings, self._name_of),
            lambda rows: _header(rows, self._name_of)[0] > 0,
        )
        score, at = _header(every, self._name_of)
        if score <= 0:
            named = [row for row in every[:-1] if not any(map(is_number, row.cells))]
            found = f"; {max(named, key=lambda row: len(row.cells))} names none" if named else ""
            raise ValueError(
                f"needs a header that names a key or parameter per column, and rows under it{found}"
            )
        self._header, self._units_row = every[at], Row(0, [])
        self._headings = list(map(heading_of, self._header.cells))
        self._name_columns()
        self._leave_out([row for row in every[:at] if self._looks_like_data(row)], "is above the header")
        self.rows = self._without_summaries(self._without_units(self._without_comments(every[at + 1 :])))
        self._name_columns()
        self._check_widths()
        self._context = Context(
            options.mark,
            self._delimiter,
            cache(
                lambda: marks_in(
                    self._cells(place) for name, place in self.columns.items() if name != "label"
                )
            ),
            cache(lambda: marks_in(map(self._cells, range(len(self._headings))))),
        )

    def _name_columns(self) -> None:
        names = list(map(self._name_of, self._headings))
        exact = {key_of(heading.text) for heading in self._headings}  # these win over other spellings
        names = [
            None if name in exact and name != key_of(heading.text) else name
            for name, heading in zip(names, self._headings, strict=True)
        ]
        if twice := [name for name in names if name and names.count(name) > 1]:
            raise ValueError(f"has two columns named {twice[0]}")
        self.columns = {name: place for place, name in enumerate(names) if name}
        self.unused = [
            key_of(own.text) for own, name in zip(self._headings, names, strict=True) if own.text and not name
        ]

    def _leave_out(self, rows: list[Row], why: str) -> None:
        if rows:
            self._warnings.append(f"left out, as it {why}: {listed(rows)}")

    def _looks_like_data(self, row: Row) -> bool:
        numbers = [is_number(row.cell(place)) for name, place in self.columns.items() if name != "label"]
        is_as_wide = len(self._headings) - 1 <= len(row.cells) <= len(self._headings)
        return is_as_wide and 2 * sum(numbers) >= len(numbers) > 0

    def _without_comments(self, rows: list[Row]) -> list[Row]:
        """A # starts a label, as in #2, if the first column holds no numbers. A repeated header is no row."""
        holds_text = self._name_of(self._headings[0]) in (None, "label")
        kept, commented = [], []
        for row in rows:
            if holds_text and row.comment_mark == "#" and any(map(is_number, row.cells[1:])):
                kept.append(Row(row.line, ["#" + row.cells[0], *row.cells[1:]]))
            elif row.comment_mark:
                commented.append(row)
            elif row.cells != self._header.cells and not re.fullmatch(r"(:?[-=]{3,}:?)+", "".join(row.cells)):
                kept.append(row)
        self._leave_out(list(filter(self._looks_like_data, commented)), "is a comment")
        units = [row for row in commented[:1] if rows[0] is row and len(row.cells) == len(self._headings)]
        return [
            row for row in units if any(map(unit_among, row.cells)) and not self._looks_like_data(row)
        ] + kept

    def _unit_count(self, row: Row) -> int:
        """How many units a row gives to the wanted columns of numbers, or else to any. A lone M is a gap."""
        cells = [row.cell(place) for name, place in self.columns.items() if name != "label"]
        cells = cells if any(cell == "m" or not is_missing(cell) for cell in cells) else row.cells
        return sum(1 for cell in cells if unit_among(cell) and cell != "M")

    def _without_units(self, rows: list[Row]) -> list[Row]:
        """A row of units, and any rows without a number beside it, belong to the header."""
        has_number = (any(map(_STARTS_A_NUMBER.match, row.cells)) for row in rows)
        extra = rows[: next((count for count, does in enumerate(has_number) if does), 0)]
        if len(extra) > _MOST_HEADER_ROWS or not any(map(self._unit_count, extra)):
            return rows
        self._units_row = max(extra, key=self._unit_count)
        self._leave_out([row for row in extra if row is not self._units_row], "has no numbers")
        for place, heading in enumerate(self._headings):
            if (unit := unit_among(self._units_row.cell(place))) and heading.unit not in (None, unit):
                raise ValueError(f"{shorten(heading.text)} has another unit in {self._units_row}; keep one")
            self._headings[place] = heading._replace(unit=unit or heading.unit)
        return [row for row in rows if row not in extra and row.cells != self._units_row.cells]

    def _without_summaries(self, rows: list[Row]) -> list[Row]:
        """Totals; and at the end means, with the least and greatest values that stand with them."""
        if not rows or _says(_TOTAL, rows[0]) or _says(_MEAN, rows[0]):  # it is a column's usual content
            return rows
        last = list(
            takewhile(lambda row: any(_says(own, row) for own in (_TOTAL, _MEAN, _EXTREME)), rows[::-1])
        )
        lines = {row.line for row in rows if _says(_TOTAL, row)}
        if any(_says(_TOTAL, row) or _says(_MEAN, row) for row in last):
            lines |= {row.line for row in last}
        self._leave_out([row for row in rows if row.line in lines], "sums up the other rows")
        return [row for row in rows if row.line not in lines]

    def _check_widths(self) -> None:
        if not self.rows:
            raise ValueError(f"has no rows under its header, {self._header}")
        width = len(self._headings)
        if self._delimiter and (wide := [row for row in self.rows if len(row.cells) > width]):
            raise ValueError(
                f"has more cells than headings in {listed(wide)}; "
                "with decimal commas, separate by semicolons or set decimal_mark: comma"
            )
        if self._delimiter == " " and (short := [row for row in self.rows if len(row.cells) < width]):
            self._warnings.append(
                f"blanks cannot show which cell is empty; it is taken to be the last in {listed(short)}"
            )

    def _cells(self, place: int) -> list[str]:
        return [row.cell(place) for row in self.rows]

    def texts(self, name: str) -> list[str]:
        return self._cells(self.columns[name])

    def _stated_unit(self, name: str) -> Unit | None:
        place = self.columns[name]
        word = self._units_row.cell(place)
        if not self._headings[place].unit and not is_missing(word.strip("()[] ")):
            raise ValueError(
                f"has the unknown unit {shorten(word)} in line {self._units_row.line}; convert it"
            )
        return self._headings[place].unit

    def _with_units(self, name: str) -> list[str]:
        """The cells, with the units that a column of their own gives."""
        place = self.columns[name]
        following = key_of(self._header.cell(place + 1))
        if following in ("unit", "units", f"{name}_unit", f"{name}_units"):
            pairs = zip(self._cells(place), self._cells(place + 1), strict=True)
            return [type(cell)(f"{cell} {unit}".strip()) if is_number(cell) else cell for cell, unit in pairs]
        return self._cells(place)

    def column(self, name: str) -> Column:
        """In the unit that `name` ends in, unless that ending is just the heading's own unit."""
        heading = self._headings[self.columns[name]]
        is_as_headed = heading.stem != heading.text and key_of(heading.text).replace(".", "_") == name
        wanted = None if is_as_headed else unit_of(name)
        try:
            stated = self._stated_unit(name) or unit_of(key_of(heading.text))
            is_angle = DEGREE in (stated, wanted) or bool(re.search(r"(?<![a-z])(lat|lon|az)", name))
            cells = [_in_degrees(cell, is_angle) for cell in self._with_units(name)]
            found = {index: own for index, cell in enumerate(cells) if (own := numeral(cell))}
            numerals, lines = list(found.values()), [self.rows[index].line for index in found]
            numbers = values_of(numerals, lines, self._context, self._warnings)
            unit = common_unit(numerals, numbers, stated)
            if unit and wanted and unit != wanted:
                numbers = [unit.convert(number, wanted) for number in numbers]
                self._warnings.append(f"{name} is converted from {unit.symbol} to {wanted.symbol}")
        except ValueError as error:
            raise ValueError(f"the column {name} {error}") from None
        values: dict[int, float | str] = dict(enumerate(cells)) | dict(zip(found, numbers, strict=True))
        if not heading.unit and (multiple := multiple_in(heading.text)):
            return Column(list(values.values()), multiple, False)
        return Column(list(values.values()), wanted or unit or unit_in_name(name), bool(unit))
