"""The power law L = xi r^alpha that the field fits to path loss against range."""

import itertools
import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from mcpt.model.arrays import Array
from mcpt.results.contents import Contents
from mcpt.results.quantities import GROUP, MEASURED

_MOST_FITS = 200
_LEAST_SPAN = 1.05  # of the longest range over the shortest; under it, something else moves the loss
_MOST_LEVEL_DB = 3000  # of xi, which has to be a number


class RangeFit(NamedTuple):
    """By least squares in dB, with r in metres."""

    source: str  # a model, or "measured"
    coords: dict[str, Any]  # on the other axes, and the settings of its group of rows
    xi: float
    alpha: float
    rms_db: float

    @property
    def law(self) -> str:
        return f"L = {self.xi:.4g} r^{self.alpha:.3f}"

    def loss_db(self, ranges: Array) -> Array:
        return 10 * np.log10(self.xi * ranges**self.alpha)

    def __str__(self) -> str:
        where = "".join(f", {name} = {label}" for name, label in self.coords.items())
        return f"{self.source}{where}: {self.law}, within {self.rms_db:.2f} dB rms"


def range_axis(result: Contents) -> int | None:
    """The one axis along which the range changes, if there is just one."""
    ranges = result.extras.get("geometry", {}).get("range_m", np.zeros(()))
    if np.isnan(ranges).any():  # a large sweep that is under way
        return None
    axes = [
        axis
        for axis in range(ranges.ndim)
        if (np.ptp(ranges, axis=axis) > 1e-3 * ranges.max(axis=axis)).any()
    ]
    return axes[0] if len(axes) == 1 and ranges.size <= _MOST_FITS * ranges.shape[axes[0]] else None


def _fit(ranges: Array, losses: Array) -> tuple[float, float, float] | None:
    known = np.isfinite(losses) & (ranges > 0)
    x, y = 10 * np.log10(ranges[known]), losses[known]
    if len(np.unique(x.round(3))) < 3 or np.ptp(x) < 10 * np.log10(_LEAST_SPAN):
        return None
    alpha, level = np.polyfit(x, y, 1)
    if abs(level) > _MOST_LEVEL_DB:
        return None
    return float(10 ** (level / 10)), float(alpha), float(np.std(y - alpha * x))


def row_groups(result: Contents) -> Any:
    """By point, what sets its row apart; the same empty text where nothing does."""
    groups = result.extras.get("trial", {}).get(GROUP)
    return groups if groups is not None and groups.dtype == object else np.full(result.shape, "", object)


def settings_in(group: str) -> dict[str, Any]:
    settings: dict[str, Any] = dict(own.partition(" = ")[::2] for own in group.split("; ") if own)
    for key, text in settings.items():
        with suppress(ValueError):
            settings[key] = float(text) if math.isfinite(float(text)) else text
    return settings


def range_fits(result: Contents) -> Iterator[RangeFit]:
    if (along := range_axis(result)) is None:
        return
    sources = {model: arrays["path_loss_db"] for model, arrays in result.groups.items()}
    if MEASURED in result.extras.get("trial", {}):
        sources["measured"] = result.extras["trial"][MEASURED]
    choices: list[Any] = [
        [slice(None)] if a == along else range(len(c)) for a, c in enumerate(result.coords.values())
    ]
    for (source, losses), index in itertools.product(sources.items(), itertools.product(*choices)):
        ranges, labels = (
            result.extras["geometry"]["range_m"][index],
            zip(result.coords.items(), index, strict=True),
        )
        coords = {name: c.tolist()[i] for (name, c), i in labels if isinstance(i, int)}
        groups = row_groups(result)[index]
        for group in dict.fromkeys(groups.tolist()) if len(set(groups)) <= _MOST_FITS else ():
            if fit := _fit(ranges[groups == group], losses[index][groups == group]):
                yield RangeFit(source, coords | settings_in(group), *fit)
