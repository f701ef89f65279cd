"""A link's figures for gains from anywhere."""

from dataclasses import fields
from typing import Any

import numpy as np

from mcpt.analysis.link_budget import Reception, budget
from mcpt.config.numbers import Parameters
from mcpt.config.python_values import tree_of
from mcpt.config.tree import MAPPING, ErrorList
from mcpt.config.validation import SectionError, validate_keys
from mcpt.errors import InputError
from mcpt.model.arrays import Array
from mcpt.model.points import LinkParameters

_OF_THE_DETECTOR = "dark_per_s", "dead_time_ns"
_REQUIRED = "wavelength_nm", "filter_transmission", "quantum_efficiency"


def _validated(name: str, entry: dict[str, Any]) -> Any:
    try:
        return validate_keys(name, entry, Parameters({}))
    except SectionError as error:
        raise InputError(
            "\n".join(": ".join([*map(str, path[1:]), cause]) for path, cause, _ in error.faults)
        ) from None


def _link(entry: dict[str, Any]) -> LinkParameters:
    detector = _validated("detector", {key: entry.pop(key) for key in _OF_THE_DETECTOR if key in entry})
    keys = _validated("link", entry)
    if missing := [key for key in _REQUIRED if getattr(keys, key) is None]:
        raise InputError("\n".join(f"{key}: missing; add this key" for key in missing))
    if keys.concurrent or keys.same_data or keys.combine:
        raise InputError(
            "concurrent, same_data and combine name axes of a sweep; here, add up the gains yourself"
        )
    given: dict[str, Any] = {own.name: getattr(keys, own.name, None) for own in fields(LinkParameters)}
    return LinkParameters(
        **given
        | {
            "background_per_s": keys.background_per_s + detector.dark_per_s,
            "dead_time_s": 1e-9 * detector.dead_time_ns,
        }
    )


def _gains(name: str, values: Any) -> Array:
    try:
        gains: Array = np.ma.filled(np.ma.asarray(values, float), np.nan)
    except (TypeError, ValueError):
        raise InputError(f"{name}: expected a number, or an array of numbers") from None
    if len(odd := gains[(gains < 0) | (gains > 1)]):
        raise InputError(
            f"{name}: must be from 0 to 1, not {odd[0]:g}; for a path loss in dB, give 10 ** (-loss / 10)"
        )
    return np.asarray(gains)


def link_budget(gain: Any, gain_stderr: Any, link: dict[str, Any]) -> dict[str, Any]:
    received = {"gain": _gains("gain", gain)} | (
        {} if gain_stderr is None else {"gain_stderr": _gains("gain_stderr", gain_stderr)}
    )
    entries = tree_of(link, ErrorList(MAPPING), ("link",))
    try:
        columns = np.broadcast_arrays(
            *received.values(), *(np.array(own, object) for own in entries.values())
        )
    except ValueError:
        raise InputError("the shapes of the gain and of the keys do not broadcast together") from None
    names, links, found = [*received, *entries], dict[Any, LinkParameters](), dict[str, Array]()
    for place in np.ndindex(columns[0].shape):
        own = dict(zip(names, (column[place] for column in columns), strict=True))
        values = {name: own.pop(name) for name in received}
        if (key := repr(own)) not in links:
            links[key] = _link(own)
        is_known = not np.isnan(list(values.values())).any()
        for name, value in budget(
            links[key], Reception(values if is_known else dict.fromkeys(values, 0.0), 0.0)
        )[0].items():
            found.setdefault(name, np.empty(columns[0].shape))[place] = value if is_known else np.nan
    return {name: array if array.ndim else float(array) for name, array in found.items()}
