"""Tables of angle and value. The header, if there is one, says which is which, and in what units."""

import re
from collections import Counter

import numpy as np

from mcpt.model.arrays import Array
from mcpt.readers.cells import Row, is_number, numbers_in, read_rows
from mcpt.readers.decoding import DataFile
from mcpt.text import listed, shorten

_RADIANS = re.compile(r"(?<![a-z])(m|milli)?rad(ians?)?(?![a-z])")
_COSINE = re.compile(r"(?<![a-z])cos(ine|theta)?(?![a-z])|^(mu|\u03bc)$")
_ANGLE = re.compile(
    r"ang(le|olo|ulo)|\u00e1ngulo|winkel|theta|\u03b8|\u03d1|(?<![a-z])deg|\u00b0|^(zenith|polar|phi|\u03c6)|\u89d2"
)
_VALUE = re.compile(r"intens|power|value|^p ?\(|^i ?\(|^f ?\(|function|/ ?sr|per.ster|(?<![a-z])db")
_DECIBELS = re.compile(r"(?<![a-z])(db[a-z\u03bc]{0,2}|decibels?)(?![a-z])")
_REMARKS = re.compile(r"(?i)(remark|note|comment)s?")
_MISSING = re.compile(
    r"|[-+]?(nan|inf(inity)?)|n/?a|n\.a\.|null|none|nil|missing|err(or)?|\W+|#.*|.{0,2}|.*\d.*"
)


def _is_numeric(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return len(filled) > 1 and all(map(is_number, filled))


def _without_remarks(rows: list[Row]) -> list[Row]:
    """A last column of text, under a heading that says so."""
    width = next((len(r.cells) for r in rows if len(r.cells) > 2 and _REMARKS.fullmatch(r.cells[-1])), None)
    return [
        r._replace(cells=r.cells[:-1]) if len(r.cells) == width and not is_number(r.cells[-1]) else r
        for r in rows
    ]


def _names_angle(name: str) -> bool:
    return bool(
        (_ANGLE.search(name) or _RADIANS.search(name) or _COSINE.search(name)) and not _VALUE.search(name)
    )


def _is_broken(row: Row, columns: list[int]) -> bool:
    """Whether a row above the first sound one is data rather than a title or a header."""
    first, *rest = (row.cells[column] if column < len(row.cells) else "" for column in columns)
    if is_number(first):
        return len(row.cells) <= columns[-1] + 1 or any(map(is_number, rest))
    return (
        bool(_MISSING.fullmatch(first.lower()))
        and not _names_angle(first.lower())
        and all(map(is_number, rest))
    )


def _header_and_data(rows: list[Row], warnings: list[str]) -> tuple[list[str], list[Row], list[int]]:
    """The columns' names, the rows of numbers, and the columns that have any."""
    shapes = Counter(
        tuple(index for index, cell in enumerate(row.cells) if cell)
        for row in rows
        if _is_numeric(row.cells) and not row.is_comment
    )
    columns = list(max(shapes, key=shapes.__getitem__, default=(0, 1)))
    is_sound = [
        _is_numeric(r.cells) and [i for i, cell in enumerate(r.cells) if cell] == columns for r in rows
    ]
    start = next((i for i, row in enumerate(rows) if is_sound[i] and not row.is_comment), len(rows))
    broken = [
        row
        for index, row in enumerate(rows)
        if not (row.is_comment or is_sound[index]) and (index > start or _is_broken(row, columns))
    ]
    if broken:
        raise ValueError(
            f"expected {'an angle and a value' if len(columns) == 2 else f'{len(columns)} numbers'} in "
            f"{listed(broken)}; mend or remove each, "
            "and with decimal commas separate the columns by semicolons"
        )
    above = [row for row in rows[:start] if len(row.cells) == columns[-1] + 1]
    above = [row for row in above if not row.is_comment] or above[-1:]
    ends_in_number = above and not above[-1].is_comment and is_number(above[-1].cells[-1])
    if ends_in_number and len(columns) == 2 and not _names_angle(above[-1].cells[columns[0]].lower()):
        warnings.append(f"{above[-1]} is taken for a heading, not for data")
    # A row of units may follow the names.
    named = next(
        (i for i, row in enumerate(above) if any(_names_angle(c.lower()) for c in row.cells)), len(above) - 1
    )
    names = [
        " ".join(row.cells[column] for row in above[named:]).strip().lower()
        for column in range(columns[-1] + 1)
    ]
    if above and above[-1].is_comment and not any(map(_names_angle, names)):  # it is only a remark
        names = [""] * len(names)
    return names, [row for row in rows[start:] if not row.is_comment], columns


def _value_column(names: list[str], others: list[int], wanted: str | None) -> int:
    choices = listed(
        [f"{column + 1} ({shorten(names[column])})" if names[column] else column + 1 for column in others]
    )
    if wanted is None:
        named = [column for column in others if names[column]] or others
        if len(named) > 1:
            raise ValueError(
                f"has {len(others) + 1} columns; set value_column to one of {choices}. "
                "With decimal commas, separate the columns by semicolons"
            )
        return named[0]
    word = wanted.strip().lower()
    for matches in (
        [column for column in others if names[column] == word],
        [column for column in others if str(column + 1) == word],
        [column for column in others if word in names[column] and len(word) > 1],
    ):
        if len(matches) == 1:
            return matches[0]
    raise ValueError(f"value_column {shorten(wanted)} is not one of its columns of values: {choices}")


def _degrees(angles: Array, name: str) -> Array:
    if _COSINE.search(name):
        if np.abs(angles).max() > 1 + 1e-6:
            raise ValueError(f"the column {shorten(name)} is named as cosines, but goes beyond 1")
        return np.degrees(np.arccos(np.clip(angles, -1, 1)))
    if radians := _RADIANS.search(name):
        degrees = np.degrees(angles) / (1000 if radians[1] else 1)
        return np.where(np.abs(np.abs(degrees) - 180) < 0.1, 180 * np.sign(degrees), degrees)  # pi is rounded
    return angles


def _linear(values: Array, name: str) -> Array:
    if _DECIBELS.search(name):
        exponents = values / (-10 if re.search("loss|atten", name) else 10)
    elif logarithm := re.search(r"(?<![a-z])(ln|log(?:_?10)?)(?![a-z])", name):
        exponents = values / (np.log(10) if logarithm[1] == "ln" else 1)
    else:
        return values
    return 10 ** (exponents - max(exponents.max() - 100, 0))


def _is_even(column: Array) -> bool:
    steps = np.diff(column) % 360
    return bool(len(steps) > 3 and np.ptp(steps) < 1e-6 and steps[0] > 0)


def read_table(
    file: DataFile, value_column: str | None, warnings: list[str]
) -> tuple[Array, Array, list[int]]:
    """Angles in degrees, linear values, and the line of each."""
    rows = _without_remarks(read_rows(file, lambda cells: _is_numeric(cells) or _is_numeric(cells[:-1])))
    if file.suffix == ".ldt" or (
        len(rows) > 40
        and not any(_is_numeric(row.cells) for row in rows[27:])
        and is_number(rows[1].cells[0])
        and not is_number(rows[0].cells[0])
    ):
        raise ValueError(
            "looks like an EULUMDAT file, which is not read; ask for the IES file, or list angle and value"
        )
    if rows and rows[0].cells[0][:1] in tuple("{<") and not any(_is_numeric(row.cells) for row in rows):
        raise ValueError("is JSON or XML, which is not read; save the table as CSV")
    names, rows, columns = _header_and_data(rows, warnings)
    if len(rows) < 3:
        raise ValueError("needs at least three rows of angle and value, with the two in columns")
    named = [column for column in columns if _names_angle(names[column])]
    unnamed = [column for column in columns if not _VALUE.search(names[column])]
    angle = (named or (unnamed if len(columns) == 2 else []) or columns)[0]
    value = _value_column(names, [column for column in columns if column != angle], value_column)
    angles, values = (np.array(numbers_in(rows, column, warnings)) for column in (angle, value))
    if not named and _is_even(values) and not _is_even(angles) and np.abs(values).max() > 3.2:
        warnings.append(
            "the second column has even steps and the first has not; if they are swapped, add a header"
        )
    return _degrees(angles, names[angle]), _linear(values, names[value]), [row.line for row in rows]
