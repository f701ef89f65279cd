"""Names what two configs differ in, for the message when one cannot go on from the other's result."""

from typing import Any

from mcpt.config import schema
from mcpt.config.modelling import ConfiguredSweep
from mcpt.config.schema.fields import Keys
from mcpt.config.schema.runs import TracerKeys
from mcpt.model.sweep import place_of

_MAY_CHANGE = {"photons": 1, "target_relative_error": None}


def _first_key(old: Any, new: Any, key: str) -> str | None:
    """The first dotted key at which two validated entries differ."""
    old, new = (
        own.model_copy(update=_MAY_CHANGE) if isinstance(own, TracerKeys) else own for own in (old, new)
    )
    if old == new:
        return None
    if isinstance(old, Keys) and type(old) is type(new):
        parts = [(name, getattr(old, name), getattr(new, name)) for name in type(old).model_fields]
    elif isinstance(old, list | tuple) and isinstance(new, list | tuple) and len(old) == len(new):
        parts = [(str(index), *pair) for index, pair in enumerate(zip(old, new, strict=True))]
    else:
        return key
    return next(filter(None, (_first_key(a, b, f"{key}.{name}") for name, a, b in parts)), None)


def first_difference(old: ConfiguredSweep, new: ConfiguredSweep) -> str:
    if list(old.coords) != list(new.coords):
        return "sweep"
    if axis := next((name for name in new.coords if old.coords[name] != new.coords[name]), None):
        return f"sweep.{axis}"
    for section in schema.SECTIONS:
        for index in new.sample if any(own.maker.is_varied(section) for own in (old, new)) else [0]:
            before, after = (own.maker.keys_at(section, place_of(index, new.shape)) for own in (old, new))
            if key := _first_key(before, after, section):
                return key
    changed = (name for name in new.files | old.files if old.files.get(name) != new.files.get(name))
    return next((f"the file {name}" for name in changed), "the text of a swept section")
