"""Air from the wavelength and the weather."""

import csv
import json

import h5py
import numpy as np
import pytest
from helpers import DATA, HARD, ROOT, assert_agrees, error_of, study

import mcpt
from mcpt.atmosphere import aerosols, mie
from mcpt.model.curves import versine

DATA = DATA / "air"
LINK = {"power_w": 0.05, "filter_transmission": 0.2, "quantum_efficiency": 0.25, "bit_rate_bps": 1e4}


def rows_of(name):
    return list(csv.DictReader((DATA / name).read_text().splitlines()))


def air_of(**keys):
    return study("open_air", {"atmosphere": {"wavelength_nm": 260} | keys}).sweep.point(0).scene.air


@pytest.mark.parametrize("case", json.loads((DATA / "expected.json").read_text()))
def test_coefficients(case):
    air = air_of(
        wavelength_nm=case["nm"],
        aerosol=case["aerosol"],
        meteorological_range_km=case["range_km"],
        humidity_percent=case["humidity"],
        ozone_ppb=case["ozone_ppb"],
        pressure_hpa=case["hpa"],
        temperature_c=case["kelvin"] - 273.15,
    )
    assert [1e3 * air.rayleigh, air.gamma] == pytest.approx(
        [case["rayleigh_per_km"], case["rayleigh_gamma"]], rel=0.002
    )
    found = 1e3 * air.mie, 1e3 * air.absorption, air.mean_cosine
    assert found == pytest.approx(
        [case[key] for key in ("mie_per_km", "absorption_per_km", "mean_cosine")], rel=0.04
    )


def test_the_hazes_against_lowtran():
    rows = [
        row
        for row in rows_of("lowtran7_aerosols.csv")
        if row["model"] in aerosols.HAZES and row["nm"] != "550"
    ]
    assert len(rows) == 36
    for row in rows:
        haze = aerosols.standard(row["model"], float(row["nm"]), float(row["rh_percent"]))
        expected = [float(row[key]) for key in ("extinction_over_550", "absorption_over_550", "g")]
        assert [haze.scattering + haze.absorption, haze.absorption, haze.phase.mean_cosine] == pytest.approx(
            expected, rel=0.015
        )


FOGS = {"radiation_fog": (2, 6), "advection_fog": (10, 3)}


@pytest.mark.parametrize(
    "row", rows_of("phase_260nm.csv"), ids=lambda row: row["aerosol"] + row["humidity_percent"]
)
def test_phase_functions(row):
    name, humidity, *angles = row
    kinds = [row[name]]
    if row[name] in FOGS:
        kinds.append(
            dict(zip(("mode_radius_um", "alpha", "distribution"), (*FOGS[row[name]], "gamma"), strict=True))
        )
    for kind in kinds:
        curve = air_of(aerosol=kind, humidity_percent=row[humidity], visibility_km=1).mie_curve
        *found, back = (curve.at(versine(np.radians(float(angle)))) / float(row[angle]) for angle in angles)
        assert found == pytest.approx(np.ones(len(found)), abs=0.03)
        assert back == pytest.approx(1, abs=0.1)  # the glory is a sum of sharp resonances


@pytest.mark.parametrize(
    ("index", "size", "extinction", "scattering", "mean_cosine"),
    [  # Wiscombe's test cases for MIEV0
        (0.75, 10, 2.232265, 2.232265, 0.896473),
        (1.33 - 1e-5j, 100, 2.101321, 2.096594, 0.868959),
        (1.5 - 1j, 1, 2.336321, 0.663454, 0.192136),
        (1.5 - 1j, 100, 2.097502, 1.283697, 0.850252),
    ],
)
def test_single_spheres(index, size, extinction, scattering, mean_cosine):
    radius = size * 0.3 / (2 * np.pi)
    optics = mie.optics(mie.Sizes(True, radius, 1), complex(index), 300.0)
    assert np.divide(optics[:2], np.pi * radius**2) == pytest.approx([extinction, scattering], rel=2e-6)
    if size < 50:  # the angles are too few for the fringes of one large sphere
        curve = aerosols.own(mie.Sizes(True, radius, 1), complex(index), None, 300.0).phase
        assert [curve.mean_cosine, curve.integral] == pytest.approx(
            [mean_cosine, optics.scattering], rel=2e-3
        )


def test_own_droplets_are_those_of_the_hard_scenes():
    droplets = {"distribution": "gamma", "alpha": 4, "gamma": 1.77, "refractive_index": 1.359}
    curve = air_of(
        aerosol=droplets | {"mode_radius_um": (4 / 0.0562 / 1.77) ** (1 / 1.77)}, mie_per_km=1
    ).mie_curve
    angles, values = np.loadtxt(HARD / "fog_droplets.csv", delimiter=",", skiprows=1).T
    for angle in 0, 0.5, 5, 30:
        assert curve.at(versine(np.radians(angle))) == pytest.approx(
            np.interp(angle, angles, values), rel=0.03
        )


@pytest.mark.compiles
def test_a_sweep_of_visibility_sums_mie_once_and_is_stored(command):
    mie.optics.cache_clear(), aerosols.own.cache_clear()
    smoke = {
        "distribution": "lognormal",
        "median_radius_um": 0.1,
        "geometric_sd": 1.6,
        "refractive_index": 1.55,
        "absorption_index": 0.02,
    }
    overrides = {
        "atmosphere": {"wavelength_nm": 265, "aerosol": smoke},
        "sweep": {"atmosphere.visibility_km": [1, 2, 4]},
    }
    result = mcpt.run(study("open_air", overrides | {"models": ["mcpt", "analytic_exact"]}), "out.h5")
    assert mie.optics.cache_info().misses == 2  # at its wavelength, and at 550 nm
    stored = [point["atmosphere"] for point in json.loads(command("show", "out.h5", "--json")[1])["points"]]
    assert stored[0]["mie_per_km"] / stored[2]["mie_per_km"] == pytest.approx(
        (2.996 - 0.0115) / (0.749 - 0.0115), rel=1e-3
    )
    with h5py.File("out.h5") as file:
        assert list(file["atmosphere/mean_cosine"]) == [air["mean_cosine"] for air in stored]
    traced = result["mcpt"]
    for index, exact in enumerate(result["analytic_exact"]["gain"]):
        assert_agrees(traced["scattered"][index], traced["scattered_stderr"][index], exact, 5e-4 * exact)


def test_a_coefficient_overrides_its_part_alone_and_check_says_so(command):
    usual, own = air_of(visibility_km=5), air_of(visibility_km=5, mie_per_km=3)
    assert (own.mie, own.rayleigh, own.absorption, own.mie_curve) == (
        3e-3,
        usual.rayleigh,
        usual.absorption,
        usual.mie_curve,
    )
    assert air_of(mie_g=0.5).mean_cosine == 0.5
    printed = command("check", ROOT / "configs" / "hill.yaml", "--set", "atmosphere.mie_per_km=3")[1]
    assert "overriding the weather: mie_per_km" in printed and "(ozone 0.7" in printed


@pytest.mark.compiles
def test_a_layer_inherits_what_it_does_not_replace():
    layers = [
        {"top_m": 10, "aerosol": "radiation_fog", "meteorological_range_km": 0.5},
        {"top_m": 50, "ozone_ppb": 0},
    ]
    air = air_of(visibility_km=8, mie_per_km=0.1, pressure_hpa=900, layers=layers)
    assert air.at(-99) == air_of(aerosol="radiation_fog", meteorological_range_km=0.5, pressure_hpa=900)
    assert air.at(10) == air_of(visibility_km=8, mie_per_km=0.1, pressure_hpa=900, ozone_ppb=0)
    swept = study("over_haze", {"sweep": {"atmosphere.layers.0.top_m": [1, 60]}}, photons=1)
    assert list(mcpt.run(swept)["atmosphere"]["mie_per_km"]) == [0.25, 3]


def test_the_links_wavelength_is_the_airs():
    overrides = {"atmosphere": {"wavelength_nm": 280}, "link": LINK}
    assert study("open_air", overrides).sweep.point(0).link.wavelength_nm == 280
    assert "is 265, but atmosphere.wavelength_nm is 280" in error_of(
        "open_air", overrides | {"link.wavelength_nm": 265}
    )
    assert "link.wavelength_nm: missing" in error_of("open_air", {"link": LINK})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"humidity_percent": 0.6}, "fraction"),
        ({"temperature_c": 288}, "kelvins"),
        ({"pressure_hpa": 101325}, "hPa"),
        ({"visibility_km": 10000}, "beyond clean air's 2"),
        ({"wavelength_nm": 0.265}, "from 200 to 400"),
        ({"wavelength_nm": None, "ozone_ppb": 3}, "needs wavelength_nm"),
        ({"aerosol": "advection_fog"}, "visibility_km: missing"),
        ({"aerosol": "smog"}, "'rural'"),
        ({"visibility_km": 1, "meteorological_range_km": 1}, "not both"),
        ({"layers": [{"top_m": 9}, {"top_m": 3}]}, "from the ground up"),
        ({"layers": [{"top_m": 9, "visibilty_km": 1}]}, "did you mean visibility_km"),
        ({"layers": [{"top_m": 9, "wavelength_nm": 300}]}, "one wavelength"),
        ({"aerosol": {"distribution": "gamma", "median_radius_um": 1}}, "alpha and mode_radius_um"),
        (
            {
                "aerosol": {"distribution": "lognormal", "median_radius_um": 90, "geometric_sd": 2},
                "mie_per_km": 1,
            },
            "limit",
        ),
    ],
)
def test_weather_outside_the_models_is_explained(keys, message):
    assert message in error_of("open_air", {"atmosphere": {"wavelength_nm": 260} | keys})
