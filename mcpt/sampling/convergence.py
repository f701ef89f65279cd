"""Whether an estimate and its error can be trusted, and when to stop."""

import math

import numpy as np

from mcpt.model.arrays import Array, Arrays, Bools
from mcpt.model.flags import Flag, Notes
from mcpt.model.points import Effort
from mcpt.packing.links import Bundle
from mcpt.sampling import tuning
from mcpt.sampling.estimates import Estimates
from mcpt.sampling.tuning import StoppingRule
from mcpt.text import counted

_NEGLIGIBLE_ENERGY = 1e-6
_SMALLEST_LIMIT_FOR_ALL = 100  # a smaller mcpt.max_order chooses the orders that are wanted
_NEGLIGIBLE_GAIN = 0.1  # of its error

_SEALED_IN = (
    "no light: a terminal is sealed in by solids, or any opening is under about 1e-5 of the walls about it"
)
_NO_LIGHT = "not converged: no light reached the receiver; check the geometry with `mcpt plot`"
_UNSURE_DELAY_SPREAD = (
    "delay_spread_s may be too low by more than its error, as a few late photons carry it; "
    "if you need it, trace more photons"
)
_HARMLESS_CUT_OFF = (
    "truncated_energy is above 0, as photons were cut off with energy left; but such long walks add "
    "nothing to the gain within its error"
)
_INFINITE_VARIANCE = (
    "not converged: the classic estimator's variance is infinite where air scatters at the receiver, so no "
    "number of photons makes its error bar sure; use mcpt.estimator: bidirectional"
)


def fewest_photons(bundle: Bundle, effort: Effort, first_look: int) -> float:
    """Roughly what it takes to come upon light that few paths bring."""
    scene = bundle.links.scene
    if effort.is_classic:
        return 60 * scene.surfaces.sharpest_exponent / max(scene.transmitter.peak, scene.receiver.peak)
    return first_look / 2 if bundle.world.medium.scatters or scene.surfaces.reflect else 0.0


def have_infinite_variance(bundle: Bundle, effort: Effort) -> Bools:
    """By link. The classic score grows as 1 / d^2 where light can scatter next to the receiver."""
    links = bundle.links
    if not effort.is_classic or effort.longest_subpath == 0:
        return np.zeros(len(links), bool)
    is_lit = (links.densities_toward_other[:, 0] > 0) | (effort.longest_subpath > 1)
    return is_lit & [
        links.scene.air.at(height).scattering > 0 for height in links.positions[:, 1, 2].tolist()
    ]


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def _unevenness(estimates: Estimates) -> Array:
    """By what factor the photons are too few for how uneven their scores are; infinite without light."""
    gain = estimates.gain
    factor = np.maximum(
        tuning.FEWEST_EFFECTIVE_PHOTONS * estimates.squares / gain / gain,
        estimates.largest / gain / tuning.LARGEST_SCORE,
    )
    return np.where(np.isfinite(gain) & (gain > 0), factor, np.inf)


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def needed_growth(estimates: Estimates, links: Estimates, target: float) -> Array:
    """By link, the factor on its photons with which its estimate would meet the target and be trusted.

    The terms of a sum get photons in proportion to the standard deviation of one photon, which needs fewest.
    """
    excess = np.nan_to_num(estimates.error / (target * estimates.gain), nan=np.inf) ** 2
    needed = np.maximum(excess, _unevenness(estimates))[:, None]
    deviations, photons = (
        own.reshape(len(needed), -1) for own in (links.error * links.photons**0.5, links.photons)
    )
    allotted = deviations * deviations.sum(axis=1, keepdims=True) / photons
    allotted /= (deviations * deviations / photons).sum(axis=1, keepdims=True)
    growth = needed * np.where(np.isfinite(allotted) & np.isfinite(needed), allotted, 1.0)
    return np.asarray(np.fmax(growth.ravel(), links.lacking))


def next_goal(photons: Array, growth: Array, rule: StoppingRule) -> Array:
    """The photons at which to look again; the present number for a link that may stop."""
    with np.errstate(over="ignore"):
        return photons * np.where(growth > 1, np.minimum(rule.overshoot * growth, rule.most_growth), 1)


def _roughly(photons: float) -> str:
    """Rounded up to 1, 3, 10, ..., so that the points of a sweep have a few notes in common."""
    steps = math.ceil(2 * math.log10(min(photons, 1e30)))
    return f"about {3 if steps % 2 else 1}e{steps // 2} photons"


def _notes_on_photons(lack: float, excess: float, photons: int) -> Notes:
    """`lack` and `excess` are the factors by which the photons are too few for trust, and for the target."""
    needed, notes = _roughly(1.3 * max(lack, excess, 1) * photons), {}
    if lack > 1:
        notes[Flag.FEW_EFFECTIVE_PHOTONS] = (
            f"not converged: a few photons carry the result, so its error bar is unsure; try {needed}"
        )
    if excess > 1:
        notes[Flag.PHOTON_CAP] = (
            f"not converged: the photon cap came before target_relative_error; raise mcpt.photons to {needed}"
        )
    return notes


def _rows(holds: Bools) -> list[int]:
    return list(np.flatnonzero(holds).tolist())


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def notes_on(
    estimates: Estimates, values: Arrays, effort: Effort, are_finished: Bools, infinite_variance: Bools
) -> list[Notes]:
    """For each estimate, whose `quantities` are the values."""
    gain, error = estimates.gain, estimates.error
    notes: list[Notes] = [
        {} if is_finished else {Flag.UNFINISHED: ""} for is_finished in are_finished.tolist()
    ]
    for row in _rows(gain == 0):
        notes[row] |= {Flag.SEALED_IN: _SEALED_IN} if estimates.is_sealed[row] else {Flag.NO_LIGHT: _NO_LIGHT}

    lack = np.fmax(_unevenness(estimates), estimates.lacking)
    excess = np.where(are_finished, (error / ((effort.target or np.inf) * gain)) ** 2, 0.0)
    for row in _rows(np.isfinite(gain) & (gain > 0) & ((lack > 1) | (excess > 1))):
        notes[row] |= _notes_on_photons(lack[row], excess[row], estimates.photons[row])

    # In white air, what lies beyond the limit is up to three times what the deep orders bring.
    is_cut_off = (estimates.cut_off > _NEGLIGIBLE_ENERGY) & (
        effort.longest_subpath >= _SMALLEST_LIMIT_FOR_ALL
    )
    lacks_light = is_cut_off & ((estimates.deep > _NEGLIGIBLE_GAIN * error) | effort.is_classic)
    for row in _rows(lacks_light):
        notes[row][Flag.CUT_OFF] = (
            "not converged: photons were cut off with energy left (see truncated_energy), so the gain is "
            f"a lower bound; set mcpt.max_order above {effort.longest_subpath} or lower the threshold"
        )
    for row in _rows(~np.isfinite(gain) | (estimates.overflowed > _NEGLIGIBLE_GAIN * error)):
        scores = counted(max(int(estimates.overflows[row]), 1), "score")
        notes[row][Flag.OVERFLOW] = (
            f"not converged: {scores} overflowed, so the gain may be too low; check the scene's scales"
        )
    for row in _rows(infinite_variance):
        notes[row][Flag.INFINITE_VARIANCE] = _INFINITE_VARIANCE

    for row in _rows(values["delay_spread_s_stderr"] > tuning.VAGUEST_SPREAD * values["delay_spread_s"]):
        if not notes[row]:  # an estimate that has not converged needs no such note
            notes[row][Flag.UNSURE_DELAY_SPREAD] = _UNSURE_DELAY_SPREAD
    for row in _rows(is_cut_off & ~lacks_light):
        notes[row][Flag.HARMLESS_CUT_OFF] = _HARMLESS_CUT_OFF
    return notes
