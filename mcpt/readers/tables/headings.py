"""What a column's heading says. A unit counts only where a unit stands."""

import re
from typing import NamedTuple

from mcpt.units import FRACTION, Unit, unit_named, unit_of

_BRACKETS = re.compile(r"[(\[{]((?:[^()\[\]{}]|\^\(-?\d\))*)[)\]}]")
_AFTER_THE_NAME = re.compile(r"/|,| in ")
_ALSO_WORDS = {"in", "o", "s", "sm", "bar", "second", "grad", "us", "ms", "mb", "1", "fraction"}


class Heading(NamedTuple):
    text: str
    stem: str  # the text without its unit
    unit: Unit | None


def key_of(text: str) -> str:
    """As `range_m` for "Range (m)"."""
    return re.sub(r"[^\w.]+", "_", text.lower().replace("\u00b0", "deg")).strip("_")


def unit_among(text: str) -> Unit | None:
    """That of "ft", "(ft)" or "ft AGL". With a number, as in "25 °C", it is a condition and not the unit."""
    text = text.strip()
    if bracketed := _BRACKETS.fullmatch(text):
        text = bracketed[1]
    if (unit := unit_named(text)) or re.search(r"\d", text):
        return unit if text != "1" else None
    units = {unit_named(word) for word in re.split(r"[ ,;]+", text) if word.lower() not in _ALSO_WORDS} - {
        None
    }
    return units.pop() if len(units) == 1 else None


def heading_of(text: str) -> Heading:
    for bracket in reversed(list(_BRACKETS.finditer(text))):
        if unit := unit_among(bracket[1]):
            return Heading(text, text[: bracket.start()] + text[bracket.end() :], unit)
    for mark in _AFTER_THE_NAME.finditer(text):
        if unit := unit_named(text[mark.end() :]):
            return Heading(text, text[: mark.start()], None if unit == FRACTION else unit)
    return Heading(text, text, None)


def multiple_in(text: str) -> Unit | None:
    """That of "(0.1 °C)" or "[x100 m]". It may also be a condition, as in "Wind (10 m)"."""
    for bracket in _BRACKETS.findall(text):
        match = re.fullmatch(r"[x*]? ?(1/)?(10+|0[.,]0*1) ?(\D.*)", bracket.strip())
        if match and (unit := unit_named(match[3])):
            factor = float(match[2].replace(",", ".")) ** (-1 if match[1] else 1)
            return unit._replace(symbol=bracket.strip(), size=unit.size * factor)
    return None


def unit_in_name(name: str) -> Unit | None:
    """That of `range_m`, `height_ft_agl` or `temp_f`. The word may mean something else."""
    words = [word for word in re.split(r"[\W_]+", name.lower())[1:] if word not in _ALSO_WORDS]
    named = [unit_named(word) for word in words if len(word) > 1 or word == words[-1]]
    return unit_of(name) or next(filter(None, reversed(named)), None)
