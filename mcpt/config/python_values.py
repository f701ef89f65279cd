"""A tree from Python's own values. Its scalars become text, so that they are read as a file's would be."""

import datetime
import json
from collections.abc import KeysView, Mapping, ValuesView
from typing import Any

import numpy as np

from mcpt import limits
from mcpt.config import yaml_text
from mcpt.config.tree import COMMAND_LINE, ErrorList, Items, KeyPath, Numbers, Section
from mcpt.results.quantities import MEASURED
from mcpt.units import FRACTION, unit_named, unit_of

_ARRAY_KEYS = "vertices_m", "faces"  # of an obstacle; they may be too large to turn into text


def _in_keys_unit(magnitude: Any, stated: str, path: KeyPath) -> Any:
    """The unit is that of the innermost name on the path that has one. Without any, it is a fraction."""
    unit = unit_named(stated or "1")
    wanted = next((own for step in path[:0:-1] if (own := unit_of(str(step)))), None)
    if unit is None:
        raise ValueError(f"has the unknown unit {stated!r}; give bare numbers, in the key's own unit")
    if unit in (FRACTION, wanted):
        return magnitude
    if wanted is None and unit.kind != FRACTION.kind:
        raise ValueError(f"is in {unit.symbol}, but this name ends in no unit; give bare numbers")
    return unit.convert(np.asanyarray(magnitude, float), wanted or FRACTION)


def as_mapping(value: Any) -> Any:
    """A pandas Series with names for labels becomes a dict. Anything else stays as it is."""
    is_series = getattr(value, "ndim", None) == 1 and hasattr(value, "index") and hasattr(value, "items")
    return dict(value.items()) if is_series and all(isinstance(name, str) for name in value.index) else value


def _plain(value: Any, path: KeyPath) -> Any:
    """The objects of pandas, xarray, pint, unyt and astropy as NumPy's, without importing any of them."""
    if isinstance(value, str | int | float | list | dict | datetime.date | None):
        return value
    if hasattr(value, "columns") and hasattr(value, "to_dict"):
        if path[-1:] == ("rows",):
            return value.to_dict("records")
        return value.to_numpy() if path[-1:] and path[-1] in _ARRAY_KEYS else dict(value.items())
    if hasattr(value, "dims") and hasattr(value, "attrs") and not isinstance(value, Mapping):
        data, stated = value.data, value.attrs.get("units")
        value = (
            _in_keys_unit(np.asarray(data), str(stated), path)
            if stated and not hasattr(data, "units")
            else data
        )
    if hasattr(value, "index") and hasattr(value, "to_numpy"):
        is_an_axis = len(path) == 2 and path[0] == "sweep"
        value = value if is_an_axis else as_mapping(value)
    if hasattr(value, "to_numpy") and not hasattr(value, "unit"):
        value = value.to_numpy()
    if hasattr(value, "magnitude") and hasattr(value, "units"):
        value = _in_keys_unit(value.magnitude, f"{value.units:~}", path)
    elif (
        hasattr(value, "value")
        and (unit := getattr(value, "units", getattr(value, "unit", None))) is not None
    ):
        value = _in_keys_unit(value.value, str(unit), path)
    if (
        np.ma.is_masked(value)
        or np.any(getattr(value, "mask", False))
        or repr(type(value)).endswith("NAType'>")
    ):
        if path[-1:] == (MEASURED,):
            return None
        raise ValueError("has a masked or missing value; fill it in, or leave it out")
    return (
        value.tolist()
        if hasattr(value, "tolist") and not isinstance(value, np.ndarray | np.generic)
        else value
    )


class _Converter:
    def __init__(self, errors: ErrorList) -> None:
        self._errors, self._values = errors, 0

    def _text(self, value: Any, path: KeyPath) -> str:
        text = json.dumps(value) if isinstance(value, bool | int | float) else str(value)
        if yaml_text.UNSTORABLE.search(text):
            raise self._errors.error(COMMAND_LINE, path, yaml_text.NOT_TEXT)
        return text

    def _section(self, mapping: Mapping[Any, Any], path: KeyPath) -> Section:
        section, merged = Section(), Section()
        for name, value in mapping.items():
            key = yaml_text.normal_key(self._text(str(name), path), path)
            if key == "<<" and isinstance(value, Mapping):
                merged = self._section(value, path)
            elif key in section:
                self._errors.add(COMMAND_LINE, (*path, key), "duplicate key; keep one")
            else:
                section[key] = self.tree(value, (*path, key))
        section.update({key: entry for key, entry in merged.items() if key not in section})
        return section

    def tree(self, value: Any, path: KeyPath) -> Any:
        self._values += 1
        if self._values > limits.VALUES:
            raise self._errors.error(
                COMMAND_LINE, path[:1], f"more than the limit of {limits.VALUES:,} values"
            )
        if len(path) > limits.NESTING:
            raise self._errors.error(COMMAND_LINE, path[:1], f"holds itself, or is {yaml_text.TOO_DEEP}")
        try:
            value = _plain(value, path)
        except ValueError as error:
            raise self._errors.error(COMMAND_LINE, path, str(error)) from None
        is_table = (
            isinstance(value, np.ndarray) and value.ndim == 2 and value.size and value.dtype.kind in "iuf"
        )
        if is_table and path[0] == "obstacles" and path[-1] in _ARRAY_KEYS:
            return Numbers(np.asarray(value, float if value.dtype.kind == "f" else None))
        if isinstance(value, np.ndarray | np.generic):
            value = value.astype(str).tolist() if value.dtype.kind in "mM" else value.tolist()
        if isinstance(value, Mapping):
            return self._section(value, path)
        if isinstance(value, list | tuple | range | KeysView | ValuesView):
            return Items([self.tree(entry, (*path, number)) for number, entry in enumerate(value)])
        return None if value is None else self._text(value, path)


def tree_of(value: Any, errors: ErrorList, path: KeyPath = ()) -> Any:
    """`path` is where the value goes in the config."""
    return _Converter(errors).tree(value, path)
