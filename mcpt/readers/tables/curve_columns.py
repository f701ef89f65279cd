"""The two columns of a curve in a table. The header, if there is one, says which is which."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from mcpt.model.arrays import Array
from mcpt.readers.decoding import DataFile
from mcpt.readers.tables.headings import Heading, heading_of, multiple_in, unit_among, unit_in_name
from mcpt.readers.tables.numerals import (
    Context,
    common_unit,
    is_missing,
    is_number,
    marks_in,
    numeral,
    values_of,
)
from mcpt.readers.tables.rows import Row, TableOptions, read_rows
from mcpt.text import listed, shorten
from mcpt.units import DEGREE, unit_named

_COSINE = re.compile(r"(?i)(?<![a-z])cos(ine|theta)?(?![a-z])|^(mu|\u03bc)$")
_ANGLE = re.compile(
    r"(?i)ang(le|olo|ulo|ular)|\u00e1ngulo|winkel|theta|\u03b8|\u03d1|^(zenith|polar|phi|\u03c6)|\u89d2"
)
_VALUE = re.compile(
    r"(?i)intens|power|value|respons|sensitiv|transmi|density|error|ratio|function|^[pif] ?\(|/ ?sr|per.ster"
    r"|(?<![a-z])db"
)
_NO_NUMBER = re.compile(r"(?i)[-+]?inf(inity)?|err(or)?|\W+|#.*|.{0,2}|.*\d.*")


class Abscissa(NamedTuple):
    """What a curve is given against."""

    noun: str
    is_named_by: Callable[[Heading], bool]
    converted: Callable[[Array, Heading], Array]  # to the unit that the curve's reader works in


class CurveColumns(NamedTuple):
    abscissas: Array
    values: Array  # as written
    heading: Heading  # of the values
    lines: list[int]


def _numbered(row: Row) -> tuple[int, ...]:
    return () if row.comment_mark else tuple(place for place, cell in enumerate(row.cells) if is_number(cell))


def _pairs(rows: list[Row]) -> list[Row]:
    return [row for row in rows if len(_numbered(row)) > 1]


def _best_reading(readings: Sequence[list[Row]]) -> int:
    """Of those that find most rows of numbers, the one that leaves least else in such a row."""
    found = list(map(_pairs, readings))
    others = [
        float(np.median([sum(1 for cell in row.cells if cell and not is_number(cell)) for row in rows]))
        if rows and len(rows) > 0.6 * max(map(len, found))
        else np.inf
        for rows in found
    ]
    return others.index(min(others))


def _names_angle(heading: Heading) -> bool:
    is_in_angles = getattr(heading.unit or unit_named(heading.text), "kind", None) == "angle"
    is_named = _ANGLE.search(heading.text) or _COSINE.search(heading.text)
    is_named = is_named or re.search(r"(?i)[_ ](deg|degrees|m?rad|radians)$", heading.text)
    return is_in_angles or bool(is_named and not _VALUE.search(heading.text))


def _headings(above: list[Row], columns: tuple[int, ...], against: Abscissa) -> dict[int, Heading]:
    """From the last rows that reach all columns. A row of units may follow the names."""
    above = [
        row for row in above if len(row.cells) > columns[-1] or (row is above[-1] and len(row.cells) > 1)
    ]
    above = [row for row in above if not row.comment_mark] or above[-2:]
    naming = [
        i for i, row in enumerate(above) if any(against.is_named_by(heading_of(cell)) for cell in row.cells)
    ]
    if not naming and above and above[-1].comment_mark:  # it is only a remark
        above = []
    last = naming[-1] if naming else len(above) - 1
    is_units = last > 0 and any(unit_named(above[last].cell(place).strip("()[]")) for place in columns)
    rows = above[last - 1 if is_units else max(last, 0) :]
    headings = {}
    for place in columns:
        cells = [row.cell(place) for row in rows if row.cell(place)]
        heading = heading_of(" ".join(cells))
        stated = next(filter(None, map(unit_among, cells[1:])), None)
        headings[place] = heading._replace(unit=stated or heading.unit)
    return headings


def _value_column(headings: dict[int, Heading], others: list[int], wanted: str | None) -> int:
    names = {place: headings[place].text.lower() for place in others}
    choices = listed(
        [f"{place + 1} ({shorten(name)})" if name else place + 1 for place, name in names.items()]
    )
    if wanted is None:
        named = [place for place in others if names[place]] or others
        if len(named) > 1:
            raise ValueError(
                f"has {len(others) + 1} columns; set value_column to one of {choices}. "
                "With decimal commas, separate the columns by semicolons"
            )
        return named[0]
    word = wanted.strip().lower()
    for matches in (
        [place for place in others if names[place] == word],
        [place for place in others if str(place + 1) == word],
        [place for place in others if word in names[place] and len(word) > 1],
    ):
        if len(matches) == 1:
            return matches[0]
    raise ValueError(f"value_column {shorten(wanted)} is not one of its columns of values: {choices}")


def _chosen(headings: dict[int, Heading], wanted: str | None, against: Abscissa) -> tuple[int, int]:
    """The places of the abscissas and the values. Of curves side by side, each has the former first."""
    columns = list(headings)
    named = [place for place in columns if against.is_named_by(headings[place])]
    unnamed = [place for place in columns if not _VALUE.search(headings[place].text)]
    angle = (named or (unnamed if len(columns) == 2 else []) or columns)[0]
    value = _value_column(headings, [place for place in columns if place != angle], wanted)
    own = [place for place in named if place < value and (place - 1 not in named or place - 1 < angle)]
    return max(own, default=angle), value


def _is_damaged(row: Row, used: tuple[int, int], against: Abscissa) -> bool:
    """Whether a row outside the sound ones is data, rather than a title, a header or a footer."""
    first, second = row.cell(min(used)), row.cell(max(used))
    if is_number(first):
        return len(row.cells) <= max(used) + 1 or is_number(second)
    is_gap = is_missing(first) or _NO_NUMBER.fullmatch(first)
    return bool(is_gap) and not against.is_named_by(heading_of(first)) and is_number(second)


def _data(
    rows: list[Row],
    headings: dict[int, Heading],
    used: tuple[int, int],
    is_text: bool,
    against: Abscissa,
    warnings: list[str],
) -> list[Row]:
    """Where commas may have split numbers, a row must have no number beyond the table's columns."""

    def is_sound(row: Row) -> bool:
        is_split = is_text and max(headings) + 1 in _numbered(row)
        return set(used) <= set(_numbered(row)) and not is_split

    sound = list(filter(is_sound, rows))
    lines = {row.line for row in sound}
    first, last = min(lines, default=0), max(lines, default=0)
    rest = [
        row for row in rows if row.line not in lines and not row.comment_mark and any(map(row.cell, used))
    ]
    if broken := [row for row in rest if first < row.line < last or _is_damaged(row, used, against)]:
        raise ValueError(
            f"expected {'an' if against is ANGLE else 'a'} {against.noun} and a value in "
            f"{listed(broken)}; mend or remove each, "
            "and with decimal commas separate the columns by semicolons"
        )
    commented = [row for row in rows if row.comment_mark and is_sound(row._replace(comment_mark=""))]
    if left := [row for row in rest if row.line > last] + [row for row in commented if row.line > first]:
        warnings.append(f"left out, as it is a comment or has no numbers: {listed(left)}")
    return sound


def _degrees(angles: Array, heading: Heading) -> Array:
    if _COSINE.search(heading.text) and not heading.unit:
        if np.abs(angles).max() > 1 + 1e-6:
            raise ValueError("is named as cosines, but goes beyond 1")
        return np.degrees(np.arccos(np.clip(angles, -1, 1)))
    if (multiple := multiple_in(heading.text)) and multiple.kind == DEGREE.kind:
        return np.asarray(multiple.convert(angles, DEGREE))
    unit = heading.unit or unit_named(heading.text) or unit_in_name(heading.text) or DEGREE
    is_only_a_word = not heading.unit and (len(unit.symbol) < 2 or _names_angle(heading))
    if unit == DEGREE or (unit.kind != DEGREE.kind and is_only_a_word):
        return angles
    degrees: Array = unit.convert(angles, DEGREE)
    return np.where(np.abs(np.abs(degrees) - 180) < 0.1, 180 * np.sign(degrees), degrees)  # pi is rounded


ANGLE = Abscissa("angle", _names_angle, _degrees)


def _is_even(column: Array) -> bool:
    steps = np.diff(column) % 360
    return bool(len(steps) > 3 and np.ptp(steps) < 1e-6 and steps[0] > 0)


def _check_not_eulumdat(file: DataFile, rows: list[Row]) -> None:
    is_a_list = len(rows) > 40 and not _pairs(rows[27:])
    if file.suffix == ".ldt" or (
        is_a_list and is_number(rows[1].cells[0]) and not is_number(rows[0].cells[0])
    ):
        raise ValueError(
            "looks like an EULUMDAT file, which is not read; ask for the IES file, or list angle and value"
        )


def read_columns(
    file: DataFile, options: TableOptions, warnings: list[str], against: Abscissa = ANGLE
) -> CurveColumns:
    every, delimiter = read_rows(file, options, _best_reading, lambda rows: len(_pairs(rows)) > 2)
    if against is ANGLE:
        _check_not_eulumdat(file, every)
    shapes = Counter(map(_numbered, _pairs(every)))
    columns = max(shapes, key=shapes.__getitem__, default=(0, 1))
    start = next((i for i, row in enumerate(every) if set(columns) <= set(_numbered(row))), len(every))
    headings = _headings(every[:start], columns, against)
    used = _chosen(headings, options.value_column, against)
    rows = _data(every, headings, used, delimiter == ",", against, warnings)
    if len(rows) < 3:
        raise ValueError(f"needs at least three rows of {against.noun} and value, with the two in columns")
    is_named, lines = against.is_named_by(headings[used[0]]), [row.line for row in rows]
    if start and not is_named and is_number(headings[used[1]].text) and len(columns) == 2:
        warnings.append(f"{every[start - 1]} is taken for a heading, not for data")

    def marks(places: Sequence[int]) -> set[str]:
        return marks_in([row.cell(place) for row in rows] for place in places)

    context, read = Context(options.mark, delimiter, lambda: marks(used), lambda: marks(columns), True), []
    for place in used:
        try:
            numerals = [own for row in rows if (own := numeral(row.cell(place)))]
            numbers = values_of(numerals, lines, context, warnings)
            headings[place] = headings[place]._replace(
                unit=common_unit(numerals, numbers, headings[place].unit)
            )
            read.append(
                against.converted(np.array(numbers), headings[place])
                if place == used[0]
                else np.array(numbers)
            )
        except ValueError as error:
            raise ValueError(f"column {place + 1} {error}") from None
    abscissas, values = read
    if not is_named and _is_even(values) and not _is_even(abscissas) and np.abs(values).max() > 3.2:
        warnings.append(
            "the second column has even steps and the first has not; if they are swapped, add a header"
        )
    return CurveColumns(abscissas, values, headings[used[1]], lines)
