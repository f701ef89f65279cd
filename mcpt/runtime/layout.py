"""The arrays of a sweep's result, before anything has run."""

from typing import Any

import numpy as np

from mcpt.model.arrays import Arrays
from mcpt.model.scene import Scene
from mcpt.model.sweep import Sweep
from mcpt.results.contents import Contents, Reduction
from mcpt.results.quantities import COMBINED, EXTRAS, GROUP, NOT_SUMMED, ORDERS, quantities_of
from mcpt.text import printable
from mcpt.version import __version__


def _labels(labels: list[Any]) -> Any:
    if isinstance(labels[0], str):
        return np.array(labels, object)
    if all(isinstance(label, int) and 0 <= label < 2**64 for label in labels) and max(labels) >= 2**63:
        return np.array(labels, np.uint64)
    array = np.array(labels)
    return array if array.dtype != object else array.astype(float)


def _extras(sweep: Sweep, is_new: bool) -> dict[str, Arrays]:
    """A resumed run has all but the trial's already."""
    of_air = [name for name in EXTRAS["atmosphere"] if sweep.has_rain or name != "rain_per_km"]
    names = {"atmosphere": of_air, "geometry": EXTRAS["geometry"], "optimum": sweep.optimized}
    extras = {
        group: {name: np.full(sweep.shape, np.nan) for name in own} for group, own in names.items() if is_new
    }
    extras["trial"] = {
        name: np.zeros(sweep.shape) + np.reshape(column, (-1, *(1,) * (len(sweep.shape) - 1 - number)))
        for number, axis in enumerate(sweep.axes)
        for name, column in axis.columns.items()
    }
    for number, axis in enumerate(sweep.axes):
        if axis.groups and GROUP not in extras["trial"]:
            groups = np.array(list(map(printable, axis.groups)), object).reshape(
                -1, *(1,) * (len(sweep.shape) - 1 - number)
            )
            extras["trial"][GROUP] = np.broadcast_to(groups, sweep.shape).copy()
    return {group: arrays for group, arrays in extras.items() if arrays}


def description_of(scene: Scene) -> dict[str, float]:
    """Its entries in the groups `atmosphere` and `geometry`."""
    x, y, z = scene.receiver.position
    air = scene.air.at(z)
    return {
        "rayleigh_per_km": 1e3 * air.rayleigh,
        "mie_per_km": 1e3 * (air.mie - air.rain),
        "absorption_per_km": 1e3 * air.absorption,
        "rayleigh_gamma": air.gamma,
        "mean_cosine": air.mean_cosine,
        "rain_per_km": 1e3 * air.rain,
        "range_m": scene.link_range,
        "receiver_x_m": x,
        "receiver_y_m": y,
    }


def _group(sweep: Sweep, model: str, group: str, scales: Arrays, earlier: Contents | None) -> Arrays:
    """`group` is that of the model, or that of its sums."""
    points = tuple(
        size
        for number, size in enumerate(sweep.shape)
        if group != COMBINED or number not in sweep.summed_axes
    )
    arrays, tallies = {}, [tally.name for tally in sweep.tallies]
    for name, quantity in quantities_of(
        model,
        tallies,
        sweep.has_link,
        sweep.concurrent_axis is not None,
        sweep.quadrature.has_detection,
        sweep.has_daylight,
    ).items():
        if group == COMBINED and name in NOT_SUMMED:
            continue
        shape = points + tuple(len(scales[axis]) for axis in quantity.axes)
        if earlier:
            arrays[name] = earlier[group][name].reshape(shape)
        else:
            arrays[name] = np.empty(shape, quantity.dtype)
            arrays[name].fill(quantity.blank)  # which, unlike `np.full`, makes one object of all equal texts
    return arrays


def contents_of(sweep: Sweep, earlier: Contents | None) -> Contents:
    """Blank, or with the very arrays of an earlier run. The checkpoint is left empty."""
    scales: Arrays = {"order": np.arange(ORDERS)} if "mcpt" in sweep.models else {}
    for tally in sweep.tallies:
        scales |= tally.scales()
    scales |= {"percentile": np.array(sweep.summary.percentiles)} if sweep.summary else {}
    contents = Contents(
        title=sweep.title,
        config=sweep.config,
        version=__version__,
        coords={axis.name: _labels(axis.labels) for axis in sweep.axes},
        scales=scales,
        coord_units={axis.name: axis.unit for axis in sweep.axes if axis.unit},
        groups={model: _group(sweep, model, model, scales, earlier) for model in sweep.models},
        files=sweep.files,
        checkpoint={},
        extras=(earlier.extras if earlier else {}) | _extras(sweep, earlier is None),
        is_stated_map=sweep.is_stated_map,
        remarks=earlier.remarks if earlier else [],
    )
    if sweep.summed_axes:
        left = tuple(axis.name for number, axis in enumerate(sweep.axes) if number not in sweep.summed_axes)
        contents.reductions[COMBINED] = Reduction(
            left, _group(sweep, contents.main_model, COMBINED, scales, earlier)
        )
    return contents
