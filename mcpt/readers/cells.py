"""Delimited text as spreadsheets, instruments and scripts save it: its cells, and the numbers in them."""

import csv
import math
import re
from collections import Counter
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

from mcpt import limits
from mcpt.readers.decoding import DataFile, decode
from mcpt.text import listed, plain, shorten

_DELIMITERS = ";\t,| "
_COMMENT = re.compile(r"\s*(?:#|%(?![,;\t|])|//|!)")
_TRAILING_COMMENT = re.compile(r"(?:(?<=\d)|\s)#(?!N/A|[A-Z/0]+[!?]|##).*|\s//.*")
_SPACED_COMMENT = re.compile(r"(?:(?<=\d)|\s)#\s[^,;\t|]*$|(?<=\d)\s*#(?=\s*[A-Za-z]).*|\s//.*")
_NUMBER = re.compile(
    r"([-+]?(?:\d[\d.,]*|[.,]\d+|\d{1,3}(?:[ ']\d{3})+(?:[.,]\d+)?))(?:[eEdD]([-+]?\d+))? ?(\u00b0|deg|%)?",
    re.ASCII,
)
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+") for mark in ".,"}


class Row(NamedTuple):
    line: int
    cells: list[str]
    is_comment: bool = False
    mark: str = ""  # that started the comment, with the blank after it if there is one

    def __str__(self) -> str:
        return f"line {self.line} ({shorten(' '.join(self.cells))})"


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":  # a unit in brackets stays with its name
        line = re.sub(r"\s+(?=[(\[])", "\u00a0", line.strip()).replace("\t", " ")
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    cells = [re.sub(r"^'(.*?)'?$|^=\"(.*)\"$", r"\1\2", plain(cell)) for cell in cells]
    return cells[: max((index + 1 for index, cell in enumerate(cells) if cell), default=0)]


def read_rows(file: DataFile, fits: Callable[[list[str]], bool], has_text: bool = False) -> list[Row]:
    """The rows that are not blank. The delimiter is the one with which most rows fit, and are alike.

    In a table that has text, a # within a line starts a comment only if a blank follows it.
    """
    if kind := file.binary_kind:
        raise ValueError(f"is {kind}, which is not read; save the table as CSV")
    lines = [(n, line) for n, line in enumerate(decode(file.data)[0].split("\n"), 1) if line.strip()]
    if len(lines) > limits.CURVE_ROWS:
        raise ValueError(f"more than the limit of {limits.CURVE_ROWS:,} rows")
    texts = [
        (
            number,
            line[comment.end() :]
            if comment
            else (_SPACED_COMMENT if has_text else _TRAILING_COMMENT).sub("", line),
            line[: comment.end() + line[comment.end() :].startswith(" ")] if comment else "",
        )
        for number, line in lines
        for comment in [
            None if re.match(r"\s*#(N/A|[A-Z/0]+[!?]|#+[,;\t] ?\d)", line) else _COMMENT.match(line)
        ]
        if not re.fullmatch(r'"?sep=."?', line.strip("\r "))
    ]
    sample = [line for _, line, mark in texts if not mark]
    sample = sample[:: len(sample) // 200 + 1]

    def votes(delimiter: str) -> int:
        widths = Counter(len(cells) for line in sample if fits(cells := _split(line, delimiter)))
        return max(widths.values(), default=0)

    try:
        delimiter = max(_DELIMITERS, key=votes)
        rows = [Row(number, _split(line, delimiter), bool(mark), mark) for number, line, mark in texts]
    except csv.Error as error:
        raise ValueError(f"not a table: {error}") from None
    return [row for row in rows if row.cells]


def _roughness(values: list[float]) -> float:
    logs = [math.log10(abs(value)) for value in values if value]
    return sum(abs(b - a) for a, b in pairwise(logs))


def _decimal_mark(digits: list[str]) -> str | None:
    """As the cells that can mean only one thing show it."""
    marks = set()
    for text in digits:
        found = re.sub(r"[^.,]", "", text)
        if len(set(found)) == 2 or (len(found) == 1 and not _GROUPED[found].fullmatch(text)):
            marks.add(found[-1])
        elif len(found) > 1:
            marks.add("." if found[0] == "," else ",")
    return "".join(sorted(marks)) or None


def without_thousands_points(column: list[str], table: list[Row]) -> list[str]:
    """A 1.200 loses its point where the table has decimal commas. Among whole numbers it is refused."""
    grouped = [cell for cell in column if _GROUPED["."].fullmatch(cell)]
    digits = [match[1] for row in table for cell in row.cells if (match := _NUMBER.fullmatch(cell))]
    decimal = _decimal_mark(digits)
    if grouped and decimal == ",":
        return [cell.replace(".", "") if cell in grouped else cell for cell in column]
    plain_cells = [cell for cell in column if cell and cell not in grouped]
    if (
        grouped
        and plain_cells
        and not decimal
        and all(re.fullmatch(r"\d{2,3}", cell) for cell in plain_cells)
    ):
        raise ValueError(
            f"{listed(grouped)} may have a thousands point or a decimal one; write it without doubt"
        )
    return column


def _value(digits: str, exponent: str | None, decimal: str) -> float:
    """`decimal` holds the marks that are decimal ones."""
    whole, mark, fraction = digits.rpartition(max(decimal, key=digits.rfind)) if decimal else ("", "", digits)
    whole, fraction = (whole, fraction) if mark else (fraction, "")
    if re.search("[.,]", whole) and not any(pattern.fullmatch(whole) for pattern in _GROUPED.values()):
        return math.nan
    try:
        return float(f"{re.sub('[.,]', '', whole)}.{fraction}e{exponent or 0}")
    except ValueError:
        return math.nan


def numbers_in(rows: list[Row], column: int, warnings: list[str], is_smooth: bool = True) -> list[float]:
    """A column of numbers. What a comma means follows from the whole table, or else it is refused."""
    matches = [re.fullmatch(_NUMBER, row.cells[column]) for row in rows]
    parts = [(re.sub("[ ']", "", match[1]), match[2], match[3]) for match in matches if match]
    if len({unit == "%" for digits, _, unit in parts if digits.strip("0.,")}) > 1:
        raise ValueError(f"column {column + 1} has per cent signs on some rows only; make them alike")
    everywhere = [match[1] for row in rows for cell in row.cells if (match := _NUMBER.fullmatch(cell))]
    decimal = _decimal_mark([digits for digits, _, _ in parts])
    marked = [row.line for row, part in zip(rows, parts, strict=True) if re.search("[.,]", part[0])]

    def read(marks: str) -> list[float]:
        return [_value(digits, exponent, marks) for digits, exponent, _ in parts]

    values = read(decimal or ".,")
    if decimal == ".," and any(_GROUPED[","].fullmatch(digits) for digits, _, _ in parts):
        raise ValueError(f"column {column + 1} has both decimal points and commas; make them alike")
    if not decimal and marked:  # each has three digits after its mark
        has_comma = any("," in digits for digits, _, _ in parts)
        gain = _roughness(values) - _roughness(read(""))
        if is_smooth and gain > 1.5:
            values = read("")
            warnings.append(
                f"the {'comma' if has_comma else 'point'} is read as marking thousands "
                f"in line {listed(marked)}"
            )
        elif has_comma and _decimal_mark(everywhere) == ".":
            values = read("")
        elif (
            has_comma
            and _decimal_mark(everywhere) != ","
            and not (is_smooth and (gain < -1.5 or abs(gain) < 1e-9))
        ):
            raise ValueError(
                f"line {listed(marked)} may have a thousands comma or a decimal one; use neither"
            )
    if broken := [row for row, value in zip(rows, values, strict=True) if not math.isfinite(value)]:
        raise ValueError(f"expected a finite number in {listed(broken)}")
    return values
