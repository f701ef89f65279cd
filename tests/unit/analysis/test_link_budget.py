import math

import numpy as np
import pytest
from helpers import LINK, assert_agrees, study, trace

from mcpt.analysis.counting import ook_ber, ppm_ber
from mcpt.analysis.exposure import exposure_distance

TRIALS = 1_000_000


@pytest.mark.compiles
def test_closed_forms_in_the_dark():
    result = trace("wall", {"link": LINK | {"ppm_order": 16, "target_ber": 1e-6}})
    count = 0.05 * result["gain"] * 0.2 * 0.25 / (6.62607015e-34 * 299_792_458 / 265e-9) / 1e5
    assert result["photoelectrons_per_bit"] == pytest.approx(count, rel=1e-12)
    for scheme, bits_per_pulse in ("ook", 2), ("ppm", 4):
        assert result[f"ber_{scheme}"] == pytest.approx(
            math.exp(-bits_per_pulse * count) / 2, rel=1e-9, abs=0
        )
        assert result[f"max_rate_{scheme}_bps"] == pytest.approx(
            1e5 * bits_per_pulse * count / -math.log(2e-6), rel=1e-6
        )


@pytest.mark.parametrize(("signal", "background"), [(1, 0.1), (3, 4), (15, 200)])
def test_on_off_keying_against_a_simulation(signal, background):
    rng = np.random.default_rng(0)
    bits = rng.integers(2, size=TRIALS)
    counts = rng.poisson(background + 2 * signal * bits)
    best = min(
        np.mean((counts > threshold) != bits)
        for threshold in range(int(background), int(background + 2 * signal) + 1)
    )
    assert_agrees(best, math.sqrt(best / TRIALS), ook_ber(signal, background))


@pytest.mark.parametrize(
    ("signal", "background", "order"), [(2, 0.5, 2), (2, 3, 4), (4, 60, 16), (60, 4000, 4)]
)
def test_pulse_position_against_a_simulation(signal, background, order):
    rng, bits = np.random.default_rng(0), math.log2(order)
    means = bits * (background / order + signal * (np.arange(order) == 0))
    chosen = (rng.poisson(means, (TRIALS, order)) + rng.random((TRIALS, order))).argmax(axis=1)
    wrong = np.bitwise_count(chosen) / bits
    assert_agrees(wrong.mean(), wrong.std() / math.sqrt(TRIALS), ppm_ber(signal, background, order))


def test_a_faint_background_tends_to_the_dark():
    assert ppm_ber(10, 1e-20, 4) == pytest.approx(ppm_ber(10, 0, 4), rel=1e-6, abs=0)
    assert ook_ber(10, 1e-20) == pytest.approx(ook_ber(10, 0), rel=1e-6, abs=0)


@pytest.mark.parametrize("scheme", ["ook", "ppm"])
@pytest.mark.compiles
def test_the_highest_rate_meets_the_target(scheme):
    noisy = LINK | {"background_per_s": 2e5}
    rate = trace("wall", {"link": noisy})[f"max_rate_{scheme}_bps"]
    assert trace("wall", {"link": noisy | {"bit_rate_bps": rate}})[f"ber_{scheme}"] == pytest.approx(
        1e-3, rel=1e-6
    )


@pytest.mark.compiles
def test_a_slot_near_the_delay_spread_is_warned_of():
    assert "delay spread" not in trace("wall", {"link": LINK})["note"]
    assert "delay spread" in trace("wall", {"link": LINK | {"bit_rate_bps": 5e6}})["note"]


def test_near_ultraviolet_has_the_eyes_unweighted_limit():
    source = {"transmitter.pattern": "lambertian", "transmitter.full_angle_deg": 120}
    distance = exposure_distance(
        study("wall", source | {"link": LINK | {"power_w": 1, "wavelength_nm": 395}}).sweep.point(0)
    )
    assert distance == pytest.approx(np.sqrt(1 / np.pi / 10))
