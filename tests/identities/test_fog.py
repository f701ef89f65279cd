"""Real droplets, layers and mirrors, against values that were computed independently."""

import math

import numba
import numpy as np
import pytest
from helpers import HARD, HARD_EXPECTED, VACUUM, assert_agrees, assert_same_gain, box, study, trace
from scipy import integrate

import mcpt
from mcpt.kernel import wave
from mcpt.kernel.connections import vertex_cache
from mcpt.kernel.settings import LONG, STRATA
from mcpt.packing import air as packing
from mcpt.sampling import allocation

DISC = 0.005  # what the size of the photon counter's disc leaves in its values
FOG = {"mie_per_km": 10, "mie_phase_file": str(HARD / "fog_droplets.csv")}


@pytest.mark.parametrize("scene", sorted(HARD_EXPECTED.keys() - {"mirror_street"}))
def test_fog_against_a_photon_counter(scene):
    result, expected = trace(scene, photons=1e6), HARD_EXPECTED[scene]
    error = math.hypot(expected["gain_stderr"], DISC * expected["gain"])
    assert_agrees(result["gain"], result["gain_stderr"], expected["gain"], error)
    assert result["converged"] and result["gain_stderr"] < 0.006 * result["gain"]
    if "mean_delay_s" in expected:
        assert result["mean_delay_s"] == pytest.approx(expected["mean_delay_s"], rel=0.02, abs=0)


@pytest.fixture
def without_splitting(monkeypatch):
    """Traces with the peak left in the phase function, and so without bridges."""

    def run(*arguments, **options):
        with monkeypatch.context() as patch:
            patch.setattr(packing, "_LEAST_PEAK_POWER", math.inf)
            return trace(*arguments, **options)

    return run


BLOCK = [
    box((-40, 40), (95, 105), (0, 45)),
    box((-30, -20), (0, 200), (0, 60), {"reflectance": 0.6, "diffuse_fraction": 0.5, "specular_exponent": 9}),
]
IN_SIGHT = {f"{role}.elevation_deg": "facing" for role in ("transmitter", "receiver")}
BRIDGED = {
    "walls": {"obstacles": BLOCK, "mcpt.max_order": 3},
    "in sight": IN_SIGHT | {"receiver.half_fov_deg": 6},
    "laser": {"transmitter.half_angle_deg": 0.05},
    "laser in sight": IN_SIGHT | {"transmitter.half_angle_deg": 1},
    "both narrow": {"transmitter.half_angle_deg": 1, "receiver.half_fov_deg": 1.5},
    "layers": {"atmosphere.layers": [{"top_m": 4, "mie_per_km": 0}, {"top_m": 30, "mie_g": 0.9}]} | IN_SIGHT,
}


@pytest.mark.parametrize("name", BRIDGED)
def test_bridges_change_no_order(name, without_splitting):
    """The peak is broad enough for straight joins to be a check."""
    overrides = {
        "atmosphere": {
            "rayleigh_per_km": 0.3,
            "mie_per_km": 6,
            "absorption_per_km": 1,
            "mie_g": 0.95,
            "mie_f": 0,
        }
    }
    overrides |= BRIDGED[name]
    bridged = trace("fog_light", overrides, photons=2e6 if name == "both narrow" else 5e5)
    plain = without_splitting("fog_light", overrides, photons=1.6e7 if name == "laser" else 4e6, seed=2)
    assert_same_gain(bridged, plain, precision=0.012)
    for order in range(1, 5):
        assert_agrees(
            *(
                result[key][order]
                for result in (bridged, plain)
                for key in ("gain_by_order", "gain_by_order_stderr")
            )
        )
    assert_agrees(
        *(result[key] for result in (bridged, plain) for key in ("mean_delay_s", "mean_delay_s_stderr"))
    )


@pytest.mark.parametrize("scene", ["fog_light", "over_haze", "back_to_back", "glass"])
def test_converged_means_right(scene):
    truth = trace(scene, photons=6e6, seed=999)["gain"]
    runs = trace(scene, {"sweep": {"mcpt.seed": list(range(1000))}}, photons=1e7, target_relative_error=0.03)
    covers = np.abs(runs["gain"] - truth) < 2 * runs["gain_stderr"]
    assert runs["converged"].mean() >= 0.9
    assert 0.9 <= covers[runs["converged"]].mean() <= 0.99


@numba.njit
def keep_waves(memory, cache, streams):
    count, thinning = 0, 1
    for stream in streams:
        count, thinning = vertex_cache.keep_vertices(memory, cache, count, thinning, stream)
    return count, thinning


@pytest.mark.parametrize("living", [1.0, 0.7])
def test_thinning_a_cache_keeps_its_weight(living):
    rng, memory, cache = np.random.default_rng(0), wave.new_wave(), vertex_cache.new_cache()
    memory[:, wave.WEIGHT] = rng.random(memory[:, wave.WEIGHT].shape) < living
    totals = []
    for streams in rng.integers(0, 2**64, (50, 300), np.uint64):
        count, thinning = keep_waves(memory, cache, streams)
        totals.append(cache[wave.WEIGHT, vertex_cache.FIRST :][:count].sum() / memory[:, wave.WEIGHT].sum())
    assert thinning >= 8 and np.std(totals) < 0.02 * 300
    assert_agrees(np.mean(totals), np.std(totals) / 7, 300)


def test_a_cache_that_overflows_loses_no_light(monkeypatch):
    """In air so white, the subpaths of a full wave outgrow the cache, and those of a few photons do not."""
    monkeypatch.setattr(
        allocation, "possible", lambda links, _: np.tile(np.arange(STRATA) == LONG, (len(links), 1))
    )
    air = {"rayleigh_per_km": 0, "mie_per_km": 20, "absorption_per_km": 0.02, "mie_g": 0, "mie_f": 0}
    large = trace("open_air", {"atmosphere": air}, photons=1e6, seed=1000)
    small = trace("open_air", {"atmosphere": air, "sweep": {"mcpt.seed": list(range(256))}}, photons=1000)
    assert large["events"] > 40 * large["photons"]
    gains = small["gain"]
    assert_same_gain(large, {"gain": gains.mean(), "gain_stderr": gains.std() / 16}, precision=0.015)


def test_chains_of_mirrors_against_the_method_of_images():
    result, expected = trace("mirror_street", photons=1e6), HARD_EXPECTED["mirror_street"]
    assert result["converged"]
    assert_agrees(result["gain"], result["gain_stderr"], expected["gain"], expected["gain_stderr"])
    assert result["gain_by_order"][:4] == pytest.approx(expected["gain_by_order"], rel=0.02, abs=0)


@pytest.mark.parametrize("air", [{}, {"atmosphere": VACUUM | FOG | {"absorption_per_km": 1}}])
def test_glass(air):
    result = mcpt.run(study("glass", air | {"models": ["mcpt", "analytic_exact"]}, photons=1e6))
    traced, exact = result["mcpt"], result["analytic_exact"]
    assert traced["converged"] and traced["gain_stderr"] < (0.02 if air else 0.01) * traced["gain"]
    assert_agrees(
        traced["gain_by_order"][1], traced["gain_by_order_stderr"][1], exact["gain"], exact["gain_error"]
    )


@pytest.mark.parametrize(
    ("air", "estimator"), [({}, "bidirectional"), (FOG, "bidirectional"), ({}, "classic")]
)
def test_equal_layers_are_uniform_air(air, estimator):
    own = {f"atmosphere.{key}": value for key, value in air.items()}
    layers = {"atmosphere.layers": [{"top_m": top} for top in (-5, 0, 20, 21)]}
    options = {"photons": 1e6, "estimator": estimator, "max_order": 1 if estimator == "classic" else None}
    assert_same_gain(trace("pentagon", own | layers, **options), trace("pentagon", own, seed=2, **options))


def test_single_scattering_through_layers_against_quadrature():
    """A laser straight up through a cloud, seen from the side, and the direct path down through it."""
    cloud = [{"top_m": 50, "mie_per_km": 1}, {"top_m": 80, "mie_per_km": 20, "mie_g": 0.3}]
    air = {
        "rayleigh_per_km": 0,
        "mie_per_km": 0,
        "absorption_per_km": 2,
        "mie_g": 0,
        "mie_f": 0,
        "layers": cloud,
    }
    overrides = {"atmosphere": air, "transmitter.half_angle_deg": 0.01, "receiver.half_fov_deg": 90}
    overrides |= {"transmitter.elevation_deg": 90, "receiver.elevation_deg": 90}

    def upright_depth(z):
        return 0.002 * z + 0.001 * min(z, 50) + 0.02 * np.clip(z - 50, 0, 30)

    def light(z):
        distance, g = math.hypot(z, 100), 0.3 * (z > 50)
        phase = (1 - g * g) / (4 * math.pi) * (1 + g * g + 2 * g * z / distance) ** -1.5
        passed = math.exp(-upright_depth(z) * (1 + distance / z))
        return (0.02 if z > 50 else 0.001) * phase * passed * 1.92e-4 * z / distance**3

    result = trace("open_air", overrides, photons=1e6, max_order=1)
    assert_agrees(
        result["gain"], result["gain_stderr"], integrate.quad(light, 1e-9, 80, points=[50], epsabs=0)[0]
    )
    assert result["gain_stderr"] < 0.002 * result["gain"]
    above = {
        "transmitter.position_m": [0, 0, 200],
        "transmitter.elevation_deg": -90,
        "transmitter.half_angle_deg": 60,
    }
    direct = trace("open_air", overrides | above, photons=1)["direct"]
    assert direct == pytest.approx(
        1.92e-4 / math.pi / 200**2 * math.exp(-upright_depth(200)), rel=1e-9, abs=0
    )


def test_the_analytic_models_skip_layers_with_the_reason():
    result = mcpt.run(study("over_haze", {"models": ["analytic", "analytic_exact"]}))
    assert all("not layers" in result[model]["note"].item() for model in result.models)
