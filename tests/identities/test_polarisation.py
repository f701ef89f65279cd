"""Polarised runs against independent values, Jones's calculus and identities."""

import json
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from helpers import DATA, LINK, VACUUM, assert_agrees, assert_same_gain, box, error_of, study, trace
from known_gains import KINDS, known
from known_gains.cases import mesh, posed, rectangle, triangles_of, unit

import mcpt
from mcpt.atmosphere import aerosols, mie, rain

EXPECTED = json.loads((DATA / "polarisation" / "expected.json").read_text())
ANGLES = [None, 0, 45, 90, 135]
SOURCE, ANALYSER = "transmitter.polarisation_deg", "receiver.analyser_deg"
ALUMINIUM = 0.208 + 3.1j


def smooth(index, **keys):
    return {"refractive_index": index.real, "absorption_index": index.imag, "specular_exponent": 1e6} | keys


def amplitudes(index, cosine):
    refracted = np.sqrt(1 - (1 - cosine**2) / complex(index) ** 2)
    across = (cosine - index * refracted) / (cosine + index * refracted)
    return across, (index * cosine - refracted) / (index * cosine + refracted)


def field(axis, degrees):
    top = unit(np.array([0, 0, 1]) - axis[2] * axis)
    return np.cos(np.radians(degrees)) * top + np.sin(np.radians(degrees)) * np.cross(axis, top)


@pytest.mark.parametrize("name", EXPECTED)
def test_independent_values(name):
    keys = {"mcpt": {"polarised": True, "target_relative_error": 0.002}, "models": ["mcpt", "analytic_exact"]}
    sweep = {"sweep": {SOURCE: ANGLES, ANALYSER: ANGLES}}
    result = mcpt.run(mcpt.load(DATA / "polarisation" / f"{name}.yaml", keys | sweep))
    loss, tolerance, order_1 = (
        np.reshape([row[key] for row in EXPECTED[name]], (5, 5))
        for key in ("path_loss_db", "tolerance_db", "gain_order_1")
    )
    found = result["mcpt"]
    assert (abs(found["path_loss_db"] - loss) < tolerance + 3 * found["path_loss_stderr_db"]).all()
    np.testing.assert_allclose(result["analytic_exact"]["gain"], order_1, rtol=1e-3, atol=0)


@pytest.mark.parametrize(
    ("index", "corners"),
    [
        (1.5, [(0, 0, 0), (15, 0, -10), (30, 0, 0)]),  # at Brewster's angle
        (ALUMINIUM, [(0, 0, 0), (10, 0, 1), (11, 8, 6), (3, 12, 14), (4, 25, 12)]),
    ],
)
def test_a_chain_of_mirrors_follows_fresnels_law(index, corners):
    corners = np.array(corners, float)
    ways = [unit(end - start) for start, end in pairwise(corners)]
    panes = [
        rectangle(at, unit(b - a), 5, 5) for at, (a, b) in zip(corners[1:], pairwise(ways), strict=False)
    ]
    config = {
        "atmosphere": VACUUM,
        "transmitter": posed(corners[0], ways[0]) | {"pattern": "uniform", "half_angle_deg": 3},
        "receiver": posed(corners[-1], -ways[-1]) | {"half_fov_deg": 3, "area_cm2": 0.01},
        "obstacles": [mesh(triangles_of(panes), smooth(complex(index)), Path("panes.obj").resolve())],
        "sweep": {SOURCE: [0, 30, 90], ANALYSER: [None, 0, 60, 135]},
        "mcpt": {"photons": 4e6},
    }
    found, length = (
        mcpt.run(mcpt.load(config))["mcpt"],
        np.linalg.norm(np.diff(corners, axis=0), axis=1).sum(),
    )
    whole = 1e-6 / length**2 / (2 * np.pi * (1 - np.cos(np.radians(3))))
    assert (4 * found["gain_stderr"] < 0.05 * np.maximum(found["gain"], 1e-3 * whole)).all()
    for row, angle in enumerate(config["sweep"][SOURCE]):
        light = field(ways[0], angle)
        for before, after in pairwise(ways):
            across, (s, p) = (
                unit(np.cross(before, after)),
                amplitudes(index, np.linalg.norm(after - before) / 2),
            )
            light = s * (light @ across) * across + p * (light @ np.cross(before, across)) * np.cross(
                after, across
            )
        shares = [np.linalg.norm(light), *(abs(light @ field(-ways[-1], own)) for own in (0, 60, 135))]
        for column, share in enumerate(shares):
            assert_agrees(
                found["gain"][row, column], found["gain_stderr"][row, column], whole * share**2, 1e-5 * whole
            )


def test_a_large_metal_sphere_has_fresnels_matrix():
    """Which ties the phases of the two together."""
    sphere, place = (
        mie.optics(mie.Sizes(True, 10, 1.1), ALUMINIUM.conjugate(), 265.0),
        np.searchsorted(mie.ANGLES, 1.6),
    )
    s, p = amplitudes(ALUMINIUM, np.sin(mie.ANGLES[place] / 2))
    mixed = 2 * s * p.conjugate()
    expected = np.array([abs(s) ** 2 - abs(p) ** 2, mixed.real, mixed.imag]) / (abs(s) ** 2 + abs(p) ** 2)
    assert sphere.elements[:, place] / sphere.intensity[place] == pytest.approx(expected, abs=0.02)


def test_bundled_matrices_are_possible_and_the_rainbow_is_polarised():
    drops = rain.optics(5, 265).phase.matrix
    for matrix in (
        drops,
        *(aerosols.standard(name, 265, 80).phase.matrix for name in aerosols.HAZES + aerosols.FOGS),
    ):
        assert np.linalg.norm(matrix.elements, axis=0).max() < 1 + 1e-5
        assert matrix.elements[1, [0, -1]] == pytest.approx([1, -1], abs=1e-4)
    assert drops.at(1 - np.cos(np.radians([142.5])))[0] > 0.7


STREET = {
    "atmosphere": {
        "wavelength_nm": 265,
        "aerosol": "radiation_fog",
        "visibility_km": 0.3,
        "rain_mm_per_h": 5,
    },
    "obstacles": [box((8, 20), (-50, 150), (-5, 30), smooth(ALUMINIUM, specular_exponent=300))],
    "ground.surface": smooth(1.5 + 0j, reflectance=0.5, specular_exponent=100),
    "transmitter.position_m": [0, 60, 2],
    "receiver.position_m": [0, 0, 3],
    "transmitter.elevation_deg": 0,
    "receiver.elevation_deg": 5,
    SOURCE: 30,
}


def test_crossed_analysers_add_up_in_time_and_direction_too():
    tallies = {"impulse_response": {"bin_ns": 100, "duration_ns": 400}, "arrival": {"bin_deg": 30}}
    found = trace("wall", STREET | tallies | {"sweep": {ANALYSER: [None, 150, 60]}})
    assert found["gain"][1] > 1.3 * found["gain"][2]
    for name in "gain", "direct", "gain_by_order", "impulse_response", "gain_by_arrival":
        whole, first, second = found[name]
        assert (
            abs(first + second - whole) <= 4 * np.linalg.norm(found[f"{name}_stderr"], axis=0) + 1e-12 * whole
        ).all()


def test_both_estimators_agree_among_smooth_surfaces():
    keys = STREET | {"atmosphere": VACUUM, ANALYSER: 40, "obstacles.0.surface.specular_exponent": 20}
    first, second = (trace("wall", keys, photons=2e6, estimator=own) for own in ("bidirectional", "classic"))
    for order in 1, 2:
        assert_agrees(
            *(
                own[name][order]
                for own in (first, second)
                for name in ("gain_by_order", "gain_by_order_stderr")
            )
        )


def test_the_integral_agrees_at_a_glossy_wall_and_the_papers_model_declines():
    keys = {
        SOURCE: 30,
        ANALYSER: 70,
        "models": ["mcpt", "analytic", "analytic_exact"],
        "transmitter.elevation_deg": 10,
        "receiver.elevation_deg": 20,
    }
    result = mcpt.run(study("wall", keys, photons=1e6))
    traced, exact = result["mcpt"], result["analytic_exact"]
    for name in "direct", "scattered", "reflected":
        assert exact[name] > 0
        assert_agrees(traced[name], traced[f"{name}_stderr"], exact[name], 2e-4 * exact[name])
    assert "no polarisation" in result["analytic"]["note"].item()


def test_turning_the_whole_scene_changes_nothing():
    """Both terminals ride on one craft, which rolls about their line and then turns."""

    def turned(heading, pitch, roll):
        up, around = np.radians([pitch, heading])
        ends = (
            [0, 0, 0],
            300 * np.array([np.cos(up) * np.sin(around), np.cos(up) * np.cos(around), np.sin(up)]),
        )
        attitude = {"heading_deg": heading, "pitch_deg": pitch, "roll_deg": roll}
        keys = {"atmosphere": {"wavelength_nm": 265, "aerosol": "none"}, SOURCE: 25, ANALYSER: 60}
        for role, place, azimuth in ("receiver", ends[0], 20), ("transmitter", ends[1], 170):
            keys |= {
                f"{role}.position_m": place,
                f"{role}.azimuth_deg": azimuth,
                f"{role}.attitude": attitude,
            }
        return trace("open_air", keys, photons=1e6)

    assert_same_gain(turned(0, 0, 0), turned(70, -35, 130), 0.002)


@pytest.mark.parametrize("kind", ["images", "reciprocity", "furnaces"])
def test_the_judges_identities_hold(kind, monkeypatch):
    load = mcpt.load
    monkeypatch.setattr(
        mcpt, "load", lambda config, keys=(): load(config, dict(keys) | {"mcpt.polarised": True})
    )
    for number in range(list(KINDS).index(kind), 4 * len(KINDS), len(KINDS)):
        _, case = known(number, ".")
        found = mcpt.run(mcpt.load(case.config, {"mcpt.photons": 5e5}))["mcpt"]
        assert_agrees(found["gain"], found["gain_stderr"], *case.truth(5e5))


def test_a_search_finds_the_best_angle():
    keys = {"optimize": {SOURCE: [10, 150]}, "mcpt.photons": 1e5}
    result = mcpt.run(mcpt.load(DATA / "polarisation" / "laser_clean.yaml", keys))
    assert result["optimum"][SOURCE] == pytest.approx(90, abs=3)


def test_an_analyser_passes_half_of_a_spectrum_and_of_the_daylight():
    keys = {
        "atmosphere": {"visibility_km": 10},
        "transmitter.spectrum": {"peak_nm": 280, "fwhm_nm": 10},
        "receiver.filter": {"centre_nm": 280, "fwhm_nm": 15, "blocking_od": 5, "effective_index": 1.7},
        "receiver.detector": {"quantum_efficiency": 0.2},
        "sun": {"elevation_deg": 40, "azimuth_deg": 0},
        "link": {key: LINK[key] for key in ("power_w", "bit_rate_bps")},
        "sweep": {ANALYSER: [None, 0, 90]},
    }
    found = trace("open_air", keys, polarised=True)
    daylight, errors = found["daylight_per_s"], found["daylight_per_s_stderr"]
    assert_agrees(daylight[2], errors[2], daylight[0] / 2, errors[0] / 2)
    (whole, first, second), errors = found["detected_gain"], found["detected_gain_stderr"]
    assert_agrees(first + second, errors[1:].sum(), whole, errors[0])


def test_what_the_user_is_told():
    said = study("wall", {SOURCE: 0}).describe()
    assert "taken not to polarise" in said and "perfect conductor" in said
    laser = {"transmitter.half_angle_deg": 0.1}
    assert sum("polarisation_deg" in own for own in study("wall", laser).warnings) == 1
    assert not study("wall", laser | {SOURCE: 0}).warnings
    assert "is false" in error_of("wall", {ANALYSER: 0, "mcpt.polarised": False})
