"""Invariances, degenerate scenes, and the ways of sampling against each other."""

import math

import numpy as np
import pytest
import yaml
from helpers import BLACK, REFERENCE, VACUUM, assert_agrees, assert_same_gain, box, study, trace
from random_scenes import district

import mcpt
from mcpt.estimation import batches, strata
from mcpt.transport import tallies
from mcpt.transport.packing import pack
from mcpt.transport.strata import BACKWARD, FORWARD, TWO_SIDED, Settings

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


def assert_every_way_agrees(scene, precision=0.05):
    world = pack(scene)
    options = strata.options([scene], [world], None)
    tried, classes = options.strata[options.is_offered], np.nonzero(options.is_offered)[1]
    settings = Settings(batches.key_of(1), 1000, 0.0, 1.0)
    sums = batches.trace([batches.Batch(world, settings, tried, np.full((144, len(tried)), 8192), 0)])[0].sums
    gains = sums[..., : tallies.EXCESS].sum(axis=2)
    firsts = np.searchsorted(classes, classes)
    apart = gains[:, np.unique(firsts[strata.IS_APART[classes]])].sum(axis=1, keepdims=True)
    rivals = np.where(classes == strata.TOGETHER, apart, gains[:, firsts])
    assert set(tried["route"]) == {FORWARD, BACKWARD, TWO_SIDED}
    for own, rival in zip(gains.T, rivals.T, strict=True):
        assert_agrees(own.mean(), own.std() / 12, rival.mean(), rival.std() / 12)
        assert own.std() / 12 <= precision * own.mean()


@pytest.mark.parametrize("fog", [0.25, 8])
def test_every_way_of_sampling_a_class_agrees(fog):
    overrides = {"atmosphere.mie_per_km": fog, "obstacles.0.surface": GLOSSY, "obstacles.0.center_m.0": -25}
    overrides |= {"obstacles.1": box((15, 20), (10, 90), (0, 50), GLOSSY)}
    assert_every_way_agrees(study("wall", overrides).points[0].scene)


def test_every_way_agrees_in_a_town_under_layers():
    overrides = {"obstacles": district(6), "atmosphere.layers": [{"top_m": 25, "mie_per_km": 4}]}
    overrides |= {"transmitter.half_angle_deg": 40, "receiver.elevation_deg": 70}
    assert_every_way_agrees(study("street", overrides).points[0].scene, precision=0.2)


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
    result = trace("room", white, photons=2000, estimator=estimator)
    assert result["truncated_energy"] == pytest.approx(1, abs=0.1)
    assert not result["converged"]
    assert "cut off" in result["note"]


def test_air_without_absorption_ends():
    clear = trace("open_air", {"atmosphere.absorption_per_km": 0})
    assert 1.05 * trace()["gain"] < clear["gain"] < 2 * trace()["gain"]
    assert clear["truncated_energy"] < 1e-6 or "cut off" in clear["note"]


@pytest.mark.parametrize("order", [0, 1, 2, 3])
def test_max_order(order):
    gains = trace("room", max_order=order)["gain_by_order"]
    assert gains[: order + 1].all()
    assert not gains[order + 1 :].any()
