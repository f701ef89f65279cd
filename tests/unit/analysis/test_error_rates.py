"""Error rates with neighbours, spreading and fading, against exact sums and simulated counts."""

import itertools
import math

import numpy as np
import pytest
from helpers import LINK, assert_agrees, link_parameters
from scipy import stats
from scipy.signal import fftconvolve

from mcpt.analysis import counting, interference
from mcpt.analysis.channel import Channel
from mcpt.analysis.interference import NO_SPREAD, Spread

COUNTS = np.arange(400)
LOTS, LOT_WEIGHTS = np.polynomial.legendre.leggauss(40)


def losing(own, rivals):
    """The chance that the pulse's slot loses, where `rivals` maps mean counts to numbers of slots."""
    winning = 0
    for level, count in rivals:
        beats = stats.poisson.sf(COUNTS, level) + np.outer((LOTS + 1) / 2, stats.poisson.pmf(COUNTS, level))
        winning = winning + count * np.log1p(-np.minimum(beats, 1 - 1e-16))
    return stats.poisson.pmf(COUNTS, own) @ (LOT_WEIGHTS / 2 @ -np.expm1(winning))


def partitions(total, largest):
    if not total:
        yield ()
    for first in range(min(total, largest), 0, -1):
        yield from ((first, *rest) for rest in partitions(total - first, first))


def with_equal_others(pulse, noise, other, number, order):
    """Summed over how many share the pulse's slot, and how the rest share the others."""
    errors = 0
    for with_own in range(number + 1):
        for groups in partitions(number - with_own, number):
            ways = math.factorial(number) * math.perm(order - 1, len(groups))
            for size in (with_own, *groups, *map(groups.count, set(groups))):
                ways //= math.factorial(size)
            if ways:
                rivals = [(noise + size * other, 1) for size in groups] + [(noise, order - 1 - len(groups))]
                errors += ways / order**number * losing(noise + pulse + with_own * other, rivals)
    return errors * order / (2 * (order - 1))


@pytest.mark.parametrize("order", [2, 16, 64, 1024, 65_536])
@pytest.mark.parametrize(("number", "tolerance"), [(2, 1e-3), (5, 1e-3), (11, 0.03)])
@pytest.mark.parametrize(("pulse", "other"), [(12, 3), (90, 14)])
def test_pulse_positions_among_other_transmitters(order, number, tolerance, pulse, other):
    """Up to six are summed exactly. More are sampled."""
    bits, noise = math.log2(order), 0.05
    found = interference.ppm_ber(
        pulse / bits, noise * order / bits, np.full(number, other / bits), NO_SPREAD, order
    )
    assert found == pytest.approx(with_equal_others(pulse, noise, other, number, order), rel=tolerance, abs=0)


def with_neighbours(light, own, noise, order):
    """Summed over the positions of the pulse and of those before and after it, where they can meet."""
    reach = len(light)
    edges = [(at, 1) for at in range(order) if min(at, order - 1 - at) < 2 * reach]
    classes = edges + [(order // 2, order - len(edges))] * (order > len(edges))
    errors, known = 0, {}
    for choice in itertools.product(classes, repeat=3):
        slots = {}
        for (at, _), symbol in zip(choice, (0, -1, 1), strict=True):
            for slot, amount in enumerate(light, at + symbol * order - own):
                if 0 <= slot < order:
                    slots[slot] = slots.get(slot, noise) + amount
        key = slots.pop(choice[0][0]), *sorted(slots.values())
        if key not in known:
            known[key] = losing(key[0], [*((level, 1) for level in key[1:]), (noise, order - len(key))])
        errors += math.prod(count / order for _, count in choice) * known[key]
    return errors * order / (2 * (order - 1))


@pytest.mark.parametrize("order", [4, 16, 64, 256, 4096, 65_536])
@pytest.mark.parametrize("pulse", [20, 300])
def test_pulse_positions_with_spreading(order, pulse):
    fractions, bits, noise = np.array([0.2, 0.5, 0.2, 0.07, 0.03]), math.log2(order), 0.05
    found = interference.ppm_ber(pulse / bits, noise * order / bits, np.zeros(0), Spread(fractions, 1), order)
    assert found == pytest.approx(with_neighbours(pulse * fractions, 1, noise, order), rel=0.02, abs=0)


@pytest.mark.parametrize(
    ("order", "length", "others"), [(4, 60, 3), (64, 40, 0), (64, 300, 30), (1024, 700, 2)]
)
def test_long_tails_and_an_echo_against_a_simulation(order, length, others):
    rng, symbols, bits = np.random.default_rng(0), 2**24 // max(order, 64), math.log2(order)
    fractions = np.exp(-np.arange(length) * 4 / length)
    fractions = (
        0.5 * fractions / fractions.sum()
        + 0.35 * (np.arange(length) == 0)
        + 0.15 * (np.arange(length) == length // 2)
    )
    strengths = np.geomspace(0.3, 3, others)

    def pulses():
        return (rng.integers(order, size=(symbols, 1)) == np.arange(order)).ravel()

    sent = pulses()
    light = 30 * fftconvolve(sent, fractions)[: len(sent)] + 0.1 + sum(each * pulses() for each in strengths)
    chosen = (rng.poisson(light) + rng.random(len(light))).reshape(-1, order).argmax(axis=1)
    wrong = (chosen != sent.reshape(-1, order).argmax(axis=1)) * order / (2 * (order - 1))
    found = interference.ppm_ber(30 / bits, 0.1 * order / bits, strengths / bits, Spread(fractions, 0), order)
    assert_agrees(wrong.mean(), wrong.std() / math.sqrt(symbols), found, 0.005 * found)


@pytest.mark.parametrize("order", [2, 64, 65_536])
@pytest.mark.parametrize(("signal", "background"), [(3, 0), (2, 5), (3e3, 1e7), (1e6, 1e12)])
def test_a_faint_neighbour_changes_nothing(order, signal, background):
    found = interference.ppm_ber(signal, background, np.array([1e-12]), NO_SPREAD, order)
    assert found == pytest.approx(counting.ppm_ber(signal, background, order), rel=1e-3, abs=0)


@pytest.mark.parametrize("scheme", ["ook", "ppm"])
@pytest.mark.parametrize("index", [0.01, 0.1, 1, 10])
@pytest.mark.parametrize(("signal", "background"), [(5, 1e-3), (30, 1e-4), (30, 0.1), (300, 3), (1e4, 1e4)])
def test_fading_against_a_fine_sum(scheme, index, signal, background):
    keys = LINK | {"background_per_s": background, "scintillation_index": index, "ppm_order": 16}
    deviation, z = math.sqrt(math.log1p(index)), np.linspace(-14, 6, 2001)
    steady = counting.ook_ber if scheme == "ook" else lambda *light: counting.ppm_ber(*light, 16)
    rates = [steady(signal * factor, background) for factor in np.exp(deviation * (z - deviation / 2))]
    found = Channel(link_parameters(**keys), signal, np.zeros(0)).ber(scheme, 1.0)
    assert found == pytest.approx(np.trapezoid(rates * stats.norm.pdf(z), z), rel=0.01, abs=1e-36)


@pytest.mark.parametrize("number", [3, 16])
@pytest.mark.parametrize(("signal", "strongest"), [(10, 1), (200, 12), (30, 40)])
def test_on_off_keying_among_other_transmitters(number, signal, strongest):
    others = strongest * np.geomspace(1, 0.2, number)
    levels = 0.1 + 2 * (np.arange(2**number)[:, None] >> np.arange(number) & 1) @ others
    steps = np.rint(levels * 20).astype(int)
    chances = np.bincount(steps) / len(levels)
    levels = np.bincount(steps, levels)[chances > 0] / np.bincount(steps)[chances > 0]
    thresholds = np.arange(levels.max() + 2 * signal)[:, None]
    wrong = stats.poisson.cdf(thresholds, levels + 2 * signal) + stats.poisson.sf(thresholds, levels)
    found = interference.ook_ber(signal, 0.1, others, NO_SPREAD)
    assert found == pytest.approx((wrong @ chances[chances > 0]).min() / 2, rel=0.01, abs=0)
