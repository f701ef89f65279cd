"""Finds where in a large sweep its expressions are most likely to be invalid, without making its points.

A key's range is an interval, so an expression that is valid at its least and its greatest is so everywhere.
"""

import ast
import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from mcpt.config.numbers import CONSTANTS, FUNCTIONS, OPERATORS, Parameters, syntax_tree
from mcpt.config.sweeps import ConfiguredAxis
from mcpt.config.tree import texts_in
from mcpt.model.arrays import Array
from mcpt.model.sweep import Place
from mcpt.text import plain


def _applied(function: Callable[..., Any], *arguments: Array) -> Array:
    def or_nan(*numbers: float) -> float:
        try:
            return float(function(*numbers))
        except (ArithmeticError, TypeError, ValueError):
            return math.nan

    with np.errstate(all="ignore"):
        return np.asarray(np.frompyfunc(or_nan, len(arguments), 1)(*arguments), float)


def _along(number: int, rank: int, values: list[Any]) -> Array:
    return np.array(values, float).reshape([-1 if own == number else 1 for own in range(rank)])


class _Evaluator:
    """Values have the sweep's axes, of length 1 where they do not vary."""

    def __init__(self, parameters: Parameters, swept: dict[str, Array]) -> None:
        self._parameters, self._known = parameters, swept

    def of_text(self, text: Any) -> Array:
        with suppress(ValueError):
            return np.array(Parameters({}).number(text, ""), float)
        if not isinstance(text, str):
            raise ValueError(text)
        return self._of_node(syntax_tree(plain(text)))

    def _of_name(self, typed: str) -> Array:
        if not (name := self._parameters.find(typed)):
            return np.array(CONSTANTS[typed.lower()])
        if name not in self._known:
            self._known[name] = self.of_text(self._parameters.entries[name])
        return self._known[name]

    def _of_node(self, node: Any) -> Array:
        if isinstance(node, ast.Name):
            return self._of_name(node.id)
        if isinstance(node, ast.Constant):
            return np.array(node.value, float)
        if isinstance(node, ast.Call):
            return _applied(FUNCTIONS[getattr(node.func, "id", "")], *map(self._of_node, node.args))
        operands = [node.left, node.right] if isinstance(node, ast.BinOp) else [node.operand]
        operator: Any = OPERATORS[type(node.op)]
        return _applied(operator, *map(self._of_node, operands))


def _suspects(values: Array) -> Iterator[Place]:
    """The first of each kind. The least is a NaN, if there is one."""
    for index in values.argmin(), values.argmax(), (values != values.round()).argmax():
        yield tuple(map(int, np.unravel_index(index, values.shape)))


def extremes(tree: dict[str, Any], axes: list[ConfiguredAxis], parameters: Parameters) -> Iterator[Place]:
    swept = {}
    for number, axis in enumerate(axes):
        for path, entries in axis.settings.items():
            if all(isinstance(entry, float | int) for entry in entries):
                yield from _suspects(values := _along(number, len(axes), entries))
                if path[0] == "parameters" and len(path) == 2:
                    swept[str(path[1])] = values
    evaluator = _Evaluator(parameters, swept)
    for text in dict.fromkeys(texts_in([entry for key, entry in tree.items() if key != "title"])):
        with suppress(KeyError, ValueError, RecursionError):
            if (values := evaluator.of_text(text)).ndim:
                yield from _suspects(values)
