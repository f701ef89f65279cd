"""Invariances, degenerate scenes, and the estimator with its aids switched off."""

import math

import numpy as np
import pytest
import yaml
from helpers import BLACK, REFERENCE, VACUUM, assert_agrees, assert_same_gain, box, study, trace
from random_scenes import district

import mcpt
from mcpt.sampling import guiding
from mcpt.sampling.reflectors import glints

GLOSSY = {"reflectance": 0.5, "diffuse_fraction": 0.5, "specular_exponent": 5}


def moved(scene, degrees, shift):
    config = yaml.safe_load((REFERENCE / f"{scene}.yaml").read_text())

    def place(point):
        turned = complex(*point[:2]) * np.exp(1j * np.radians(degrees)) + shift
        return [turned.real, turned.imag, *point[2:]]

    for end in config["transmitter"], config["receiver"]:
        end["position_m"], end["azimuth_deg"] = place(end["position_m"]), end["azimuth_deg"] + degrees
    for prism in config["obstacles"]:
        prism["center_m"], prism["orientation_deg"] = (
            place(prism["center_m"]),
            prism["orientation_deg"] - degrees,
        )
    return config


def traced_and_exact(overrides, scene="open_air", precision=0.01, **tracing):
    """Checks order 1 of the two against each other, and returns the traced result."""
    result = mcpt.run(study(scene, overrides | {"models": ["mcpt", "analytic_exact"]}, **tracing))
    traced, exact = result["mcpt"], result["analytic_exact"]
    assert np.isfinite(traced["gain"]) and exact["converged"]
    np.testing.assert_allclose(traced["direct"], exact["direct"], rtol=1e-7, atol=0)
    order_1, error = traced["gain_by_order"][1], traced["gain_by_order_stderr"][1]
    assert_agrees(order_1, error, exact["scattered"] + exact["reflected"], exact["gain_error"])
    assert error <= precision * order_1
    return traced


@pytest.mark.parametrize("scene", ["pentagon", "street", "room"])
@pytest.mark.parametrize(("degrees", "shift"), [(77, 0), (0, 5e6 - 5e6j), (-140, 5e6j)])
def test_turning_and_moving_a_scene_changes_nothing(scene, degrees, shift):
    assert_same_gain(
        trace(scene, moved(scene, degrees, shift), photons=2e6, seed=2), trace(scene, photons=2e6)
    )


def assert_same_orders(first, second, precision):
    assert_same_gain(first, second, precision)
    for order in range(1, 5):
        assert_agrees(
            *(run[key][order] for run in (first, second) for key in ("gain_by_order", "gain_by_order_stderr"))
        )


DULL_GLASS = {"reflectance": 0.8, "diffuse_fraction": 0.2, "specular_exponent": 150}
GLASS_SITES = {
    "street": {
        "obstacles": [
            box((-25, -20), (-50, 150), (-40, 60), DULL_GLASS),
            box((15, 20), (10, 90), (-40, 50), DULL_GLASS),
        ]
    },
    "corner": {
        "obstacles": [
            box((-25, -20), (-50, 150), (-40, 60), DULL_GLASS),
            box((-25, 50), (-20, -10), (-40, 60), DULL_GLASS),
        ]
    },
    "wet ground": {
        "ground.surface": DULL_GLASS,
        "transmitter.position_m.2": 3,
        "receiver.position_m.2": 2,
        "transmitter.elevation_deg": 0,
        "receiver.elevation_deg": 0,
    },
}


@pytest.mark.parametrize("site", GLASS_SITES)
@pytest.mark.parametrize("air", [{}, {"atmosphere.mie_per_km": 8, "atmosphere.mie_g": 0.95}])
def test_connections_by_mirrors_change_no_order(site, air, monkeypatch):
    """The lobe is broad enough for straight joins to be a check."""
    by_mirrors = trace("open_air", GLASS_SITES[site] | air, photons=1e6)
    monkeypatch.setattr(glints, "LEAST_EXPONENT", math.inf)
    assert_same_orders(by_mirrors, trace("open_air", GLASS_SITES[site] | air, photons=3e6, seed=2), 0.01)


def test_a_poor_guide_costs_time_and_not_truth(monkeypatch):
    overrides = {"obstacles": district(6), "atmosphere.layers": [{"top_m": 25, "mie_per_km": 4}]}
    overrides |= {"transmitter.half_angle_deg": 40, "receiver.elevation_deg": 70}
    guided, learn, rng = (
        trace("street", overrides, photons=1e6),
        guiding.learn_alone,
        np.random.default_rng(0),
    )

    def learn_nonsense(state, *others):
        learn(state, *others)
        state["second_moments"] = rng.lognormal(0, 2, state["second_moments"].shape)

    monkeypatch.setattr(guiding, "learn_alone", learn_nonsense)
    misled = trace("street", overrides, photons=3e6, seed=2)
    assert misled["gain_stderr"] > guided["gain_stderr"]
    assert_same_orders(guided, misled, 0.02)


@pytest.mark.parametrize("g", [-0.6, 0, 1e-9, 0.999])
def test_any_asymmetry(g):
    assert traced_and_exact({"atmosphere.mie_g": g})["gain"] > 0


def aimed(role, azimuth, elevation):
    return {f"{role}.azimuth_deg": azimuth, f"{role}.elevation_deg": elevation}


FACING = aimed("transmitter", -90, 0) | aimed("receiver", 90, 0)
LASER = {"transmitter.half_angle_deg": math.degrees(5e-4)}
HARD_SCENES = {
    "zenith": aimed("transmitter", 0, 90) | aimed("receiver", 0, 90),
    "one above the other": aimed("transmitter", 0, -60)
    | aimed("receiver", 0, 90)
    | {"transmitter.position_m": [0, 0, 50]},
    "facing": FACING,
    "facing in forward-scattering air": FACING | {"atmosphere.mie_g": 0.999},
    "laser": LASER,
    "uniform laser": LASER | {"transmitter.pattern": "uniform"},
    "laser at a narrow receiver": FACING | LASER | {"receiver.half_fov_deg": 0.3},
    "narrow view": {"receiver.half_fov_deg": 0.05},
    "whole sphere": {"transmitter.pattern": "uniform", "transmitter.half_angle_deg": 180},
    "no scattering": {"atmosphere.rayleigh_per_km": 0, "atmosphere.mie_per_km": 0},
    "vacuum": FACING | {"atmosphere": VACUUM},
    "160 dB": {"transmitter.position_m": [0, 8000, 0]},
    "on a corner": {"receiver.position_m": [-10, -100, 0], "obstacles.0.surface.diffuse_fraction": 1},
    "sharp lobe": aimed("transmitter", -100, 5)
    | aimed("receiver", 100, 5)
    | {"obstacles.0.base_m": -50, "obstacles.0.surface": GLOSSY | {"specular_exponent": 1e4}},
}


@pytest.mark.parametrize("name", HARD_SCENES)
def test_hard_scenes(name):
    assert traced_and_exact(HARD_SCENES[name], "wall", photons=4e6, max_order=1)["gain"] > 0


def test_the_direct_path_in_a_vacuum():
    result = trace("open_air", FACING | {"atmosphere": VACUUM, "transmitter.half_angle_deg": 60})
    assert result["gain"] == pytest.approx(1.92e-4 / (math.pi * 100**2), rel=1e-12, abs=0)
    assert result["mean_delay_s"] == pytest.approx(100 / 299_792_458, rel=1e-12, abs=0)


def test_a_building_at_the_terminals_level_blocks_the_direct_path():
    assert traced_and_exact(FACING | {"obstacles": [box((-5, 5), (40, 60), (0, 9))]})["direct"] == 0


@pytest.mark.parametrize(
    "scene",
    [
        lambda gap: {"ground.surface": GLOSSY, "receiver.position_m.2": gap, "transmitter.position_m.2": gap},
        lambda gap: {"obstacles": [box((-9, 0), (-9, 9), (-5, 9))], "receiver.position_m.0": gap},
        lambda gap: {
            "obstacles": [box((-9, 9), (90, 109), (-5, 0), GLOSSY)],
            "transmitter.position_m.2": gap,
        },
    ],
)
def test_a_terminal_on_a_surface_is_as_a_micron_outside(scene):
    assert_same_gain(
        traced_and_exact(scene(0), photons=2e6), trace("open_air", scene(1e-6), photons=2e6, seed=2)
    )


def test_a_terminal_inside_a_prism_names_it():
    with pytest.raises(mcpt.InputError, match=r"receiver is inside obstacles.0 \(shed\)"):
        study("open_air", {"obstacles": [box((-1, 1), (-1, 1), (-1, 1)) | {"name": "shed"}]})


@pytest.mark.parametrize("shift", [0, 5e6])
@pytest.mark.parametrize("estimator", ["bidirectional", "classic"])
def test_nothing_leaks_through_a_seam(shift, estimator):
    halves = [
        box((shift + x, shift + x + 1e4), (shift + 40, shift + 60), (-1e4, 1e4), BLACK) for x in (-1e4, 0)
    ]
    overrides = FACING | {
        "transmitter.half_angle_deg": 1e-5,
        "transmitter.pattern": "uniform",
        "obstacles": halves,
    }
    overrides |= {"transmitter.position_m": [shift, shift + 100, 0], "receiver.position_m": [shift, shift, 0]}
    assert trace("open_air", overrides, estimator=estimator, max_order=2)["gain"] == 0


@pytest.mark.parametrize("target", [None, 0.01])
def test_a_sealed_receiver_ends_early_and_is_marked(target):
    sealed = {"transmitter.position_m": [20, 20, 1], "atmosphere.mie_per_km": 5}
    result = trace("room", sealed, photons=1e9, target_relative_error=target)
    assert (result["gain"], result["status"], result["converged"]) == (0, "done", False)
    assert result["photons"] < 1e6
    assert "sealed in" in result["note"]


@pytest.mark.parametrize("slit_m", [0.3, 0.005])
def test_a_room_with_a_slit_is_not_called_sealed(slit_m):
    whole = -3, 3
    walls = [box((-3, -2.9), whole, (0, 3)), box((2.9, 3), whole, (0, 3)), box(whole, (2.9, 3), (0, 3))]
    walls += [
        box((-3, 0), (-3, -2.9), (0, 3)),
        box((slit_m, 3), (-3, -2.9), (0, 3)),
        box(whole, whole, (3, 4)),
    ]
    overrides = {
        "obstacles": walls,
        "ground.surface": BLACK,
        "receiver.position_m.2": 1,
        "transmitter.position_m.2": 1,
    }
    result = trace("open_air", overrides, photons=5000, max_order=1)
    assert (result["gain"], result["photons"], "sealed" in result["note"]) == (0, 5000, False)


def test_a_dark_link_in_the_open_ends_at_the_cap():
    result = trace(
        "wall",
        {"atmosphere": VACUUM, "transmitter.azimuth_deg": 0, "transmitter.pattern": "uniform"},
        photons=3e5,
        target_relative_error=0.01,
    )
    assert (result["gain"], result["photons"], result["converged"]) == (0, 3e5, False)


@pytest.mark.parametrize("estimator", ["bidirectional", "classic"])
def test_a_lossless_room_ends_and_reports_the_cut(estimator):
    white = {f"obstacles.{index}.surface.reflectance": 1 for index in range(5)} | {
        "ground.surface.reflectance": 1
    }
    # Few photons outlive the roulette to the limit, so one run knows that energy only to a third.
    seeds = {"sweep": {"mcpt.seed": list(range(200 if estimator == "bidirectional" else 1))}}
    runs = trace("room", white | seeds, photons=2000, estimator=estimator)
    assert runs["truncated_energy"].mean() == pytest.approx(1, abs=0.1)
    assert not runs["converged"].any()
    assert all("cut off" in note for note in runs["note"])


def test_air_without_absorption_ends():
    clear = trace("open_air", {"atmosphere.absorption_per_km": 0})
    assert 1.05 * trace()["gain"] < clear["gain"] < 2 * trace()["gain"]
    assert clear["truncated_energy"] < 1e-6 or "cut off" in clear["note"]


@pytest.mark.parametrize("order", [0, 1, 2, 3])
def test_max_order(order):
    gains = trace("room", max_order=order)["gain_by_order"]
    assert gains[: order + 1].all()
    assert not gains[order + 1 :].any()
