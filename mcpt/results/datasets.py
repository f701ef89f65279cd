"""One group of a result as an xarray Dataset, under the names that it has in the file."""

from typing import Any

from mcpt.errors import InputError, require
from mcpt.results.contents import Contents
from mcpt.results.quantities import SCALES, described, stored_name


def _attributes(unit: str | None, meaning: str = "") -> dict[str, str]:
    return {key: text for key, text in {"units": unit, "long_name": meaning}.items() if text}


def to_dataset(result: Contents, group: str) -> Any:
    xarray = require("xarray", "xarray", "to_xarray")
    if group not in (groups := result.groups | result.extras):
        raise InputError(f"this result has no model {group!r}; it holds {', '.join(groups)}")
    coords = {
        name: (name, labels, _attributes(result.coord_units.get(name)))
        for name, labels in result.coords.items()
    }
    variables = {}
    for name, array in groups[group].items():
        unit, meaning, axes, _ = described(group, name)
        dimensions = [*result.coords, *axes]
        variables[stored_name(name, result.coords)] = dimensions, array.copy(), _attributes(unit, meaning)
        for axis in axes:
            coords[axis] = axis, result.scales[axis], _attributes(SCALES[axis].unit, SCALES[axis].meaning)
    provenance = {"title": result.title, "config": result.config, "mcpt_version": result.version}
    return xarray.Dataset(variables, coords, provenance)
