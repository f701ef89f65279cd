"""Availability and percentiles over some axes. Arrays have those flattened into their last one.

Points share their random numbers, so their errors are taken to move together, which is the safe side. Random
draws add the error of a finite sample; a record is taken as it is.
"""

from typing import Any

import numpy as np
from scipy import special

from mcpt.model.arrays import Array, Arrays, Bools
from mcpt.model.sweep import Summary
from mcpt.results.quantities import DONE, deciding_error_rate

_DARK_DB = 1e300


@np.errstate(divide="ignore", invalid="ignore")
def _margins(arrays: Arrays, max_loss_db: float | None) -> tuple[Array, Any] | None:
    """By how much each point closes, in some logarithm; and the standard error of that."""
    if max_loss_db is not None:
        return max_loss_db - arrays["path_loss_db"], arrays.get("path_loss_stderr_db", 0.0)
    if (name := deciding_error_rate("ook", arrays)) not in arrays:
        return None
    return np.log(arrays["target_ber"] / arrays[name]), np.log1p(
        arrays.get(f"{name}_stderr", 0.0) / arrays[name]
    )


@np.errstate(divide="ignore", invalid="ignore")
def _availability(margins: Array, errors: Any, is_used: Bools, is_random: bool) -> tuple[Array, Array]:
    count = is_used.sum(axis=-1)
    closes, chances = ((margins >= 0) & is_used).sum(axis=-1), special.ndtr(margins / errors)
    of_tracing = (
        np.where(is_used & np.isfinite(chances), np.sqrt(chances * (1 - chances)), 0).sum(axis=-1) / count
    )
    # One more of each outcome keeps an error where all draws agree.
    share = (closes + 1) / (count + 2)
    return closes / count, np.hypot(of_tracing, np.sqrt(share * (1 - share) / count) if is_random else 0.0)


def _percentiles(losses: Array, errors: Array, percentiles: Array, is_random: bool) -> Array:
    """Of the points of one summary, as NumPy interpolates them; and their errors."""
    if not len(losses):
        return np.full((2, len(percentiles)), np.nan)
    losses = np.minimum(losses, _DARK_DB)

    def at(shift: Any, offsets: Any = 0.0) -> Array:
        return np.asarray(np.percentile(losses + shift, np.clip(percentiles + offsets, 0, 100)))

    spread = np.sqrt(percentiles * (100 - percentiles) / len(losses)) if is_random else 0.0
    error = np.hypot(at(errors) - at(-errors), at(0, spread) - at(0, -spread)) / 2
    is_dark = at(0) > 1e100
    return np.array(
        [np.where(is_dark, np.inf, at(0)), np.where(is_dark, np.nan, np.where(error > 1e100, np.inf, error))]
    )


def summarise(arrays: Arrays, summary: Summary, is_random: bool) -> Arrays:
    losses, is_used = arrays["path_loss_db"], arrays["status"] == DONE
    found: Arrays = {}
    if margins := _margins(arrays, summary.max_loss_db):
        is_used = is_used & ~np.isnan(margins[0])
        parts = {"availability": is_used}
        if "daylight_per_s" in arrays:
            is_day = arrays["daylight_per_s"] > 0
            parts |= {"availability_day": is_used & is_day, "availability_night": is_used & ~is_day}
        for name, own in parts.items():
            found[name], found[f"{name}_stderr"] = _availability(*margins, own, is_random)
        found |= {"outage": 1 - found["availability"], "outage_stderr": found["availability_stderr"]}
    errors, percentiles = (
        np.nan_to_num(arrays.get("path_loss_stderr_db", np.zeros(losses.shape)), posinf=0),
        np.array(summary.percentiles),
    )
    both = np.empty((2, *losses.shape[:-1], len(percentiles)))
    for place in np.ndindex(losses.shape[:-1]):
        used = is_used[place]
        both[:, *place] = _percentiles(losses[place][used], errors[place][used], percentiles, is_random)
    found |= {"path_loss_db": both[0], "path_loss_stderr_db": both[1], "points": is_used.sum(axis=-1)}
    found["unconverged_points"] = (is_used & ~arrays["converged"]).sum(axis=-1)
    if summary.max_loss_db is not None:
        found["max_loss_db"] = np.full(losses.shape[:-1], summary.max_loss_db)
    return {name: np.asarray(own) for name, own in found.items()}
