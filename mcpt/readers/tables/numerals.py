"""The numbers in a table's cells. A mark with three digits after it may be a decimal or a thousands one."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from mcpt.text import listed
from mcpt.units import Unit, unit_named

_GROUPED = r"[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?|[1-9]\d{0,2}(?:\.\d{3})+(?:,\d+)?"
_SPACED = r"\d{1,3}(?:[ '_]\d{3})+(?:[.,]\d+)?"
_NUMERAL = re.compile(
    rf"([-+]?(?:{_SPACED}|(?:{_GROUPED})(?!\d)|\d+(?:\.\d*|,\d+)?|[.,]\d+))"
    r"(?:[eEdD]([-+]?\d+)| ?[*x] ?10\^\(?([-+]?\d+)\)?)? ?(\D.*|(?<= )1/.*)?",
    re.ASCII,
)
_DOUBTFUL = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_MISSING = re.compile(r"(?i)|-+|\?|\.|m|n/?a|n\.a\.|nan|#n/a|<na>|null|none|nil|missing")
_OTHER_MARK = {".": ",", ",": "."}
DECIMAL_MARKS = {"point": ".", "comma": ","}


class Numeral(NamedTuple):
    digits: str  # with its sign and marks
    exponent: str | None
    unit: Unit | None

    @property
    def is_doubtful(self) -> bool:
        return self.exponent is None and bool(_DOUBTFUL.fullmatch(self.digits))

    @property
    def decimal_mark(self) -> str | None:
        """Where the numeral can mean only one thing."""
        marks = re.sub(r"[^.,]", "", self.digits)
        if not marks or self.is_doubtful:
            return None
        return _OTHER_MARK[marks[0]] if marks[0] == marks[-1] and len(marks) > 1 else marks[-1]

    def value(self, decimal_mark: str) -> float:
        mark = self.decimal_mark or decimal_mark
        digits = self.digits.replace(_OTHER_MARK[mark], "").replace(",", ".")
        return float(f"{digits}e{self.exponent or 0}")


class ExactNumber(str):
    """The text of a number that a workbook holds as such, so that its point is a decimal one."""


@lru_cache(maxsize=4096, typed=True)
def numeral(cell: str) -> Numeral | None:
    """A number, with a known unit after it or nothing."""
    if not (match := _NUMERAL.fullmatch(cell)):
        return None
    unit = unit_named(match[4]) if match[4] else None
    if match[4] and not unit:
        return None
    exponent = match[2] or match[3] or ("0" if isinstance(cell, ExactNumber) else None)
    return Numeral(re.sub("[ '_]", "", match[1]), exponent, unit)


def is_number(cell: str) -> bool:
    return numeral(cell) is not None


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell))


def marks_in(columns: Iterable[Sequence[str]]) -> set[str]:
    """The decimal marks that these columns show. One with anything but numbers shows none."""
    marks = set()
    for cells in columns:
        numerals = [numeral(cell) for cell in cells if not is_missing(cell)]
        if None not in numerals:
            marks |= {own.decimal_mark for own in numerals if own and own.decimal_mark}
    return marks


class Context(NamedTuple):
    """What may decide a column's decimal mark where its own cells do not."""

    stated: str | None  # by the key
    delimiter: str
    of_used: Callable[[], set[str]]  # the marks of the columns that are used, and of all
    of_all: Callable[[], set[str]]
    is_smooth: bool = False  # as a curve is


def _roughness(numerals: Sequence[Numeral], mark: str) -> float:
    logs = [math.log10(abs(value)) for own in numerals if (value := own.value(mark))]
    return sum(abs(b - a) for a, b in pairwise(logs))


def _inferred_mark(numerals: Sequence[Numeral], doubtful: str, context: Context) -> str | None:
    """For a column whose only marks are doubtful ones. None if nothing decides."""
    if context.is_smooth:
        rougher = _roughness(numerals, doubtful) - _roughness(numerals, _OTHER_MARK[doubtful])
        if abs(rougher) > 1.5:  # decades
            return _OTHER_MARK[doubtful] if rougher > 0 else doubtful
    if len(marks := context.of_used()) == 1:
        return min(marks)
    if doubtful == "." and (context.delimiter == "," or context.of_all() == {"."}):
        return "."
    whole = [own.digits.lstrip("+-") for own in numerals if not own.is_doubtful]
    if whole and all(len(digits) in (2, 3) for digits in whole):  # as in 300, 600, 1.200
        return _OTHER_MARK[doubtful] if context.of_all() == {_OTHER_MARK[doubtful]} else None
    if context.is_smooth and not whole:
        return doubtful
    return "." if doubtful == "." and "," not in context.of_all() else None


def _decimal_mark(
    numerals: Sequence[Numeral], lines: Sequence[int], context: Context, warnings: list[str]
) -> str:
    own = {each.decimal_mark for each in numerals if each.decimal_mark and each.exponent is None}
    doubtful = {line: each.digits[-4] for each, line in zip(numerals, lines, strict=True) if each.is_doubtful}
    if context.stated and own - {context.stated}:
        raise ValueError(f"has the decimal mark {_OTHER_MARK[context.stated]!r}, against decimal_mark")
    if context.stated or not doubtful:
        return context.stated or "."
    if len(own) == 1:
        return min(own)
    if own or len(set(doubtful.values())) > 1:
        raise ValueError("has both decimal points and commas; make them alike")
    found = min(doubtful.values())
    where, name = f"line {listed(list(doubtful))}", "point" if found == "." else "comma"
    if not (mark := _inferred_mark(numerals, found, context)):
        raise ValueError(
            f"may have a thousands {name} or a decimal one in {where}; set decimal_mark to point or comma"
        )
    if mark != found:
        warnings.append(f"the {name} is read as marking thousands in {where}; set decimal_mark to say so")
    return mark


def values_of(
    numerals: Sequence[Numeral], lines: Sequence[int], context: Context, warnings: list[str]
) -> list[float]:
    """One column's, as written, whatever their units. An error's text follows the column's name."""
    mark = _decimal_mark(numerals, lines, context, warnings)
    values = [own.value(mark) for own in numerals]
    if beyond := [line for line, value in zip(lines, values, strict=True) if not math.isfinite(value)]:
        raise ValueError(f"has no finite number in line {listed(beyond)}")
    return values


def common_unit(numerals: Sequence[Numeral], values: list[float], stated: Unit | None) -> Unit | None:
    """A column's unit, from its heading or its cells. Cells in another are converted, in `values`."""
    units = {own.unit for own, value in zip(numerals, values, strict=True) if own.unit or value}
    if None in units and units - {None, stated}:
        other = min(unit.symbol for unit in units if unit and unit != stated)
        raise ValueError(f"says {other} in some cells only; put the unit in the heading, or in every cell")
    unit = stated or next((own.unit for own in numerals if own.unit), None)
    for index, own in enumerate(numerals):
        if unit and own.unit:
            values[index] = own.unit.convert(values[index], unit)
    return unit
