"""The tracer against results that were computed independently of it."""

import numpy as np
import pytest
from helpers import EXPECTED, assert_agrees, trace


def assert_matches(result, expected):
    assert_agrees(result["gain"], result["gain_stderr"], expected["gain"], expected["gain_stderr"])
    for order, truth in enumerate(expected["gain_by_order"]):
        rounding = 2e-6 * truth  # the table has six digits
        error = expected["gain_by_order_stderr"][order] + rounding
        assert_agrees(result["gain_by_order"][order], result["gain_by_order_stderr"][order], truth, error)


@pytest.mark.parametrize("scene", EXPECTED)
def test_bidirectional(scene):
    result, expected = trace(scene, photons=8e6), EXPECTED[scene]
    assert_matches(result, expected)
    assert result["gain_stderr"] < (0.01 if scene in ("fog", "street") else 0.002) * result["gain"]
    assert result["mean_delay_s"] == pytest.approx(expected["mean_delay_s"], rel=0.01, abs=0)
    assert result["delay_spread_s"] == pytest.approx(expected["delay_spread_s"], rel=0.03, abs=0)
    parts = sum(result[name] for name in ("direct", "scattered", "reflected", "multiple"))
    assert [parts, result["gain_by_order"].sum()] == pytest.approx([result["gain"]] * 2, rel=1e-12, abs=0)
    for name in ("scattered", "reflected") if "analytic_exact" in expected else ():
        exact = expected["analytic_exact"]
        assert_agrees(
            result[name], result[f"{name}_stderr"], exact[name], exact["stderr"] + 2e-6 * exact[name]
        )


@pytest.mark.parametrize("scene", EXPECTED)
def test_classic(scene):
    """Where its variance is infinite, one large score widens the error of a mean. The median stays."""
    seeds, expected = {"sweep": {"mcpt.seed": list(range(9))}}, EXPECTED[scene]
    runs = trace(scene, seeds, photons=2e6, estimator="classic", survival_threshold=1e-5)
    error = np.linalg.norm(runs["gain_stderr"]) / 9
    assert_agrees(runs["gain"].mean(), error, expected["gain"], expected["gain_stderr"])
    assert np.median(runs["gain"]) == pytest.approx(expected["gain"], rel=0.04, abs=0)


def test_barry_room():
    microwatts = trace("room", photons=1e6)["gain_by_order"][:4] * 1e6
    assert microwatts == pytest.approx([1.23, 0.505, 0.430, 0.258], rel=0.005, abs=0)


@pytest.mark.parametrize(
    ("albedo", "depth", "truth"), [(0.5, 1, 0.545527), (0.9, 2, 0.664665), (0.9, 5, 0.239945)]
)
def test_infinite_medium(albedo, depth, truth):
    air = {"rayleigh_per_km": 0, "mie_per_km": 10 * albedo, "absorption_per_km": 10 * (1 - albedo)}
    distance = 100 * depth
    overrides = {
        "atmosphere": air | {"mie_g": 0, "mie_f": 0},
        "transmitter.position_m": [0, distance, 0],
        "transmitter.pattern": "uniform",
        "transmitter.half_angle_deg": 180,
        "receiver.elevation_deg": 0,
        "receiver.half_fov_deg": 90,
        "sweep": {"receiver.azimuth_deg": [90, -90]},
    }
    result = trace("open_air", overrides, photons=2e6)
    scale = 4 * 3.141592653589793 * distance**2 / 1.92e-4
    error = scale * result["gain_stderr"].sum()
    assert_agrees(scale * (result["gain"][0] - result["gain"][1]), error, truth)
    assert error < 0.01 * truth
