"""Checks one section against the schema, and words what is wrong with it."""

from collections.abc import Iterable
from functools import cache
from typing import Any

from pydantic import TypeAdapter, ValidationError

from mcpt.config import schema
from mcpt.config.numbers import Parameters, ReportedError
from mcpt.config.tree import Fault, KeyPath
from mcpt.text import nearest, shorten

_BOUNDS = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}


class SectionError(Exception):
    def __init__(self, faults: Iterable[tuple[KeyPath, str] | Fault]) -> None:
        self.faults = [Fault(*fault) for fault in faults]


@cache
def _adapter(name: str) -> TypeAdapter[Any]:
    return TypeAdapter(schema.KEYS_UNDER[name])


def unknown_key(key: str, known: Any) -> str:
    if guess := nearest(key, known):
        return f"unknown key; did you mean {guess}?"
    return f"unknown key; the keys here are {', '.join(known)}"


def _keys_beside(path: KeyPath) -> Iterable[str]:
    holder = (
        "surface" if path[-3:-2] == ("surfaces",) else next(s for s in path[-2::-1] if isinstance(s, str))
    )
    return list(schema.KEYS_UNDER[holder].model_fields)


def _cause(error: Any, path: KeyPath) -> str:
    kind, context, found = error["type"], error.get("ctx", {}), shorten(error["input"])
    if kind == "extra_forbidden":
        return unknown_key(str(path[-1]), _keys_beside(path))
    if kind == "missing":
        return "missing; add this key"
    if kind == "value_error":
        return str(context["error"])
    if kind.startswith("union_tag"):
        given = f", not {shorten(context['tag'])}" if "tag" in context else ""
        return f"needs a shape, one of {', '.join(schema.SHAPES)}{given}"
    if kind == "too_long":
        return f"has more than the limit of {context['max_length']:,} entries"
    if kind == "too_short":
        return f"needs at least {context['min_length']} in the list"
    for bound, words in _BOUNDS.items():
        if bound in context:
            return f"must be {words} {context[bound]:g}, not {found}"
    expected = {
        "model_type": "a section of keys",
        "dict_type": "a section of keys",
        "bool_parsing": "true or false",
        "list_type": "a list",
        "tuple_type": "a list",
        "string_type": "text",
    }
    if wanted := expected.get(kind) or context.get("expected"):
        return f"expected {wanted}, found {found}"
    return str(error["msg"])


def validate(name: str, entry: Any, parameters: Parameters) -> Any:
    """The section with its expressions evaluated and its defaults filled in."""
    if entry is None:
        if schema.SECTIONS[name].is_required:
            raise SectionError([Fault((name,), "missing; add this section", depends_on_values=False)])
        if (entry := schema.SECTIONS[name].default) is None:
            return None
    return validate_keys(name, entry, parameters)


def validate_keys(name: str, entry: Any, parameters: Parameters) -> Any:
    """Likewise for anything of KEYS_UNDER."""
    try:
        return _adapter(name).validate_python(entry, context=parameters)
    except ValidationError as failure:
        errors = failure.errors(include_url=False)[:100]
    faults: dict[KeyPath, Fault] = {}
    missing, meant = set(), set()
    for error in errors:
        if isinstance(error.get("ctx", {}).get("error"), ReportedError):
            continue
        steps = (name, *(step for step in error["loc"] if step not in ("<name>", "<particles>")))
        steps = steps[:1] + steps[2:] if name == "optimize" and steps[1:2] == ("bounds",) else steps
        path = steps[:2] + steps[3:] if name == "obstacles" else steps  # the third step is the shape
        faults[path] = Fault(path, _cause(error, steps), error["type"] not in ("missing", "extra_forbidden"))
        if error["type"] == "missing":
            missing.add(path)
        elif error["type"] == "extra_forbidden":
            meant.add((*path[:-1], nearest(str(path[-1]), _keys_beside(steps))))
    raise SectionError(fault for path, fault in faults.items() if path not in missing & meant)
