"""Numbers as people type them, and arithmetic on parameters."""

import ast
import math
import operator
import re
import threading
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import lru_cache
from typing import Any

import simpleeval

from mcpt import limits
from mcpt.config.angles import angle_warning
from mcpt.config.stated_units import Quantity, unconverted
from mcpt.text import nearest, plain, shorten
from mcpt.units import DEGREE, unit_named, unit_of

CONSTANTS = {"pi": math.pi, "e": math.e}
_MATH = "sin cos tan asin acos atan atan2 sinh cosh tanh sqrt exp log log10 log2 hypot degrees radians pow"
FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(math, name) for name in _MATH.split()},
    "sind": lambda x: math.sin(math.radians(math.remainder(x, 360))) if x % 180 else 0.0,
    "cosd": lambda x: math.cos(math.radians(math.remainder(x, 360))) if x % 180 != 90 else 0.0,
    "tand": lambda x: FUNCTIONS["sind"](x) / FUNCTIONS["cosd"](x),
    "asind": lambda x: math.degrees(math.asin(x)),
    "acosd": lambda x: math.degrees(math.acos(x)),
    "atand": lambda x: math.degrees(math.atan(x)),
    "atan2d": lambda y, x: math.degrees(math.atan2(y, x)),
    "ln": math.log,
    "abs": abs,
    "min": min,
    "max": max,
    "round": lambda x, digits=0: round(float(x), max(-400, min(400, int(digits)))),
    "floor": lambda x: float(math.floor(x)),
    "ceil": lambda x: float(math.ceil(x)),
}
OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: math.pow,  # on floats, so a tower of powers overflows at once
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_NODES = (ast.BinOp, ast.UnaryOp, ast.Call, ast.Name, ast.Load, ast.Constant, *OPERATORS)

_DIGITS = r"(?:\d+(?:_\d+)*\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_LITERAL = re.compile(rf"[-+]?{_DIGITS}", re.ASCII)
_LITERAL_IN_EXPRESSION = re.compile(rf"(?<![\w.]){_DIGITS}", re.ASCII)
_WITH_UNIT = re.compile(r"([-+]?[\d.,_]*\d\.?(?:[eE][-+]?\d+)?)( 1/\S+| ?[^\d\s.,_*^+\-].*)")
_per_thread = threading.local()


class ReportedError(ValueError):
    """A value depends on a parameter whose own error has been reported."""


@lru_cache(maxsize=4096)
def literal(text: str) -> float | int | None:
    """The value of a bare number, which may have a decimal comma; whole numbers stay exact."""
    if re.fullmatch(r"[-+]?[1-9]\d{0,2}(?:(?:,\d{3}){2,}|(?: \d{3})+)", text):
        text = re.sub("[, ]", "", text)
    elif re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text):
        whole, decimal = text.replace(",", ""), text.replace(",", ".")
        raise ValueError(f"the comma in {text!r} is ambiguous; write {whole} or {decimal}")
    elif re.fullmatch(r"[-+]?\d+,\d+(?:[eE][-+]?\d+)?", text):
        text = text.replace(",", ".")
    if not _LITERAL.fullmatch(text):
        return None
    return int(text) if len(text) < 30 and text.lstrip("+-").replace("_", "").isdecimal() else float(text)


@lru_cache(maxsize=4096)
def _bare_number(text: str) -> float | int | None:
    """A short cut for the commonest entries, which a large sweep reads again and again."""
    value = literal(text) if _LITERAL.fullmatch(text) else None
    return value if value is not None and math.isfinite(value) else None


@lru_cache(maxsize=4096)
def _number_and_unit(text: str) -> re.Match[str] | None:
    return None if _LITERAL.fullmatch(text) else _WITH_UNIT.fullmatch(text)


@lru_cache(maxsize=4096)
def syntax_tree(text: str) -> ast.expr:
    source = _LITERAL_IN_EXPRESSION.sub(lambda number: repr(float(number[0])), text).replace("^", "**")
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source.replace("#", "?"), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        hint = "; inside [ ] or { }, quote an expression that has commas" if "(" in text else ""
        raise ValueError(f"{shorten(text)} is not a number or an arithmetic expression{hint}") from None
    for node in ast.walk(tree):
        if isinstance(node, ast.Tuple):
            raise ValueError(f"{shorten(text)} has a stray comma; write decimals with a point")
        if not isinstance(node, _NODES) or (isinstance(node, ast.Constant) and type(node.value) is not float):
            raise ValueError(f"{shorten(text)} is not plain arithmetic; use numbers, names and + - * / ^")
        if isinstance(node, ast.Call):
            name = getattr(node.func, "id", "").lower()
            if name not in FUNCTIONS:
                raise ValueError(f"unknown function in {shorten(text)}; there are {', '.join(FUNCTIONS)}")
            if re.search(r"(?<![\w.])\d+,\d", text):
                raise ValueError(
                    f"{shorten(text)} may hold a decimal comma; use a point, or a space after it"
                )
            node.func = ast.Name(name)
    return tree


class Parameters:
    """The names that expressions may use. Each is evaluated when first needed."""

    def __init__(
        self, entries: Mapping[str, Any], unit_warnings: dict[tuple[str, str], str | None] | None = None
    ) -> None:
        self.entries = entries
        # By expression and key: a mix-up or a conversion of units, if there is one.
        self.unit_warnings = {} if unit_warnings is None else unit_warnings
        self.broken: set[str] = set()
        self._values: dict[str, float | int] = {}
        self._pending: list[str] = []

    def find(self, name: str) -> str | None:
        """The parameter of this name, in any letter case if that is unambiguous."""
        if name in self.entries:
            return name
        matches = [known for known in self.entries if known.lower() == name.lower()]
        return matches[0] if len(matches) == 1 else None

    def value(self, name: str) -> float | int:
        if name in self._values:
            return self._values[name]
        if name in self.broken:
            raise ReportedError(name)
        if isinstance(entry := self.entries[name], (float, int)):
            return entry
        if name in self._pending:
            raise ValueError(f"parameters are defined in a circle: {' -> '.join([*self._pending, name])}")
        if len(self._pending) > limits.NESTING:
            raise ValueError(f"parameters refer to each other more than the limit of {limits.NESTING} deep")
        self._pending.append(name)
        try:
            self._values[name] = self.number(entry, name)
        finally:
            self._pending.pop()
        return self._values[name]

    def __getitem__(self, typed: str) -> float:
        """What a name in an expression stands for."""
        if name := self.find(typed):
            return float(self.value(name))
        if typed.lower() in CONSTANTS:
            return CONSTANTS[typed.lower()]
        if typed.lower() in ("nan", "inf", "infinity"):
            raise ValueError("must be a finite number")
        guess = nearest(typed, self.entries)
        mend = f"did you mean {guess}?" if guess else "give a number, or define it under parameters"
        raise ValueError(f"unknown name {shorten(typed)}; {mend}")

    def _evaluate(self, text: str) -> float:
        tree = syntax_tree(text)
        if not hasattr(_per_thread, "evaluator"):  # making one takes longer than a point's sums
            _per_thread.evaluator = simpleeval.SimpleEval(OPERATORS, FUNCTIONS)
        _per_thread.evaluator.names = self
        try:
            return float(_per_thread.evaluator.eval(text, tree))
        except OverflowError:
            raise ValueError(f"{shorten(text)} is too large to be a finite number") from None
        except (ArithmeticError, TypeError, RecursionError, simpleeval.InvalidExpression) as error:
            raise ValueError(f"{shorten(text)} cannot be evaluated: {error}") from None
        except ValueError as error:
            if isinstance(error, ReportedError) or not re.match(
                "math |expected a|cannot convert", str(error)
            ):
                raise
            raise ValueError(f"{shorten(text)} has no real value") from None

    def _definition(self, name: str) -> ast.expr | None:
        entry = self.entries.get(self.find(name) or "")
        with suppress(ValueError):
            return syntax_tree(plain(entry)) if isinstance(entry, str) else None
        return None

    def _converted(self, quantity: Quantity, name: str, key: str) -> float:
        """A parameter without a unit of its own passes the quantity on."""
        if key in self.entries and (not unit_of(key) or key == name):
            return quantity
        if not (wanted := quantity.unit_for(unit_of(key))):
            return float(quantity)
        try:
            value: float = quantity.unit.convert(float(quantity), wanted)
        except ValueError as error:
            raise ValueError(f"{name} {error}") from None
        unit = wanted.symbol if unit_of(key) else "a fraction"
        self.unit_warnings[name, key] = f"{name} is converted from {quantity.unit.symbol} to {unit} for {key}"
        return value

    def _check_units(self, text: str, key: str) -> None:
        quantities = {name.lower(): own for name, own in self.entries.items() if isinstance(own, Quantity)}
        wanted = unit_of(key) if quantities else None
        if wanted and (found := unconverted(syntax_tree(text), wanted, quantities, self._definition)):
            cause, is_certain = found
            if is_certain:
                raise ValueError(f"in {shorten(text)}, {cause}")
            self.unit_warnings[text, key] = f"in {shorten(text)} for {key}, {cause}"
        if (text, key) not in self.unit_warnings:
            self.unit_warnings[text, key] = None
            with suppress(ValueError):
                if warning := angle_warning(syntax_tree(text), unit_of(key) == DEGREE, self._definition):
                    self.unit_warnings[text, key] = f"in {shorten(text)} for {key}, {warning}"

    def _without_unit(self, text: str, key: str) -> str:
        if not (match := _number_and_unit(text)):
            return text
        typed, unit = match[2].replace(" ", "").lower(), unit_of(key)
        if self.find(typed.lstrip("/")) and typed.startswith("/"):
            return text
        if unit and unit in (unit_named(match[2]), unit_named(typed)):
            return match[1]
        if re.fullmatch(r"[^\W\d]+(?:\d|\^\(?-?\d\)?|-1|/s)?|[%\u00b0]|1?/k?m", typed) and not (
            self.find(typed) or typed in CONSTANTS or typed == "e"
        ):
            wanted = f"this key is in {unit.symbol}" if unit else "this key takes a bare number"
            raise ValueError(
                f"{shorten(text)} ends in {match[2].strip()!r}, but {wanted}; convert the number"
            )
        return text

    def number(self, entry: Any, key: str) -> float | int:
        """The value of a config entry. `key` tells which unit may follow it."""
        if isinstance(entry, str) and len(entry) < 30 and (bare := _bare_number(entry)) is not None:
            return bare
        if isinstance(entry, (float, int)):
            return self._converted(entry, key, key) if isinstance(entry, Quantity) else entry
        if not isinstance(entry, str) or not entry.strip():
            raise ValueError(f"expected a number, found {shorten(entry)}")
        if len(entry) > limits.EXPRESSION_CHARACTERS:
            raise ValueError(f"longer than the limit of {limits.EXPRESSION_CHARACTERS} characters")
        if name := (entry if entry in self.entries else self.find(entry.strip())):
            if isinstance(named := self.value(name), Quantity):
                return self._converted(named, name, key)
            self._check_units(name, key)
            return named
        text = self._without_unit(plain(entry), key)
        if text.lower().lstrip("+-") in (".nan", ".inf"):
            raise ValueError("must be a finite number")
        value = literal(text)
        if value is None:
            value = self._evaluate(text)
            self._check_units(text, key)
        if not math.isfinite(value):
            raise ValueError("must be a finite number")
        return value
