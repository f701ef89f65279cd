import ast
import math
from dataclasses import replace

import numpy as np
import pytest
from helpers import EXPECTED, ROOT, assert_agrees, box, study
from paper import figure_5_errors, lowest_loss_shapes
from random_scenes import order_1_z_score, random_study
from scipy import stats

import analytic
import mcpt
from mcpt.runtime.integrating import link_of

SURFACE = analytic.Surface(0.1, 0.5, 5)
TABLE_2 = analytic.Link(
    analytic.Atmosphere(0.24e-3, 0.25e-3, 0.9e-3),
    analytic.Transmitter((0, 100, 0), -2 * math.pi / 3, math.pi / 9, math.pi / 12),
    analytic.Receiver((0, 0, 0), 2 * math.pi / 3, math.pi / 9, math.pi / 12, 1.92e-4),
)


def link(scene, overrides=None):
    return link_of(study(scene, overrides).sweep.point(0).scene)


@pytest.mark.parametrize("scene", EXPECTED)
def test_reference_values(scene):
    expected, exact = EXPECTED[scene], analytic.exact(link(scene))
    assert exact.direct == pytest.approx(expected["gain_by_order"][0], rel=1e-5, abs=0)
    order_1, error = expected["gain_by_order"][1], expected["gain_by_order_stderr"][1]
    assert_agrees(exact.scattered + exact.reflected, 0, order_1, max(error, order_1 / 4000))
    for name in ("scattered", "reflected") if "analytic_exact" in expected else ():
        assert getattr(exact, name) == pytest.approx(expected["analytic_exact"][name], rel=1e-3, abs=0)
    if "analytic" in expected:
        paper = analytic.approximate(link(scene))
        assert paper.scattered == pytest.approx(expected["analytic"]["scattered"], rel=5e-3, abs=0)
        assert paper.reflected == exact.reflected


@pytest.mark.parametrize(
    ("scene", "prism"),
    [
        ("triangle", analytic.Prism.triangle((-46.7, 50), 25, 80, SURFACE, math.pi / 3)),
        ("pentagon", analytic.Prism.pentagon((-46.7, 50), 25, 80, SURFACE, math.pi / 5)),
        ("block", analytic.Prism.rectangle((-46.686035, 50), 40, 30, 80, SURFACE, math.radians(5))),
    ],
)
def test_the_package_alone(scene, prism):
    energy = analytic.exact(replace(TABLE_2, obstacles=[prism]))
    assert energy.gain == pytest.approx(EXPECTED[scene]["gain_by_order"][1], rel=1e-3, abs=0)
    assert energy.path_loss_db == pytest.approx(-10 * math.log10(energy.gain))


def test_the_package_imports_nothing_from_the_tracer():
    nodes = [
        node for path in (ROOT / "analytic").glob("*.py") for node in ast.walk(ast.parse(path.read_text()))
    ]
    imports = [ast.unparse(node) for node in nodes if isinstance(node, ast.Import | ast.ImportFrom)]
    assert imports
    assert not [line for line in imports if "mcpt" in line]


def test_the_papers_numbers():
    offsets, errors = figure_5_errors(mcpt.run(mcpt.load(ROOT / "configs" / "fig5.yaml")))
    assert offsets == pytest.approx(0.95, abs=0.02)
    assert errors.max(axis=1) == pytest.approx([1.35, 1.30], abs=0.05)
    best = lowest_loss_shapes(mcpt.run(mcpt.load(ROOT / "configs" / "fig6.yaml", {"models": ["analytic"]})))
    assert {best[r] for r in best if r <= 90} == {"pentagon"}
    assert {best[r] for r in best if r >= 120} == {"triangle"}


def test_random_scenes_agree_with_the_tracer():
    z_scores = [z for seed in range(40) if (z := order_1_z_score(seed, 5e5)) is not None]
    assert len(z_scores) > 30
    assert np.abs(z_scores).max() < 4.5
    assert stats.kstest(z_scores, "norm").pvalue > 1e-3


def test_a_corner_that_only_just_reaches_into_the_view_is_found():
    """It brings 5e-4 of the gain, and one photon in a million meets it until the guide has learned of it."""
    assert abs(order_1_z_score(198, 2e7)) < 4


@pytest.mark.parametrize("seed", range(100, 115))
def test_the_error_estimate_holds(seed):
    scene = link_of(random_study(seed, {}).sweep.point(0).scene)
    rough, fine = analytic.exact(scene, tolerance_db=0.01), analytic.exact(scene, tolerance_db=1e-5)
    assert abs(rough.gain - fine.gain) <= rough.error + fine.error <= 0.0024 * fine.gain


def test_a_mirror_gives_the_image_of_the_source():
    mirror = analytic.Prism.rectangle((-55, 50), 200, 10, 200, analytic.Surface(1, 0, 1e7))
    ends = (
        analytic.Transmitter((0, 100, 50), -3 * math.pi / 4, 0),
        analytic.Receiver((0, 0, 50), 3 * math.pi / 4, 0, 1, 1),
    )
    energy = analytic.exact(analytic.Link(analytic.Atmosphere(0, 0, 0), *ends, [mirror]))
    assert energy.reflected == pytest.approx(1 / (math.pi * 2e4), rel=1e-4, abs=0)


@pytest.mark.parametrize("half_angle", [5e-4, 0.3])
def test_the_approximation_is_exact_for_a_prism_that_hides_nothing(half_angle):
    scene = replace(TABLE_2, transmitter=replace(TABLE_2.transmitter, half_angle=half_angle))
    pebble = analytic.Prism.triangle((-80, 50), 1, 1, SURFACE)
    paper = analytic.approximate(replace(scene, obstacles=[pebble]))
    assert paper.scattered == pytest.approx(analytic.exact(scene).scattered, rel=1e-4, abs=0)


def test_the_approximation_takes_any_frame():
    elsewhere = {  # mirrored, turned by 90 degrees and raised
        "transmitter.position_m": [-100, 0, 7],
        "transmitter.azimuth_deg": 30,
        "receiver.position_m": [0, 0, 7],
        "receiver.azimuth_deg": 150,
        "obstacles.0.center_m": [-50, 46.686035],
        "obstacles.0.orientation_deg": -95,
        "obstacles.0.base_m": 7,
    }
    gain = analytic.approximate(link("block")).scattered
    assert analytic.approximate(link("block", elsewhere)).scattered == pytest.approx(gain, rel=1e-4, abs=0)


@pytest.mark.parametrize(
    ("key", "value", "reason"),
    [
        ("ground", {"surface": {"reflectance": 0.1}}, "ground"),
        ("obstacles.1", box((5, 9), (5, 9), (0, 9)), "several"),
        ("receiver.position_m.2", 2, "same height"),
        ("obstacles.0.center_m.0", 0, "one side"),
        ("obstacles.0.base_m", 5, "level"),
    ],
)
def test_a_point_outside_the_method_says_why(key, value, reason):
    usual = {"receiver.position_m.2": 0, "obstacles.0.center_m.0": -40, "obstacles.0.base_m": 0}.get(key)
    overrides = {
        "models": ["analytic", "analytic_exact"],
        "sweep": {key: {"cases": {"odd": value, "usual": usual}}},
    }
    if key == "obstacles.1":
        overrides["sweep"] = {"obstacles": [[value, value], [value]]}
    result = mcpt.run(study("block", overrides))
    assert list(result["analytic"]["status"]) == ["skipped", "done"]
    assert reason in result["analytic"]["note"][0]
    assert "analytic_exact" in result["analytic"]["note"][0]
    assert (result["analytic_exact"]["gain"] > 0).all()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: analytic.Atmosphere(1, 1, 1, g=1), "g must"),
        (lambda: analytic.Atmosphere(1, 1, 1, g=0.5, f=9), "negative"),
        (lambda: analytic.Transmitter((0, 0, 0), 0, 0, 30), "half_angle"),
        (lambda: analytic.Receiver((0, 0, math.nan), 0, 0, 1, 1), "finite"),
        (lambda: analytic.exact(replace(TABLE_2, ground=SURFACE)), "ground"),
        (
            lambda: analytic.exact(
                replace(TABLE_2, obstacles=[analytic.Prism.triangle((0, 0), 1, 1, SURFACE)])
            ),
            "inside",
        ),
    ],
)
def test_bad_links_are_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()
