"""Notices degrees where an expression needs radians, and the reverse."""

import ast
from collections.abc import Callable, Iterator

Definitions = Callable[[str], ast.expr | None]

_DEGREES, _RADIANS = "degrees", "radians"
_GIVES = dict.fromkeys(("degrees", "asind", "acosd", "atand", "atan2d"), _DEGREES)
_GIVES |= dict.fromkeys(("radians", "asin", "acos", "atan", "atan2"), _RADIANS)
_TAKES = dict.fromkeys(("sin", "cos", "tan", "degrees"), _RADIANS) | dict.fromkeys(
    ("sind", "cosd", "tand", "radians"), _DEGREES
)
_KEEPS = ("abs", "min", "max", "round", "floor", "ceil")
_MOST_NODES = 2000


def name_of_node(node: ast.AST) -> str:
    return str(getattr(getattr(node, "func", node), "id", "")).lower()


def nodes_of(tree: ast.AST, definition: Definitions) -> Iterator[ast.AST]:
    """With those of the parameters that it uses."""
    pending = [tree]
    for _ in range(_MOST_NODES):
        if not pending:
            return
        yield (node := pending.pop())
        pending += ast.iter_child_nodes(node)
        if isinstance(node, ast.Name) and (defined := definition(node.id)):
            pending.append(defined)


def _converts(tree: ast.AST, definition: Definitions) -> bool:
    """Whether a product has the factor between the two written out."""
    nodes = list(nodes_of(tree, definition))
    constants = [node.value for node in nodes if isinstance(node, ast.Constant)]
    sizes = [constant for constant in constants if isinstance(constant, int | float)]
    has_pi = any(name_of_node(node) == "pi" for node in nodes) or any(
        abs(size - 3.14) < 0.01 for size in sizes
    )
    factors = (57.3, 0.01745, 180, 360) if has_pi else (57.3, 0.01745)
    return any(abs(size / factor - 1) < 0.005 for size in sizes for factor in factors)


def _unit(node: ast.AST, definition: Definitions, depth: int = 0) -> str | None:
    def of(*parts: ast.AST | None) -> set[str | None]:
        return {_unit(part, definition, depth + 1) for part in parts if part and depth < 12}

    name = name_of_node(node)
    if isinstance(node, ast.Name):
        if name.endswith(("_deg", "_rad")):
            return _DEGREES if name.endswith("_deg") else _RADIANS
        units = of(definition(node.id)) if name != "pi" else {_RADIANS}
    elif isinstance(node, ast.Call):
        units = of(*node.args) if name in _KEEPS else {_GIVES.get(name)}
    elif isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult | ast.Div):
        left, right = _unit(node.left, definition, depth + 1), _unit(node.right, definition, depth + 1)
        is_unclear = (right and (left or isinstance(node.op, ast.Div))) or _converts(node, definition)
        units = set() if is_unclear else {left, right}
    elif isinstance(node, ast.BinOp):
        units = set() if isinstance(node.op, ast.Pow) else of(node.left, node.right)
    else:
        units = of(getattr(node, "operand", None))
    return max(units, key=lambda unit: (unit is not None, unit == _RADIANS), default=None)


def angle_warning(tree: ast.expr, is_for_degrees: bool, definition: Definitions) -> str | None:
    for call in (node for node in ast.walk(tree) if isinstance(node, ast.Call) and node.args):
        name, argument = name_of_node(call), call.args[0]
        unit = _unit(argument, definition)
        if isinstance(argument, ast.Constant) and abs(argument.value) >= 10:  # type: ignore[arg-type]
            unit = _DEGREES
        if unit and _TAKES.get(name, unit) != unit:
            mend = {
                "sin": "sind",
                "cos": "cosd",
                "tan": "tand",
                "sind": "sin",
                "cosd": "cos",
                "tand": "tan",
            }.get(name)
            warning = f"{name} takes {_TAKES[name]} but is given {unit}"
            return f"{warning}; use {mend}" if mend else warning
    if is_for_degrees and _unit(tree, definition) == _RADIANS:
        return "radians reach a value in degrees; use degrees(...), or atan2d and the like"
    return None
