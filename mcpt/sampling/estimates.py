"""From the sums of links to estimates, each of which is a weighted sum over some links."""

import math
from typing import NamedTuple

import numpy as np

from mcpt.kernel.tallies import CUT_OFF, DEEP_ORDERS, EXCESS, EXCESS_SQUARED, GAIN_COLUMNS
from mcpt.model.arrays import Array, Arrays, Bools, Counts
from mcpt.model.scene import SPEED_OF_LIGHT
from mcpt.packing.links import Bundle
from mcpt.sampling import tuning
from mcpt.sampling.statistics import PART_MATRIX, States, delay_covariance, parts_named, scale_of

(TOTAL,) = parts_named("total")
_BY_ORDER = parts_named("order 1", "order 2", "order 3", "higher orders")
_WITH_RELAYS = parts_named("multiple", "total")
_LOWEST_ORDERS = np.array([1, 1, 2, 3, 4, 4])  # in each of the gain's columns


class LinkFacts(NamedTuple):
    """What an estimate needs to know of each link's scene. Arrays have one row per link."""

    ranges: Array  # metres
    rounding: Array  # the relative error that is left however many photons are traced
    can_arrive: Bools  # by each of the parts
    rare_gains: Array  # that the geometry shows, by the decade of the connections that it takes to find them
    fewest_photons: Array  # with which it may count as converged

    def at(self, links: Counts) -> "LinkFacts":
        return LinkFacts._make(column[links] for column in self)

    def weighted(self, weights: Array) -> "LinkFacts":
        return self._replace(rare_gains=self.rare_gains * weights[:, None])


def possible_parts(bundle: Bundle, highest_order: int) -> Bools:
    """Which parts of the gain may be above 0 on its links."""
    scatters, reflects = bundle.world.medium.scatters, bundle.links.scene.surfaces.reflect
    columns = np.array([scatters, reflects, *[scatters or reflects] * 4]) & (highest_order >= _LOWEST_ORDERS)
    return PART_MATRIX[:, :GAIN_COLUMNS] @ columns > 0


def rounding_errors(bundle: Bundle) -> Array:
    """Relative to the gain of each link, from single precision and from tabulating a phase function."""
    scene = bundle.links.scene
    wider = max(scene.transmitter.half_angle, scene.receiver.half_angle)
    single = 1e-6 * (1 + np.minimum(bundle.links.optical_depths, 100)) + 2e-7 / wider
    tabulation = 2e-5 if bundle.world.medium.tables.size and not scene.air.mie_curve else 0.0
    return single + 5e-7 * math.sqrt(scene.surfaces.sharpest_exponent) + tabulation


class Estimates(NamedTuple):
    """Of links, or of sums of them. Each array has one row for each, and holds gains unless it is a count."""

    direct: Array
    parts: Array  # by row of PART_MATRIX; their total leaves out the direct path
    variances: Array  # of those, with all allowances
    squares: Array  # the sum of the squares of the independent contributions
    delay_moments: Array  # the gain times the mean excess length in metres, and times its mean square
    delay_covariance: Array  # (3, 3): of the gain and those two
    deep: Array  # of the orders past half of the limit
    overflowed: Array  # a bound on what the scores that overflowed would have added
    overflows: Counts
    photons: Counts
    events: Counts
    seconds: Array
    # The rest does not add up.
    ranges: Array  # metres, over which the excess lengths are measured
    largest: Array  # score
    cut_off: Array  # the fraction of the launched weight that the order limit cut off
    lacking: Array  # the factor by which the photons fall short of the fewest
    is_sealed: Bools

    @property
    def gain(self) -> Array:
        return np.asarray(self.direct + self.parts[:, TOTAL])

    @property
    def error(self) -> Array:
        return np.asarray(np.sqrt(self.variances[:, TOTAL]))


def _unmet_gain(state: States, facts: LinkFacts) -> Array:
    """Of the light that the geometry shows, what so many connections of the terminals are likely to miss."""
    finds = state["between_terminals"][:, None] / 10.0 ** np.arange(facts.rare_gains.shape[1])
    return np.asarray((facts.rare_gains * np.exp(-finds / tuning.RELAY_FINDS)).sum(axis=1))


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def of_links(state: States, facts: LinkFacts) -> Estimates:
    scale = scale_of(state)
    mean, largest = state["sums"] * scale[:, None], state["largest"] * scale
    parts = (mean[:, None] * PART_MATRIX).sum(axis=2)
    variances = state["variances"][:, : len(PART_MATRIX)] * scale[:, None] ** 2
    # The largest score could come once more: divided among the parts, or whole to one that has had none.
    divided, whole = largest[:, None] * parts / parts[:, [TOTAL]], largest[:, None] * facts.can_arrive
    variances += np.where(parts > 0, divided, whole) ** 2
    variances[:, _WITH_RELAYS] += _unmet_gain(state, facts)[:, None] ** 2
    return Estimates(
        direct=state["direct"],
        parts=parts,
        variances=variances + (facts.rounding[:, None] * parts) ** 2,
        squares=state["squares"] * scale**2,
        delay_moments=mean[:, [EXCESS, EXCESS_SQUARED]],
        delay_covariance=delay_covariance(state) * scale[:, None, None] ** 2,
        deep=mean[:, DEEP_ORDERS],
        overflowed=state["overflowed"] * scale,
        overflows=state["overflows"],
        photons=state["photons"],
        events=state["events"],
        seconds=state["seconds"],
        ranges=facts.ranges,
        largest=largest,
        cut_off=state["sums"][:, CUT_OFF] / np.maximum(state["weight"], 1),
        lacking=facts.fewest_photons / state["photons"],
        is_sealed=state["is_sealed"] > 0,
    )


def _measured_over(ranges: Array, links: Estimates) -> Estimates:
    """With the excess lengths measured over other ranges, so that the moments of several links add up."""
    shift = links.ranges - ranges
    change = np.tile(np.eye(3), (len(shift), 1, 1))
    change[:, 1, 0], change[:, 2, 0], change[:, 2, 1] = shift, shift**2, 2 * shift
    moments = change[:, 1:] @ np.column_stack([links.gain, links.delay_moments])[..., None]
    covariance = change @ links.delay_covariance @ change.swapaxes(1, 2)
    return links._replace(ranges=ranges, delay_moments=moments[..., 0], delay_covariance=covariance)


def summed(links: Estimates, terms: int) -> Estimates:
    """Over each run of that many links. Their weights are in their gains already."""
    if terms == 1:
        return links
    links = _measured_over(np.repeat(links.ranges.reshape(-1, terms).min(axis=1), terms), links)
    by_term = Estimates._make(column.reshape(-1, terms, *column.shape[1:]) for column in links)
    return Estimates._make(column.sum(axis=1) for column in by_term)._replace(
        ranges=by_term.ranges[:, 0],
        largest=by_term.largest.max(axis=1),
        cut_off=by_term.cut_off.max(axis=1),
        lacking=by_term.lacking.max(axis=1),
        is_sealed=np.asarray(by_term.is_sealed.all(axis=1)),
    )


def _delays(estimates: Estimates) -> Arrays:
    """The errors follow from the gradients of both figures by the gain and its two moments."""
    gain = estimates.gain
    first, second = estimates.delay_moments.T / gain
    spread = np.sqrt(np.maximum(second - first * first, 0))
    gradients = np.zeros((len(gain), 2, 3))
    gradients[:, 0, 0], gradients[:, 1, 0] = -first, -second
    gradients[:, 0, 1] = gradients[:, 1, 2] = 1
    gradients[:, 1] -= 2 * first[:, None] * gradients[:, 0]
    gradients[:, 1] /= np.where(spread > 0, 2 * spread, np.inf)[:, None]
    gradients /= gain[:, None, None]
    variances = np.abs((gradients @ estimates.delay_covariance * gradients).sum(axis=-1))
    errors = np.sqrt(variances) / SPEED_OF_LIGHT
    return {
        "mean_delay_s": (estimates.ranges + first) / SPEED_OF_LIGHT,
        "mean_delay_s_stderr": errors[:, 0],
        "delay_spread_s": spread / SPEED_OF_LIGHT,
        "delay_spread_s_stderr": errors[:, 1],
    }


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def quantities(estimates: Estimates) -> Arrays:
    """The result's entries, but for the binned ones."""
    gain, direct, errors = estimates.gain, estimates.direct, np.sqrt(estimates.variances)
    values = {
        "path_loss_db": -10 * np.log10(gain),
        "path_loss_stderr_db": 10 / math.log(10) * estimates.error / gain,
        "gain": gain,
        "gain_stderr": estimates.error,
        "direct": direct,
        "direct_stderr": 0 * direct,
        "gain_by_order": np.column_stack([direct, estimates.parts[:, _BY_ORDER]]),
        "gain_by_order_stderr": np.column_stack([0 * direct, errors[:, _BY_ORDER]]),
        "photons": estimates.photons,
        "events": estimates.events,
        "seconds": estimates.seconds,
        "effective_photons": np.where(gain > 0, gain * gain / estimates.squares, 0.0),
        "truncated_energy": estimates.cut_off,
        **_delays(estimates),
    }
    for name in "scattered", "reflected", "multiple":
        (part,) = parts_named(name)
        values[name], values[f"{name}_stderr"] = estimates.parts[:, part], errors[:, part]
    return values
