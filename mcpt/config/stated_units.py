"""Numbers from a log keep their column's unit, so that no key takes them for its own."""

import ast
import math
from typing import Any, Self

from mcpt.config.angles import Definitions, name_of_node, nodes_of
from mcpt.units import FRACTION, PERCENT, Unit, unit_of

_KEEP_THE_UNIT = "abs", "min", "max", "round", "floor", "ceil", "hypot"


class Quantity(float):
    unit: Unit
    is_certain: bool  # or else the unit is only a word of the column's name

    def __new__(cls, value: float, unit: Unit, is_certain: bool) -> Self:
        quantity = super().__new__(cls, value)
        quantity.unit, quantity.is_certain = unit, is_certain
        return quantity

    def __getnewargs__(self) -> Any:
        return float(self), self.unit, self.is_certain

    def unit_for(self, wanted: Unit | None) -> Unit | None:
        """The unit to convert it to, for a key in this one. None if it is to stay as it is."""
        wanted = wanted or (FRACTION if self.unit == PERCENT else None)
        is_other = wanted and wanted != self.unit and (self.is_certain or wanted.kind == self.unit.kind)
        return wanted if is_other else None


def _carried(
    node: ast.AST, quantities: dict[str, Quantity], definition: Definitions, depth: int = 0
) -> set[str]:
    """The names whose unit the value of an expression has, unless a factor converts it."""

    def of(*parts: ast.AST | None) -> set[str]:
        return {
            name
            for part in parts
            if part and depth < 12
            for name in _carried(part, quantities, definition, depth + 1)
        }

    if isinstance(node, ast.Name):
        if name_of_node(node) in quantities:
            return {name_of_node(node)}
        return set() if unit_of(node.id) else of(definition(node.id))  # its own value has been converted
    if isinstance(node, ast.Call):
        return of(*node.args) if name_of_node(node) in _KEEP_THE_UNIT else set()
    if isinstance(node, ast.BinOp):
        if isinstance(node.op, ast.Pow) or (isinstance(node.op, ast.Div) and of(node.right)):
            return set()
        return of(node.left, node.right)
    return of(getattr(node, "operand", None))


def unconverted(
    tree: ast.expr, wanted: Unit, quantities: dict[str, Quantity], definition: Definitions
) -> tuple[str, bool] | None:
    """What is wrong with an expression that leaves a column in its own unit, and whether that is certain."""
    nodes = list(nodes_of(tree, definition))
    numbers = [
        node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, float)
    ]
    numbers += [math.pi for node in nodes if name_of_node(node) == "pi"]
    numbers = [number for number in numbers if number] + [a / b for a in numbers for b in numbers if a and b]
    is_scaled = any(
        isinstance(node, ast.BinOp)
        and isinstance(node.op, ast.Mult | ast.Div)
        and not any(isinstance(side, ast.Call) for side in (node.left, node.right))
        for node in nodes
    )
    for name in sorted(_carried(tree, quantities, definition)):
        unit = quantities[name].unit
        if unit.kind != wanted.kind or unit == wanted:
            continue
        factor = unit.size / wanted.size if unit.size != wanted.size else -unit.zero
        if not any(abs(abs(math.log(number)) - abs(math.log(factor))) < 0.02 for number in numbers):
            cause = f"{name} is in {unit.symbol}, and the key in {wanted.symbol}"
            mend = "convert it in the expression, or through a parameter whose name ends in the key's unit"
            return f"{cause}; {mend}", quantities[name].is_certain and not is_scaled
    return None
