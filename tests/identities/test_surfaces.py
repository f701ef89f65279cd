"""Smooth surfaces by Fresnel's law, and named materials."""

import math

import numpy as np
import pytest
from helpers import (
    BLACK,
    VACUUM,
    assert_agrees,
    assert_part_agrees,
    assert_same_gain,
    box,
    error_of,
    study,
    trace,
)
from hypothesis import given
from hypothesis import strategies as st
from kernel_harness import apply

import mcpt
from mcpt.kernel.optics import surfaces
from mcpt.kernel.simd.compiling import inline
from mcpt.kernel.simd.lanes import splat
from mcpt.model.surfaces import Surface, fresnel


def by_snell(index, cosine):
    refracted = np.sqrt(1 - (1 - cosine**2) / complex(index) ** 2)
    across = (cosine - index * refracted) / (cosine + index * refracted)
    along = (index * cosine - refracted) / (index * cosine + refracted)
    return (abs(across) ** 2 + abs(along) ** 2) / 2


@inline
def in_the_kernel(cosine, _, index):
    return surfaces.fresnel(splat(index[0]), splat(index[1]), cosine)


@given(st.floats(0.01, 20), st.sampled_from([0.0, 0.01, 1.9, 100.0]))
def test_fresnels_law(n, k):
    cosines = np.linspace(0.013, 1, 64)
    np.testing.assert_allclose(fresnel(n + 1j * k, cosines), by_snell(n + 1j * k, cosines), atol=1e-9)
    np.testing.assert_allclose(
        apply(in_the_kernel, cosines, context=(n, k)), by_snell(n + 1j * k, cosines), atol=1e-3
    )


def test_the_mean_for_glass():
    assert Surface(0, refractive_index=1.5 + 0j).mean_specular == pytest.approx(0.09178, abs=1e-5)


@pytest.mark.parametrize("name", ["glass_front", "steel_front"])
def test_independent_values(name):
    assert_part_agrees(name)


def terminal(position, azimuth, elevation=0, **keys):
    return {"position_m": position, "azimuth_deg": azimuth, "elevation_deg": elevation, **keys}


@pytest.mark.parametrize("index", [1.565, 0.208 + 3.1j])
def test_a_street_of_smooth_fronts_follows_its_images(index):
    front = {"refractive_index": index.real, "absorption_index": index.imag, "specular_exponent": 1e6}
    overrides = {
        "atmosphere": VACUUM | {"absorption_per_km": 1},
        "transmitter": terminal([2, 120, 0], -90, pattern="uniform", half_angle_deg=90),
        "receiver": terminal([-1, 0, 0], 90, half_fov_deg=90, area_cm2=1),
        "obstacles": [box(x, (-50, 200), (-50, 50), front) for x in ((-6, -5), (5, 6))],
    }
    bounces = np.arange(-300, 301)
    lengths = np.hypot(10 * bounces + 2 * (-1.0) ** bounces + 1, 120)
    shares = by_snell(index, np.sqrt(lengths**2 - 120**2) / lengths) ** abs(bounces)
    gains = 1e-4 * shares * (120 / lengths) * np.exp(-lengths / 1e3) / (2 * np.pi * lengths**2)
    found = trace("open_air", overrides, photons=1e6)
    for order, expected in enumerate(np.bincount(np.minimum(abs(bounces), 4), gains)):
        assert_agrees(
            found["gain_by_order"][order], found["gain_by_order_stderr"][order], expected, 1e-4 * expected
        )
    assert found["gain_stderr"] < 0.02 * found["gain"]


def in_a_cube(surface, **more):
    """Walls 1 m apart, in air that only absorbs."""
    whole, sides = (-1, 2), ((-1, 0), (1, 2))
    walls = [
        box(*[side if own == axis else whole for own in range(3)], surface)
        for axis in range(3)
        for side in sides
    ]
    return {
        "atmosphere": VACUUM | {"absorption_per_km": 500},
        "transmitter": terminal([0.4, 0.5, 0.6], 0, pattern="uniform", half_angle_deg=180),
        "receiver": terminal([0.5, 0.5, 0.5], 0, half_fov_deg=90, area_cm2=1),
        "obstacles": walls,
    } | more


@pytest.mark.parametrize("polarisation", [None, 30])
@pytest.mark.parametrize("exponent", [1, 30, 1e4])
def test_a_furnace_loses_no_light(exponent, polarisation):
    """With a white body, all the weight is still in flight at the order limit."""
    surface = {"refractive_index": 1.565, "reflectance": 1, "specular_exponent": exponent}
    keys = in_a_cube(surface, atmosphere=VACUUM) | {"transmitter.polarisation_deg": polarisation}
    found = trace("open_air", keys, estimator="classic", max_order=10)
    assert found["truncated_energy"] == pytest.approx(1, abs=0.002)


@pytest.mark.parametrize("index", [1.565, 1.271 + 1.9j])
def test_a_furnace_has_the_radiance_that_its_air_absorbs(index):
    """All light ends in the air, so the mean fluence is 1 / (absorption x volume). A face gets a quarter."""
    surface = {"refractive_index": index.real, "absorption_index": index.imag, "reflectance": 1}
    rng = np.random.default_rng(0)
    poses = zip(
        rng.random((400, 3)),
        rng.uniform(-180, 180, 400),
        np.degrees(np.arcsin(rng.uniform(-1, 1, 400))),
        strict=True,
    )
    rows = [
        {f"receiver.{key}": value for key, value in terminal(*pose).items()} | {"mcpt.seed": seed}
        for seed, pose in enumerate(poses)
    ]
    sweep = {"pose": {"rows": rows}}
    found = mcpt.run(study("open_air", in_a_cube(surface, sweep=sweep), photons=1024))["mcpt"]
    later = found["gain"] - found["direct"]
    directions = rng.normal(size=(100_000, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    to_wall = (((directions > 0) - np.array([0.4, 0.5, 0.6])) / directions).min(axis=1)
    expected = 1e-4 * np.exp(-0.5 * to_wall).mean() / (4 * 0.5)
    assert_agrees(later.mean(), later.std() / math.sqrt(len(later)), expected)
    assert later.std() / math.sqrt(len(later)) < 0.02 * expected


def test_both_estimators_agree_on_a_broad_lobe():
    surface = {"refractive_index": 1.8, "absorption_index": 0.5, "reflectance": 0.3, "specular_exponent": 3}
    overrides = in_a_cube(surface)
    assert_same_gain(*(trace("open_air", overrides, estimator=name) for name in ("classic", "bidirectional")))


def surface_of(keys):
    return study("open_air", {"ground.surface": keys}).sweep.point(0).scene.surfaces[0]


def test_a_material_gives_its_keys_and_those_beside_it_win():
    assert surface_of({"material": "Grass"}) == Surface(0.03)
    assert surface_of({"material": "steel"}) == Surface(0, 1, 1e4, 1.271 + 1.9j)
    assert surface_of({"material": "glass", "reflectance": 0.2, "specular_exponent": 50}) == Surface(
        0.2, 1, 50, 1.565
    )
    swept = study("open_air", {"sweep": {"ground.surface.material": ["snow", "water"]}})
    assert [point.scene.surfaces[0].reflectance for point in swept.sweep.checked.values()] == [0.69, 0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"material": "brick"}, "no material is named 'brick'"),
        ({"material": "glass", "diffuse_fraction": 0.5}, "remove diffuse_fraction"),
        (BLACK | {"absorption_index": 1}, "needs a refractive_index"),
        ({"refractive_index": -1}, "refractive_index: must be at least 0.01"),
        ({"specular_exponent": 9}, "reflectance: missing"),
    ],
)
def test_faults_name_their_cause(keys, message):
    assert message in error_of("open_air", {"ground.surface": keys})


def test_the_analytic_models_say_why_they_skip():
    result = mcpt.run(
        study("wall", {"obstacles.0.surface": {"material": "glass"}, "models": ["analytic_exact"]})
    )
    assert "not a refractive_index" in result["analytic_exact"]["note"].item()
