"""A receiver with a measured response."""

import numpy as np
import pytest
from helpers import MATT, assert_agrees, assert_part_agrees, assert_same_gain, error_of, saved, study

import mcpt


def measured(angles, values):
    rows = "".join(f"{angle},{value}\n" for angle, value in zip(angles, values, strict=True))
    return {
        "receiver.pattern": "measured",
        "receiver.pattern_file": saved("r.csv", rows),
        "receiver.half_fov_deg": None,
    }


@pytest.mark.parametrize("name", ["filter", "leak"])
def test_independent_values(name):
    assert_part_agrees(name)


@pytest.mark.parametrize("estimator", ["bidirectional", "classic"])
def test_a_cosine_cut_at_the_field_of_view_is_the_plain_receiver(estimator):
    angles = np.linspace(0, 40, 81)
    common = {
        "models": ["mcpt", "analytic", "analytic_exact"],
        "impulse_response": {"bin_ns": 200, "duration_ns": 800},
    }
    common |= {"receiver.azimuth_deg": 110, "receiver.half_fov_deg": 40}
    plain, table = (
        mcpt.run(study("wall", common | own, estimator=estimator))
        for own in ({}, measured(angles, 7 * np.cos(np.radians(angles))))
    )
    assert_same_gain(table["mcpt"], plain["mcpt"], 0.1 if estimator == "classic" else 0.003)
    assert table["mcpt"]["direct"] == pytest.approx(plain["mcpt"]["direct"], rel=1e-5, abs=0) != 0
    for model in "analytic", "analytic_exact":
        assert table[model]["path_loss_db"] == pytest.approx(plain[model]["path_loss_db"], abs=0.002)
    responses = table["analytic_exact"]["impulse_response"], plain["analytic_exact"]["impulse_response"]
    np.testing.assert_allclose(*responses, rtol=2e-3, atol=0)


def test_a_response_that_reaches_behind_agrees_with_the_integrals():
    angles = np.arange(181)
    overrides = measured(angles, 1 / (1 + (angles / 12) ** 12) + 0.02) | {"receiver.azimuth_deg": 200}
    overrides |= {
        "models": ["mcpt", "analytic_exact"],
        "ground": {"surface": MATT},
        "receiver.position_m.2": 3,
    }
    result = mcpt.run(study("wall", overrides | {"transmitter.position_m.2": 2}, max_order=1))
    traced, exact = result["mcpt"], result["analytic_exact"]
    for name in "scattered", "reflected":
        assert_agrees(traced[name], traced[f"{name}_stderr"], exact[name], exact["gain_error"])
    assert traced["direct"] == pytest.approx(exact["direct"], rel=1e-5, abs=0) != 0


def test_the_search_points_a_measured_receiver():
    angles = np.arange(0, 91, 5)
    facing = {
        "transmitter.azimuth_deg": "facing",
        "transmitter.elevation_deg": 0,
        "receiver.azimuth_deg": "facing",
    }
    overrides = measured(angles, np.exp(-((angles / 15) ** 2))) | facing
    result = mcpt.run(
        study("open_air", overrides | {"optimize": {"receiver.elevation_deg": [-40, 60]}}, photons=1e4)
    )
    assert abs(result["optimum"]["receiver.elevation_deg"]) < 1


def test_faults_name_their_cause():
    sound = measured([0, 10, 20, 30], [1, 0.8, 0.4, 0])
    assert "remove the half or full field of view" in error_of(
        "open_air", sound | {"receiver.half_fov_deg": 9}
    )
    assert "go together" in error_of("open_air", sound | {"receiver.pattern": None})
    assert "no response on the axis" in error_of("open_air", measured([0, 10, 20, 30], [0, 1, 0.4, 0]))
    assert "the receiver's axis" in study("open_air", measured([0, 10, 20, 30], [0.5, 1, 0.4, 0])).warnings[0]


def test_a_leak_steepens_the_range_law(command):
    saved("leak.yaml", command("example", "leak")[1])
    sealed, leaky = mcpt.run(mcpt.load("leak.yaml")).range_fits
    assert leaky.alpha > sealed.alpha + 0.3
