"""One group of a result as an xarray Dataset, under the names that it has in the file."""

from typing import Any

from mcpt.errors import InputError, require
from mcpt.results.contents import Contents
from mcpt.results.quantities import SCALES, Quantity, attributes_of, described, stored_name


def to_dataset(result: Contents, group: str) -> Any:
    xarray = require("xarray", "xarray", "to_xarray")
    if group not in result.group_names:
        raise InputError(f"this result has no model {group!r}; it holds {', '.join(result.group_names)}")
    coords = {
        name: (name, labels, attributes_of(Quantity(result.coord_units.get(name, ""), "")))
        for name, labels in result.coords_of(group).items()
    }
    variables = {}
    for name, array in result[group].items():
        quantity = described(group, name)
        dimensions = [*result.coords_of(group), *quantity.axes]
        variables[stored_name(name, result.coords_of(group))] = (
            dimensions,
            array.copy(),
            attributes_of(quantity),
        )
        for axis in quantity.axes:
            coords[axis] = axis, result.scales[axis], attributes_of(SCALES[axis])
    provenance = {"title": result.title, "config": result.config, "mcpt_version": result.version}
    return xarray.Dataset(variables, coords, provenance)
