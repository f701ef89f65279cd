"""Error rates with dead time, against a counter that is simulated photon by photon."""

import numpy as np
import pytest
from helpers import link_parameters

from mcpt.analysis.channel import Channel
from mcpt.analysis.link_budget import Reception, budget, signal_of
from mcpt.model.flags import Flag

RATE = 1e6


def counted(means, dead, rng):
    """Counts in each slot, for mean photons per slot and a dead time in slots."""
    slots = np.repeat(np.arange(len(means)), rng.poisson(means))
    times, awake, counts = np.sort(slots + rng.random(len(slots))), 0.0, np.zeros(len(means), int)
    for time in times.tolist():
        if time >= awake:
            counts[int(time)], awake = counts[int(time)] + 1, time + dead
    return counts


def channel(signal, background, dead_ns):
    link = link_parameters(background_per_s=background * RATE, dead_time_s=dead_ns * 1e-9, bit_rate_bps=RATE)
    return Channel(link, signal * RATE, np.zeros(0))


CASES = [(6, 8, 18), (12, 30, 50), (3, 1, 200), (2, 0, 300), (30, 60, 18)]


@pytest.mark.parametrize(("signal", "background", "dead_ns"), CASES)
def test_on_off_keying_agrees_with_a_simulated_counter(signal, background, dead_ns):
    rng = np.random.default_rng(0)
    bits = rng.integers(2, size=30_000)
    counts = counted(background + 2.0 * signal * bits, dead_ns * 1e-3, rng)
    errors = min(np.sum((counts > threshold) != bits) for threshold in range(counts.max()))
    own = channel(signal, background, dead_ns)
    expected = own.ber("ook", RATE) * len(bits)
    assert abs(errors - expected) < 4 * np.sqrt(expected)
    figures, _ = budget(own.link, Reception({"gain": own.signal / signal_of(own.link, 1)}, 0.0))
    assert figures["counts_per_s"] == pytest.approx(counts.mean() * RATE, rel=0.02)


@pytest.mark.parametrize(
    ("signal", "background", "dead_ns"), [(4, 8, 18), (8, 30, 50), (2, 1, 100), (1.5, 0, 100)]
)
def test_pulse_positions_agree_with_a_simulated_counter(signal, background, dead_ns):
    rng = np.random.default_rng(0)
    sent = rng.integers(4, size=20_000)
    means = background / 2 + 2.0 * signal * np.eye(4)[sent]
    counts = counted(means.ravel(), dead_ns * 2e-3, rng).reshape(-1, 4)
    errors = np.sum((counts + 0.5 * rng.random(counts.shape)).argmax(axis=1) != sent)
    expected = channel(signal, background, dead_ns).ber("ppm", RATE) * 1.5 * len(sent)
    assert abs(errors - expected) < 4 * np.sqrt(expected)


@pytest.mark.parametrize("scheme", ["ook", "ppm"])
@pytest.mark.parametrize(("signal", "background"), [(5, 3), (4000, 1e6), (10, 0)])
def test_a_short_dead_time_changes_nothing(scheme, signal, background):
    ideal, real = (channel(signal, background, own).ber(scheme, RATE) for own in (0, 1e-9))
    assert real == pytest.approx(ideal, rel=0.01, abs=0)


def test_a_count_rate_that_no_counter_can_follow_has_a_note():
    link = link_parameters()
    for rate, has_note in (1e7, False), (5e10, True):
        _, notes = budget(link, Reception({"gain": rate / signal_of(link, 1)}, 0.0))
        assert (Flag.COUNT_RATE in notes) == has_note
