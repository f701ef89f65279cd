"""Whether an estimate and its error can be trusted, and when to stop. Arrays have one row per point."""

import math

import numpy as np

from mcpt.kernel.tallies import DEEP_ORDERS
from mcpt.kernel.world import World
from mcpt.model.curves import Array
from mcpt.model.scene import Scene
from mcpt.results.quantities import SEALED
from mcpt.sampling.allocation import Flags
from mcpt.sampling.statistics import Constants, States, Values, scale_of
from mcpt.sampling.tuning import Caution
from mcpt.text import counted

_FEWEST_EFFECTIVE_PHOTONS = 400
_LARGEST_SHARE = 0.05  # seldom the one to fail, so it selects few runs
# A relative error. Among vaguer spreads, those that seem surest are the ones that missed the latest photons.
_VAGUEST_SPREAD = 0.02
_NEGLIGIBLE_ENERGY = 1e-6
_SMALLEST_LIMIT_FOR_ALL = 100  # of mcpt.max_order


def fewest_photons(scene: Scene, world: World, is_classic: bool, first_look: int) -> float:
    """Roughly what it takes to come upon light that few paths bring."""
    if is_classic:
        return 60 * scene.surfaces.sharpest_exponent / max(scene.transmitter.peak, scene.receiver.peak)
    return first_look / 2 if world.medium.scatters or scene.surfaces.reflect else 0.0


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
        _FEWEST_EFFECTIVE_PHOTONS * state["squares"] * share**2,
        state["largest"] * share / _LARGEST_SHARE,
        fewest / state["photons"],
    )
    return np.where(np.isfinite(values["gain"]) & (values["gain"] > 0), np.max(factors, axis=0), np.inf)


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def next_goal(state: States, values: Values, lack: Array, target: float, caution: Caution) -> Array:
    """The photons at which to look again; the present number for a point that may stop."""
    excess = np.nan_to_num(values["gain_stderr"] / (target * values["gain"]), nan=np.inf) ** 2
    needed = np.maximum(excess, lack)
    growth = np.where(needed > 1, np.minimum(caution.overshoot * needed, caution.most_growth), 1)
    return np.asarray(state["photons"] * growth)


def _roughly(photons: float) -> str:
    """Rounded up to 1, 3, 10, ..., so that the points of a sweep share a few notes."""
    steps = math.ceil(2 * math.log10(min(photons, 1e30)))
    return f"about {3 if steps % 2 else 1}e{steps // 2} photons"


def doubts(state: np.void, gain: float, error: float, lack: float, target: float | None) -> list[str]:
    if not math.isfinite(gain):
        return ["not converged: a score overflowed; check the scene's scales"]
    if not gain and state["is_sealed"]:
        return [f"{SEALED}, or any opening is under about 1e-5 of the walls about it"]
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


def has_vague_spread(values: Values) -> Flags:
    return values["delay_spread_s_stderr"] > _VAGUEST_SPREAD * values["delay_spread_s"]


SPREAD_NOTE = (
    "delay_spread_s may be too low by more than its error, as a few late photons carry it; "
    "if you need it, trace more photons"
)
HARMLESS_CUT_OFF_NOTE = (
    "truncated_energy is above 0, as photons were cut off with energy left; but such long walks add "
    "nothing to the gain within its error"
)
INFINITE_VARIANCE_NOTE = (
    "not converged: the classic estimator's variance is infinite where air scatters at the receiver, so no "
    "number of photons makes its error bar sure; use mcpt.estimator: bidirectional"
)


def cut_off_note(longest_walk: int) -> str:
    return (
        "not converged: photons were cut off with energy left (see truncated_energy), so the gain is "
        f"a lower bound; set mcpt.max_order above {longest_walk} or lower the threshold"
    )


def is_cut_off(values: Values, longest_walk: int) -> Flags:
    """A small limit chooses the orders that are wanted. A large one is meant to take in all."""
    return (values["truncated_energy"] > _NEGLIGIBLE_ENERGY) & (longest_walk >= _SMALLEST_LIMIT_FOR_ALL)


def overflow_note(count: int) -> str:
    scores = counted(count, "score")
    return f"not converged: {scores} overflowed, so the gain may be too low; check the scene's scales"


def rests_on_overflows(state: States, constants: Constants, values: Values) -> Flags:
    return state["overflowed"] * scale_of(state, constants) > 0.1 * values["gain_stderr"]


def rests_on_deep_orders(state: States, constants: Constants, values: Values) -> Flags:
    """In white air, what lies beyond the limit is up to three times what the deep orders bring."""
    deep = state["sums"][:, DEEP_ORDERS] * scale_of(state, constants)
    return deep > 0.1 * values["gain_stderr"]
