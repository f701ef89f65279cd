"""Small faces: their outlines, the patches on them, and the scenes that need them."""

import math

import numpy as np
import pytest
import yaml
from helpers import DATA, assert_agrees, box, study
from hypothesis import given
from hypothesis import strategies as st
from kernel_harness import apply
from known_gains import cases, plain_tracer
from scipy import stats
from survey_scenes import glossy

import mcpt
from mcpt.kernel import probes
from mcpt.kernel.connections import patches
from mcpt.kernel.simd.compiling import inline
from mcpt.kernel.simd.lanes import splat, to_floats, to_ints
from mcpt.kernel.world import AREA_WEIGHT, FIRST_PRISM_FACE, PATCH_CHANCE, PATCH_ROWS, PEAK_PDF
from mcpt.model.meshes import Mesh
from mcpt.model.prisms import Prism, regular
from mcpt.model.site import Site
from mcpt.packing import outlines
from mcpt.packing.links import pack_scene
from mcpt.packing.packer import Packer
from mcpt.sampling.reflectors import mirrors
from mcpt.sampling.reflectors import patches as fitted

CABLE = DATA / "missed" / "cable_5mm.yaml"


def assert_fits_tightly(outline, corners):
    axes = outline[probes.ALONG : probes.FRONT + 3].reshape(3, 3)
    places, halves = (
        (corners - outline[:3]) @ axes.T,
        [*outline[[probes.HALF_LENGTH, probes.HALF_WIDTH]], 0],
    )
    np.testing.assert_allclose([-places.min(axis=0), places.max(axis=0)], [halves] * 2, atol=1e-9)


@given(st.integers(0, 10**6), st.floats(1e-4, 1))
def test_a_triangle_fills_its_outline(seed, thinness):
    corners = np.random.default_rng(seed).normal(size=(1, 3, 3)) * (1, thinness, thinness)
    site = Site(meshes=(Mesh("", corners, np.zeros(1, int)),))
    assert_fits_tightly(outlines.of_obstacles(Packer(), site, np.array([FIRST_PRISM_FACE]))[0], corners[0])


@given(st.sampled_from(["triangle", "pentagon"]), st.floats(0, 7), st.floats(0.01, 100))
def test_the_faces_of_a_prism_fill_their_outlines(shape, orientation, radius):
    ring = regular(shape, (3, -8), radius, orientation)
    site = Site(prisms=(Prism("", shape, (ring,), 1.0, 4.0, 0),))
    corners = np.array([[*corner, z] for corner in ring for z in (1, 4)])
    for outline in outlines.of_obstacles(Packer(), site, FIRST_PRISM_FACE + np.arange(len(ring) + 2)):
        heights = (corners - outline[:3]) @ outline[probes.FRONT : probes.FRONT + 3]
        assert heights.max() < 1e-9
        assert_fits_tightly(outline, corners[heights > -1e-9])


def patches_of(loaded):
    scene = loaded.sweep.point(0).scene
    return fitted.find([pack_scene(Packer(), scene)], [mirrors.NONE], 1000, False)[0].patches


@inline
def chosen(u, _, table):
    return to_floats(patches.choose(table, u))


@inline
def drawn(u, v, context):
    """A coordinate of the point, its density, or the density that the weights find there."""
    table, what = context
    patch = to_ints(splat(0.0))
    point, density = patches.draw_point(table, patch, u, v)
    if what == 0:
        return point[0]
    return density if what == 1 else patches.chances_of(table, patch, point).by_area


@pytest.mark.compiles
def test_a_patch_is_drawn_with_its_density():
    table = patches_of(mcpt.load(CABLE))
    rows, (u, v) = table.rows.reshape(-1, PATCH_ROWS), np.random.default_rng(0).random((2, 2**18))
    counts = np.bincount(apply(chosen, u, context=table).astype(int), minlength=len(rows))
    assert (
        len(rows) > 1 and stats.chisquare(counts, rows[:, PATCH_CHANCE].astype(float) * len(u)).pvalue > 1e-3
    )
    x, density, weight = (apply(drawn, u, v, (table, what)) for what in range(3))
    for low, high in (-50, -10), (-10, 0), (0, 2), (2, 50):  # each stretch of the cable has its area
        areas = ((low < x) & (x < high)) / density
        assert_agrees(areas.mean(), areas.std() / math.sqrt(len(u)), 0.005 * (high - low))
    assert weight == pytest.approx(density * rows[0, AREA_WEIGHT] / rows[0, PEAK_PDF], rel=2e-3, abs=0)


@pytest.mark.parametrize("scene", ["open_air", "wall", "room"])
@pytest.mark.compiles
def test_faces_that_photons_find_get_no_patches(scene):
    assert not len(patches_of(study(scene)).sides)


@pytest.mark.compiles
def test_a_sliver_of_a_wall_over_a_screen():
    things = [box((10, 11), (-20, 35), (0, 8.2), {"reflectance": 0.8}), box((4.9, 5), (-50, 65), (0, 4.75))]
    keys = {"obstacles": things, "mcpt.max_order": 1, "models": ["mcpt", "analytic_exact"]}
    result = mcpt.run(mcpt.load(CABLE, keys))
    traced, exact = result["mcpt"], result["analytic_exact"]
    assert_agrees(traced["reflected"], traced["reflected_stderr"], exact["reflected"], exact["gain_error"])
    assert traced["reflected_stderr"] < 0.1 * exact["reflected"]


@pytest.mark.compiles
def test_a_long_thin_triangle_reflects_where_it_is_hit(tmp_path):
    config = yaml.safe_load(CABLE.read_text()) | {"mcpt": {"max_order": 1, "photons": 3e5}}
    config["obstacles"][0]["depth_m"] = 4000
    exact = mcpt.run(mcpt.load(config | {"models": ["analytic_exact"]}))["analytic_exact"]
    sides = cases.sides_of([(-2000, 7.5), (2000, 7.5), (2000, 7.505), (-2000, 7.505)], 8, 8.005)
    config["obstacles"] = [
        cases.mesh(cases.triangles_of(sides), {"reflectance": 0.3}, tmp_path / "cable.obj")
    ]
    traced = mcpt.run(mcpt.load(config))["mcpt"]
    assert_agrees(traced["reflected"], traced["reflected_stderr"], exact["reflected"], exact["gain_error"])
    assert traced["reflected_stderr"] < 0.02 * exact["reflected"]


@pytest.mark.compiles
def test_a_map_from_a_roof_finds_a_cable_among_many_faces():
    """Hundreds of faces are brighter under the transmitter, and none is in its beam."""
    config = yaml.safe_load(CABLE.read_text())
    config["transmitter"] |= {"position_m": [0, 200, 4], "elevation_deg": 0, "half_angle_deg": 89}
    config["obstacles"][0] |= {"length_m": 0.1, "height_m": 0.2, "center_m": [0, -3]}
    config |= {"parameters": {"x": 0, "y": 0}, "mcpt": {"max_order": 1, "target_relative_error": 0.023}}
    config["receiver"]["position_m"] = ["x", "y", 1.5]
    exact = mcpt.run(mcpt.load(config | {"models": ["analytic_exact"]}))["analytic_exact"]
    config["obstacles"] += [
        box((x, x + 0.5), (210, 210.1), (z, z + 0.5), {"reflectance": 0.3})
        for x in range(-15, 15)
        for z in range(10)
    ]
    config["sweep"] = {name: np.linspace(0, 0.007, 8) for name in "xy"}
    cells = mcpt.run(mcpt.load(config))["mcpt"]
    assert np.mean(np.abs(cells["gain"] - exact["gain"]) < 2 * cells["gain_stderr"]) > 0.85
    assert exact["reflected"] > 0.1 * exact["gain"] and cells["reflected"].all()


@pytest.mark.parametrize("count", [2, 3, 4])
@pytest.mark.compiles
def test_a_relay_is_met_or_counts_in_the_error(count, tmp_path):
    turns = math.pi * np.linspace(0, 1, count + 2) ** 1.2
    stops = 25 * np.column_stack([np.sin(turns), 1 + np.cos(turns), 0.1 * np.sin(2 * turns)])
    normals = [
        cases.unit(a - b) + cases.unit(c - b) for a, b, c in zip(stops, stops[1:], stops[2:], strict=False)
    ]
    panes = [
        cases.rectangle(centre + 0.03, normal, 0.1, 0.1)
        for centre, normal in zip(stops[1:], normals, strict=False)
    ]
    things = [
        (panes, glossy(0.9, 0, 1e5)),
        ([cases.rectangle((0, 25, 0), (0, 1, 0), 9, 9)], {"reflectance": 0}),
    ]
    config = {
        "atmosphere": {
            "rayleigh_per_km": 0.2,
            "mie_per_km": 0,
            "absorption_per_km": 1,
            "rayleigh_gamma": 0,
            "mie_g": 0.5,
        },
        "transmitter": cases.posed(stops[0], stops[1] - stops[0]) | {"half_angle_deg": 60},
        "receiver": cases.posed(stops[-1], stops[-2] - stops[-1]) | {"half_fov_deg": 30, "area_cm2": 1},
        "obstacles": [
            cases.mesh(cases.triangles_of(own), keys, tmp_path / f"{len(own)}.obj") for own, keys in things
        ],
    }
    plain = cases.for_plain_tracer(config, things)
    relayed, error = cases.mean_and_error(plain_tracer.reflections(*plain, [range(count)], 1e6))
    keys = {"mcpt": {"photons": 3e4, "target_relative_error": 0.023}, "sweep": {"mcpt.seed": range(20)}}
    runs = mcpt.run(mcpt.load(config, keys))["mcpt"]
    air = cases.mean_and_error(plain_tracer.walks(*cases.for_plain_tracer(config, things[1:]), 1000, 3e5))
    assert relayed > 0.2 * air[0]
    z_scores = (runs["gain"] - relayed - air[0]) / np.hypot(runs["gain_stderr"], math.hypot(error, air[1]))
    assert np.abs(z_scores).max() < 5
