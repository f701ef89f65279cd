"""Whether an estimate and its error can be trusted, and when to stop. Arrays have one row per point."""

import math

import numpy as np

from mcpt.estimation.planning import FEWEST_PHOTONS_FOR_PILOT, FEWEST_PHOTONS_FOR_STRATA, Counts
from mcpt.estimation.statistics import Constants, States, Values, scale_of
from mcpt.estimation.strata import DEFAULT_MAX_ORDER, Flags
from mcpt.results.quantities import SEALED
from mcpt.scene.curves import Array
from mcpt.scene.link import Scene
from mcpt.transport.world import World

_FEWEST_EFFECTIVE_PHOTONS = 400
_USUAL_LARGEST_SHARE = 0.02
_LARGEST_SHARE = 0.06  # seldom the one to fail, so it selects few runs
_NEGLIGIBLE_ENERGY = 1e-6
_LOOK_STEP, _THOROUGH_LOOK = 2**9, 2**16
_LEAST_LOW_ORDER_SHARE = 0.4  # for a point to stop before that; those orders have bounded scores
_VAGUEST_HIGHER_ORDERS = 0.15  # likewise; their own relative error
_FIRST_LOOK = 1.0  # over the square of the target
_MOST_EARLY_GROWTH, _MOST_GROWTH = 3, 16  # early on, one large score can inflate the error


def fewest_photons(scene: Scene, world: World, is_classic: bool) -> float:
    """Roughly what it takes to come upon a peak that the estimator does not aim at."""
    if not is_classic:
        return (
            8.0 * FEWEST_PHOTONS_FOR_STRATA if world.medium.peak_width or len(world.receiver.images) else 0.0
        )
    return 60 * scene.site.sharpest_exponent / max(scene.transmitter.peak, scene.receiver.peak)


def has_infinite_variance(scene: Scene, max_order: int) -> bool:
    """Of the classic estimator: light can scatter next to the receiver, where the score grows as 1 / d^2."""
    is_lit = max_order > 1 or (
        max_order == 1 and scene.transmitter.density_toward(scene.receiver.position) > 0
    )
    return is_lit and scene.air.at(scene.receiver.position[2]).scattering > 0


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def shortfall(state: States, constants: Constants, values: Values, fewest: Array) -> Array:
    """By what factor the photons are too few to trust the error bar; infinite without light."""
    share = scale_of(state, constants) / values["gain"]
    factors = (
        _FEWEST_EFFECTIVE_PHOTONS * state["usual_squares"] * share**2,
        (state["usual_largest"] * share / _USUAL_LARGEST_SHARE) ** 2,
        state["largest"] * share / _LARGEST_SHARE,
        fewest / state["counted"],
    )
    return np.where(np.isfinite(values["gain"]) & (values["gain"] > 0), np.max(factors, axis=0), np.inf)


def first_look(target: float) -> int:
    """About what the best of scenes need."""
    steps = round(_FIRST_LOOK / max(target, 1e-6) ** 2 / _LOOK_STEP)
    return min(max(steps * _LOOK_STEP, 2 * _LOOK_STEP), _THOROUGH_LOOK)


def _goal_for_error(photons: Array, excess: Array, lack: Array) -> Array:
    """Aiming past the target keeps a lucky error bar from being the one that stops a point."""
    is_early = photons < FEWEST_PHOTONS_FOR_PILOT
    beyond, most = np.where(is_early, 1.15, 1.3), np.where(is_early, _MOST_EARLY_GROWTH, _MOST_GROWTH)
    growth = np.minimum(beyond * np.maximum(np.maximum(excess, 1) ** 1.8, np.minimum(lack, 2)), most)
    goal = np.maximum(photons * growth, photons + FEWEST_PHOTONS_FOR_STRATA)
    return np.where((excess <= 1) & (lack <= 1), photons, goal)


def _goal_for_higher_orders(state: States, values: Values, target: float) -> Array:
    """Where they are barely sampled they come out low and too sure, just when the target seems met."""
    photons, gain, multiple = state["photons"], values["gain"], values["multiple"]
    vagueness = np.nan_to_num(values["multiple_stderr"] / multiple / _VAGUEST_HIGHER_ORDERS) ** 2
    are_vague = (vagueness > 1) & (multiple > target * gain)
    dominate = ~(values["gain_by_order"][:, :2].sum(axis=1) >= _LEAST_LOW_ORDER_SHARE * gain)
    return np.select(
        [dominate & (state["counted"] < _THOROUGH_LOOK / 2), are_vague],
        [photons + _THOROUGH_LOOK, np.minimum(8 * vagueness * photons, _THOROUGH_LOOK)],
    )


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def next_goal(state: States, values: Values, lack: Array, target: float, cap: int) -> Counts:
    """The photons at which to look again; the present number for a point that may stop."""
    photons = state["photons"].astype(float)
    excess = np.nan_to_num(values["gain_stderr"] / (target * values["gain"]), nan=np.inf)
    goal = np.maximum(_goal_for_error(photons, excess, lack), _goal_for_higher_orders(state, values, target))
    goal = np.where(state["counted"] == 0, photons + first_look(target), goal)
    return np.maximum(np.minimum(goal, cap), photons).astype(np.int64)


def _roughly(photons: float) -> str:
    """Rounded up to 1, 3, 10, ..., so that the points of a sweep share a few notes."""
    steps = math.ceil(2 * math.log10(min(photons, 1e30)))
    return f"about {3 if steps % 2 else 1}e{steps // 2} photons"


def doubts(state: np.void, gain: float, error: float, lack: float, target: float | None) -> list[str]:
    if not math.isfinite(gain):
        return ["not converged: a score overflowed; check the scene's scales"]
    if not gain and state["is_sealed"]:
        return [SEALED]
    if not gain:
        return ["not converged: no light reached the receiver; check the geometry with `mcpt plot`"]
    excess = (error / (target * gain)) ** 2 if target else 0.0
    needed = _roughly(1.3 * max(lack, excess, 1) * state["photons"])
    found = []
    if lack > 1:
        found.append(
            f"not converged: a few photons carry the result, so its error bar is unsure; try {needed}"
        )
    if excess > 1:
        found.append(
            f"not converged: the photon cap came before target_relative_error; raise mcpt.photons to {needed}"
        )
    return found


CUT_OFF_NOTE = (
    "not converged: photons were cut off with energy left (see truncated_energy), so the gain is "
    f"a lower bound; set mcpt.max_order above {DEFAULT_MAX_ORDER} or lower the threshold"
)
INFINITE_VARIANCE_NOTE = (
    "not converged: the classic estimator's variance is infinite where air scatters at the receiver, so no "
    "number of photons makes its error bar sure; use mcpt.estimator: bidirectional"
)


def is_cut_off(values: Values) -> Flags:
    return values["truncated_energy"] > _NEGLIGIBLE_ENERGY
