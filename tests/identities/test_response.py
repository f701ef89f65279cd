"""Impulse response, frequency response and bandwidth."""

import numpy as np
import pytest
from helpers import study, trace

import mcpt
from mcpt.analysis.response import frequency_response


@pytest.mark.parametrize(
    ("scene", "bin_ns"), [("wall", 4), ("pentagon", 2), ("block_uniform", 2), ("room", 0.25)]
)
def test_order_1_agrees_bin_by_bin(scene, bin_ns):
    timing = {"bin_ns": bin_ns, "duration_ns": 40 if scene == "room" else 600}
    result = mcpt.run(
        study(scene, {"impulse_response": timing, "models": ["mcpt", "analytic_exact"]}, photons=1e7)
    )
    traced, exact = result["mcpt"], result["analytic_exact"]
    for arrays in traced, exact:
        assert arrays["impulse_response"].sum() + arrays["late_gain"] == pytest.approx(
            arrays["gain"], rel=1e-9, abs=0
        )
        assert arrays["converged"]
    parts = (
        traced["impulse_response_order1"].sum() + traced["impulse_response_multiple"].sum() + traced["direct"]
    )
    assert parts == pytest.approx(traced["impulse_response"].sum(), rel=1e-9, abs=0)

    truth, error = exact["impulse_response_order1"], traced["impulse_response_order1_stderr"]
    lit = truth > 1e-4 * truth.max()
    z_scores = (traced["impulse_response_order1"] - truth)[lit] / np.hypot(error, 4e-4 * truth)[lit]
    assert lit.sum() > 30
    assert np.abs(z_scores).max() < 5
    assert z_scores.std() < 1.3
    assert np.median(error[lit] / truth[lit]) < 0.02
    assert not traced["impulse_response_order1"][truth == 0].any()


def test_tallying_time_changes_no_gain_and_matches_the_mean_delay():
    result = mcpt.run(study("room", {"impulse_response": {"bin_ns": 0.1, "duration_ns": 600}}))
    traced = result["mcpt"]
    assert traced["gain"] == trace("room")["gain"]
    mean = traced["impulse_response"] @ result.scales["time_s"] / traced["gain"]
    assert mean == pytest.approx(traced["mean_delay_s"], rel=2e-3, abs=0)


def test_the_bandwidth_of_an_exponential_decay():
    edges, lifetime = np.arange(2001) * 1e-9, 50e-9
    decay = {"impulse_response": -np.diff(np.exp(-edges / lifetime)), "late_gain": 0, "direct": 0}
    values, notes = frequency_response(decay, None, 1e-9)
    assert values["electrical_bandwidth_hz"] == pytest.approx(1 / (2 * np.pi * lifetime), rel=1e-3)
    assert values["bandwidth_hz"] == pytest.approx(np.sqrt(3) / (2 * np.pi * lifetime), rel=1e-3)
    assert not notes


@pytest.mark.parametrize(
    ("bin_ns", "duration_ns", "mend"), [(500, 20_000, "lower bin_ns"), (2, 380, "raise duration_ns")]
)
def test_a_bandwidth_that_the_bins_cannot_give_is_withheld(bin_ns, duration_ns, mend):
    result = trace("wall", {"impulse_response": {"bin_ns": bin_ns, "duration_ns": duration_ns}})
    assert np.isnan(result["bandwidth_hz"])
    assert mend in result["note"]


def test_a_direct_path_that_keeps_the_response_up_is_named():
    facing = {
        f"{role}.{angle}_deg": "facing"
        for role in ("transmitter", "receiver")
        for angle in ("azimuth", "elevation")
    }
    result = trace("open_air", facing | {"impulse_response": {"bin_ns": 2, "duration_ns": 900}})
    assert np.isnan([result["bandwidth_hz"], result["electrical_bandwidth_hz"]]).all()
    assert result["note"].count("direct path keeps") == 2 and "bin_ns" not in result["note"]
