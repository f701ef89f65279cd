"""Daylight against independent values, and against identities of its own."""

import math
from pathlib import Path

import numpy as np
import pytest
from helpers import BLACK, assert_agrees, box
from helpers_of_light import BUDGET, BY_DAY, EXPECTED, FOLDER, found, loaded

import mcpt

INPUTS = EXPECTED["inputs"]
STREET = {
    "obstacles": [box((-30, -6), (-200, 200), (0, 20)), box((6, 30), (-200, 200), (0, 20))],
    "receiver.half_fov_deg": 60,
}
FOG = {"atmosphere.layers": [{"top_m": 60, "aerosol": "radiation_fog", "visibility_km": 0.2}]}


def row_of(case):
    receiver = {f"receiver.{key}": value for key, value in INPUTS["receivers"][case["receiver"]].items()}
    if case["receiver"] == "at_sun":
        receiver["receiver.elevation_deg"] = case["sun_elevation_deg"] + 5
    wall = [box((5, 5.01), (-20, 20), (0, 12), BLACK)] if case["receiver"] == "wall" else []
    return receiver | {
        "obstacles": wall,
        "sun.elevation_deg": case["sun_elevation_deg"],
        "sun.haze_optical_depth": 0.3 * (case["sky"] == "hazy"),
    }


def counts(*changes):
    values = found(BY_DAY, *changes)
    return values["daylight_per_s"], values["daylight_per_s_stderr"]


@pytest.mark.parametrize("curves", INPUTS["curves"])
@pytest.mark.parametrize("has_their_haze", [False, True])
def test_the_totals_agree(curves, has_their_haze):
    cases = [case for case in EXPECTED["totals"] if case["curves"] == curves]
    parts = {
        f"receiver.{part}": {"file": str(FOLDER / name)}
        for part, name in zip(("filter", "detector"), INPUTS["curves"][curves], strict=True)
    }
    haze = {"atmosphere.mie_g": 0.7, "atmosphere.mie_f": 0} if has_their_haze else {}
    values, errors = counts(parts, haze, {"sweep.case": {"rows": list(map(row_of, cases))}})
    for case, value, error in zip(cases, values, errors, strict=True):
        assert (
            abs(10 * math.log10(value / case["counts_per_s"]))
            <= case["tolerance_own_choices_db"] + 13 * error / value
        ), case


def test_the_spectral_values_and_the_guards_hold():
    cases = EXPECTED["spectral"] + EXPECTED["guards"]
    narrow = {
        "receiver.filter": {"centre_nm": 300, "fwhm_nm": 0.2},
        "receiver.detector.quantum_efficiency": 1,
    }
    rows = [row_of(case) | {"receiver.filter.centre_nm": case["nm"]} for case in cases]
    for case, value in zip(cases, counts(narrow, {"sweep.case": {"rows": rows}})[0] / 0.1987, strict=True):
        if "photons_per_s_nm" in case:
            assert (
                abs(10 * math.log10(value / case["photons_per_s_nm"])) <= case["tolerance_own_choices_db"]
            ), case
        else:
            assert 0 <= value <= case["photons_per_s_nm_at_most"], case


@pytest.mark.parametrize("air", [{}, FOG], ids=["haze", "fog"])
@pytest.mark.parametrize("elevation", [60, 0, -40])
def test_traced_air_equals_solved_air(air, elevation):
    """A thin mast far away raises the slab in which rays are traced from 1 m to 300 m above the receiver."""
    view = {
        "receiver.elevation_deg": elevation,
        "mcpt": {"photons": 1e6, "target_relative_error": 0.01},
        "transmitter.position_m.1": 20,
    }
    solved, traced = (
        counts(air, view),
        counts(air, view, {"obstacles": [box((9000, 9000.1), (0, 0.1), (0, 300))]}),
    )
    assert_agrees(*traced, solved[0], math.hypot(solved[1], 0.005 * solved[0]))


@pytest.mark.parametrize("site", [{}, STREET, STREET | FOG], ids=["open", "street", "fog"])
def test_the_errors_cover_the_truth(site):
    values, errors = counts(site, {"sweep.mcpt.seed": list(range(200)), "mcpt.photons": 1e4})
    assert np.mean(np.abs(values - values.mean()) < 2 * errors) >= 0.93
    assert np.median(errors) < 3 * values.std()


def test_a_mirror_on_the_ground_shows_the_sun_and_the_sky():
    """Where the sky is dark, a receiver that looks into water sees Fresnel's part of the sun."""
    red = {
        "receiver.filter": {"centre_nm": 1000, "fwhm_nm": 20},
        "atmosphere": {"aerosol": "none"},
        "receiver.azimuth_deg": 0,
        "mcpt.photons": 1e5,
    }
    water = {"ground.surface": {"refractive_index": 1.33, "reflectance": 0, "specular_exponent": 1e4}}
    up, down = (counts(red, water, {"receiver.elevation_deg": own}) for own in (45, -45))
    cosine, inside = math.sin(math.radians(50)), math.sqrt(1.33**2 - math.cos(math.radians(50)) ** 2)
    fresnel = sum(((own - inside) / (own + inside)) ** 2 for own in (cosine, 1.33**2 * cosine)) / 2
    assert down[1] < 0.01 * down[0]
    assert_agrees(*down, fresnel * up[0], 0.002 * down[0])


def test_it_is_dark_at_night_and_in_a_closed_room():
    assert counts({"sun.elevation_deg": -3}) == (0, 0)
    walls = [
        box((-5, 5), (-5, 5), (3, 4)),
        *(box((x, x + 1), (-5, 5), (0, 3)) for x in (-5, 4)),
        *(box((-5, 5), (y, y + 1), (0, 3)) for y in (-5, 4)),
    ]
    assert counts({"obstacles": walls, "transmitter.position_m.1": 2})[0] == 0


def test_cloud_dims_it_and_a_wall_shades_it():
    cloud = {
        "atmosphere.layers": [
            {"top_m": 1000},
            {"top_m": 1500, "aerosol": "advection_fog", "visibility_km": 0.03},
        ]
    }
    at_sun = {"receiver.azimuth_deg": 0, "receiver.elevation_deg": 50}
    clear = counts(at_sun)[0]
    assert counts(at_sun, cloud)[0] < 0.1 * clear
    assert counts(at_sun, {"obstacles": [box((1, 2), (-50, 50), (0, 100), BLACK)]})[0] < 1e-3 * clear


def test_a_maps_cells_have_the_daylight_of_lone_points():
    grid = {
        "sweep": {
            "receiver.position_m.0": list(range(-4, 4)),
            "receiver.position_m.1": list(range(150, 230, 10)),
        }
    }
    values, errors = counts(STREET, grid, {"mcpt": {"target_relative_error": 0.023}})
    assert (errors <= 0.023 * values).all()
    for x, y in (0, 0), (7, 4), (3, 7):
        assert_agrees(
            values[x, y], errors[x, y], *counts(STREET, {"receiver.position_m": [x - 4, 150 + 10 * y, 2]})
        )


def test_daylight_and_dark_counts_are_background_with_an_error():
    near = BUDGET | {
        "transmitter.position_m.1": 300,
        "receiver.filter.blocking_od": 9,
        "receiver.filter.centre_nm": 270,
    }
    day = found(BY_DAY, STREET, near, {"receiver.detector.dark_per_s": 500, "link.background_per_s": 70})
    same = found(BY_DAY, STREET, near, {"sun": None, "link.background_per_s": day["daylight_per_s"] + 570})
    assert day["max_rate_ook_bps"] == pytest.approx(same["max_rate_ook_bps"], rel=1e-6)
    assert day["max_rate_ook_bps_stderr"] > same["max_rate_ook_bps_stderr"] > 0


def test_a_sweep_of_the_sun_traces_the_link_once():
    times = ["2026-06-21T00:00Z", "2026-06-21T06:00Z", "2026-06-21T12:00Z"]
    study = loaded(
        BY_DAY,
        {
            "sun": {"time": times[0]},
            "origin": {"longitude_deg": 0, "latitude_deg": 50},
            "sweep.sun.time": times,
        },
    )
    values = mcpt.run(study, "out.h5")["mcpt"]
    assert study.sweep.traced.size == 1
    noon = (
        counts({"sun": {"elevation_deg": 63.43, "heading_deg": 179.1, "ozone_column_du": 370}})[0] / 1.0163**2
    )
    assert values["daylight_per_s"][[0, 2]] == pytest.approx([0, noon], rel=0.01)
    np.testing.assert_array_equal(mcpt.read("out.h5")["mcpt"]["daylight_per_s"], values["daylight_per_s"])


def test_the_search_finds_the_wavelength_with_the_highest_rate_by_day(command):
    Path("day.yaml").write_text(command("example", "daylight")[1], "utf-8")
    tube = {
        "sweep.receiver.detector": None,
        "receiver.detector": {"file": "example:tube.csv"},
        "receiver.filter.blocking_od": 9,
    }
    swept = mcpt.run(mcpt.load("day.yaml", tube))["mcpt"]["max_rate_ook_bps"]
    search = {
        "sweep": None,
        "optimize": {"wavelength_nm": [255, 295], "goal": "max_rate_ook_bps"},
        "mcpt.photons": 2e5,
    }
    best = mcpt.run(mcpt.load("day.yaml", tube | search))
    assert best["optimum"]["wavelength_nm"] < 280 and best["mcpt"]["max_rate_ook_bps"] > 0.95 * swept.max()
