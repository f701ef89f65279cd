"""Rain, and what `check` says of the parts of a link."""

import numpy as np
import pytest
from helpers import assert_agrees, assert_identical, assert_part_agrees, error_of, saved, study, trace
from scipy import special

import mcpt
from mcpt.atmosphere import mie, rain

HAZE = {"wavelength_nm": 265, "visibility_km": 5}


def air_of(keys):
    return study("open_air", {"atmosphere": keys}).sweep.point(0).scene.air


@pytest.mark.compiles
def test_an_independent_value():
    assert_part_agrees("heavy_rain")


@pytest.mark.compiles
def test_no_rain_is_dry_air():
    assert_identical(*(trace("open_air", {"atmosphere": HAZE | own}) for own in ({}, {"rain_mm_per_h": 0})))


@pytest.mark.parametrize("rate", [0.1, 25, 200])
def test_the_extinction_and_its_diffracted_half(rate):
    drops = rain.optics(rate, 265)
    assert 1e3 * (drops.scattering + drops.absorption) == pytest.approx(0.365 * rate**0.63, rel=2e-3)
    near = drops.phase.angles < 0.02
    assert 2 * np.pi * np.trapezoid(drops.phase.densities[near], drops.phase.versines[near]) == pytest.approx(
        0.5, abs=0.01
    )


def test_the_diffraction_is_airys_over_the_sizes():
    radii, angles = np.linspace(1e-6, 5e-3, 50_000), np.array([1e-6, 1e-4, 1e-3])
    areas, sizes = radii**2 * np.exp(-2 * rain.slope(25) * radii), 2 * np.pi * radii / 265e-9
    airy = (special.j1(np.outer(angles, sizes)) / angles[:, None]) ** 2 / np.pi
    np.testing.assert_allclose(rain.diffraction(angles, 25, 265), airy @ areas / areas.sum(), rtol=1e-3)


def test_the_rainbow_is_where_descartes_has_it():
    phase, n = rain.optics(5, 260).phase, 1.3588
    incidence = np.arccos(np.sqrt((n * n - 1) / 3))
    backward = abs(phase.angles - np.radians(145)) < np.radians(25)  # short of the glory
    bow = phase.angles[backward][phase.densities[backward].argmax()]
    assert np.degrees(bow - (np.pi + 2 * incidence - 4 * np.arcsin(np.sin(incidence) / n))) == pytest.approx(
        0, abs=0.7
    )


@pytest.mark.parametrize("dry", [HAZE, {"rayleigh_per_km": 0.2, "mie_per_km": 0.3, "absorption_per_km": 1}])
def test_rain_comes_on_top_of_the_other_air(dry):
    before, after, drops = air_of(dry), air_of(dry | {"rain_mm_per_h": 4}), rain.optics(4, 265)
    versines = np.array([1e-9, 1e-3, 0.3, 1.9])
    expected = before.scattering * before.phase(versines) + drops.scattering * np.array(
        list(map(drops.phase.at, versines))
    )
    np.testing.assert_allclose(after.scattering * after.phase(versines), expected, rtol=0.01)


@pytest.mark.compiles
def test_a_sweep_of_rain_in_a_layer_needs_no_mie_sums_and_is_stored(monkeypatch):
    monkeypatch.setattr(mie, "optics", None)
    overrides = {"atmosphere": HAZE | {"layers": [{"top_m": 300}]}}
    overrides["sweep"] = {"atmosphere.layers.0.rain_mm_per_h": [0, 1, "10 mm/h"]}
    mcpt.run(study("open_air", overrides, photons=1000), "out.h5")
    stored = mcpt.read("out.h5")["atmosphere"]
    assert stored["rain_per_km"] == pytest.approx([0, 0.365, 1.556], rel=3e-3)
    assert np.ptp(stored["mie_per_km"]) < 1e-12


@pytest.mark.compiles
def test_order_1_in_rain_agrees_with_the_integrals():
    overrides = {"atmosphere": HAZE | {"rain_mm_per_h": 25}, "models": ["mcpt", "analytic_exact"]}
    result = mcpt.run(study("open_air", overrides, max_order=1))
    traced, exact = result["mcpt"], result["analytic_exact"]
    assert_agrees(traced["gain"], traced["gain_stderr"], exact["gain"], exact["gain_error"])


def test_a_rate_out_of_range():
    assert "millimetres per hour" in error_of("open_air", {"atmosphere": HAZE | {"rain_mm_per_h": -1}})


def test_check_tells_of_rain_materials_and_what_is_left_out(command):
    def checked(overrides):
        return "".join(command("check", saved("a.yaml", study("open_air", overrides).config))[1:])

    told = checked(
        {
            "atmosphere": HAZE | {"rain_mm_per_h": 25},
            "ground.surface": {"material": "grass"},
            "transmitter.half_angle_deg": 0.05,
        }
    )
    assert "rain_per_km 2.769" in told and "polarisation" in told and "measured far from" in told
    plain = checked({"atmosphere": HAZE, "ground.surface": {"material": "sand"}})
    assert "material sand" in plain and "far from" not in plain and "not modelled" not in plain
