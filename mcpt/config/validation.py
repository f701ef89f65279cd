"""Checks one section against the schema, and words what is wrong with it."""

from functools import cache
from typing import Any

from pydantic import TypeAdapter, ValidationError

from mcpt.config import schema
from mcpt.config.numbers import Parameters, ReportedError
from mcpt.config.tree import Path
from mcpt.text import nearest, shorten

_BOUNDS = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}


class SectionError(Exception):
    def __init__(self, faults: list[tuple[Path, str]]) -> None:
        self.faults = faults


@cache
def _adapter(name: str) -> TypeAdapter[Any]:
    return TypeAdapter(schema.SECTIONS[name])


def unknown_key(key: str, known: Any) -> str:
    if guess := nearest(key, known):
        return f"unknown key; did you mean {guess}?"
    return f"unknown key; the keys here are {', '.join(known)}"


def _cause(error: Any, path: Path) -> str:
    kind, context, found = error["type"], error.get("ctx", {}), shorten(error["input"])
    if kind == "extra_forbidden":
        holder = (
            "surface" if path[-3:-2] == ("surfaces",) else next(s for s in path[-2::-1] if isinstance(s, str))
        )
        return unknown_key(str(path[-1]), schema.KEYS_UNDER[holder].model_fields)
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
        "string_type": "text",
    }
    if wanted := expected.get(kind) or context.get("expected"):
        return f"expected {wanted}, found {found}"
    return str(error["msg"])


def validate(name: str, entry: Any, parameters: Parameters) -> Any:
    """The section with its expressions evaluated and its defaults filled in."""
    if entry is None:
        if name in schema.REQUIRED:
            raise SectionError([((name,), "missing; add this section")])
        if name not in schema.DEFAULTS:
            return None
        entry = schema.DEFAULTS[name]
    try:
        return _adapter(name).validate_python(entry, context=parameters)
    except ValidationError as failure:
        errors = failure.errors(include_url=False)[:100]
    faults: dict[Path, str] = {}
    for error in errors:
        if not isinstance(error.get("ctx", {}).get("error"), ReportedError):
            path = (name, *(step for step in error["loc"] if step not in ("<name>", "<particles>")))
            path = path[:1] + path[2:] if name == "optimize" and path[1:2] == ("bounds",) else path
            # Under obstacles, the third step is the shape that chose the keys.
            faults[path[:2] + path[3:] if name == "obstacles" else path] = _cause(error, path)
    misspelt = {
        (*path[:-1], cause.split()[-1].rstrip("?"))
        for path, cause in faults.items()
        if "unknown key; did" in cause
    }
    raise SectionError([(p, c) for p, c in faults.items() if not (p in misspelt and c.startswith("missing"))])
