"""Error rates of a non-paralysable counter, which is blind for a fixed time after each count.

Light is in mean photons per slot, and `dead` is that time in slots. Over n counts fit into a slot just if
over n photons come in the part of it that n dead times leave, so each tail is still one of Poisson's.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mcpt.analysis import counting
from mcpt.model.arrays import Array

_PHASES = 8  # of a dead time that reaches into a slot
_BRIEF = 0.05  # counts in a dead time; with fewer, its middle phase stands for all to 1e-4
_MOST_COUNTS = 4096  # that are summed one by one


def counted(photons: Any, dead: float) -> Any:
    return photons / (1 + photons * dead)


def mean_keyed_count(pulse: float, background: float, dead: float) -> float:
    """Per slot of on-off keying. A pulse after a gap finds the counter awake, and so counts a little more."""
    if dead >= 1:
        return float(counted(background + pulse / 2, dead))
    counts = counted(background + np.array([0, pulse]), dead)
    return float(counts.mean() + (counts * dead).var() / 2)


def _deviation(photons: float, dead: float) -> float:
    return math.sqrt(photons / (1 + photons * dead) ** 3)


def as_if_ideal(photons: Any, dead: float) -> Any:
    """The light with which an ideal counter would tell levels apart as well, where counts are many."""
    return np.arcsinh(np.sqrt(photons * dead)) ** 2 / dead


def _busy(photons: float, dead: float) -> float:
    """The chance that the counter is blind at the end of a slot with that light."""
    return float(counted(photons, dead) * dead)


def _tail(poisson: Callable[[Any, Any], Any], counts: Array, photons: Any, busy: float, dead: float) -> Array:
    """The chance of at most these counts, or of more. It is linear in `busy`, that of the slot before."""
    blind = busy * min(1 / dead, 1)
    asleep = busy - blind  # through the whole slot
    photons = np.asarray(photons)[..., None]
    steps = _PHASES if dead * max(counts.max(), photons.max()) > _BRIEF else 1
    phases = [(step + 0.5) / steps * min(dead, 1) for step in range(steps)] + [0.0] + [1.0] * (dead > 1)
    chances = [blind / steps] * steps + [1 - blind - asleep] + [asleep] * (dead > 1)
    means = np.maximum(photons * (1 - counts[..., None] * dead - phases), 0)
    return np.asarray(poisson(counts[..., None], means) @ chances)


def ook_ber(pulse: float, backgrounds: Array, chances: Array, dead: float) -> float:
    """With the best fixed threshold, where the background of a slot is one of several."""
    usual = float(backgrounds @ chances)
    busy = (
        (_busy(usual, dead) + _busy(usual + pulse, dead)) / 2 if dead < 1 else _busy(usual + pulse / 2, dead)
    )

    def errors_at(thresholds: Array) -> Array:
        missed = _tail(counting.at_most, thresholds[:, None], backgrounds + pulse, busy, dead)
        false = _tail(counting.more_than, thresholds[:, None], backgrounds, busy, dead)
        return (missed + false) @ chances / 2

    low, high = math.floor(counted(backgrounds.min(), dead)) - 1, counted(backgrounds.max() + pulse, dead)
    return counting.least_over_thresholds(errors_at, max(low, 0), math.ceil(high))


def _runs(edges: Array, photons: float, busy: float, dead: float) -> tuple[Array, Array, Array]:
    """For runs of counts that end at these: the chances of one within each, above it, and up to its end."""
    below, above = (_tail(own, edges, photons, busy, dead) for own in (counting.at_most, counting.more_than))
    return np.where(below < 0.5, np.diff(below, prepend=0), -np.diff(above, prepend=1)), above, below


def ppm_ber(pulse: float, background: float, order: int, dead: float) -> float:
    """The fullest slot wins and ties are drawn by lot."""
    lit = pulse + background
    low, high = counted(background, dead), counted(lit, dead)
    if background and high - low > 40 * (_deviation(lit, dead) + _deviation(background, dead) + 10):
        return 0.0
    first = max(math.floor(low - 12 * _deviation(background, dead)) - 2, 0)
    last = high + 12 * _deviation(lit, dead) + 30 if background else 1
    edges = np.arange(float(first), last, math.ceil((last - first) / _MOST_COUNTS))
    usual = _busy(background if dead < 1 else background + pulse / order, dead)
    after_pulse = _busy(lit, dead) - usual if dead < 1 else 0.0
    # One pulse in order^2 comes just after the last symbol's, and one rival in `order` just after a pulse.
    own = _runs(edges, lit, usual + after_pulse / order**2, dead)[0]
    rivals = _runs(edges, background, usual + after_pulse / order, dead)
    return (
        float(own @ counting.chance_of_losing(rivals[0], rivals[1], rivals[2], order))
        * order
        / (2 * (order - 1))
    )
