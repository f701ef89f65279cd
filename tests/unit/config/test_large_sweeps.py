"""Sweeps that are too large to be made whole before they run."""

import numpy as np
import pytest
from helpers import box, error_of, study

import mcpt

STEPS = {"start": 1, "stop": 1000, "step": 1}
MAP = {"sweep": {"east_m": STEPS, "north_m": STEPS}, "receiver.position_m": ["east_m", "north_m", 1]}


def test_a_million_points_are_made_as_they_are_needed():
    loaded = study("open_air", MAP)
    assert (loaded.sweep.size, loaded.sweep.map_axes) == (10**6, (0, 1))
    assert len(loaded.sweep.checked) < 3000
    assert loaded.sweep.point(123_456).scene.receiver.position == (124, 457, 1)


@pytest.mark.parametrize(
    ("key", "expression", "message"),
    [
        ("receiver.elevation_deg", "90.5 - hypot(east_m - 301, north_m - 77)/20", "at most 90"),
        ("receiver.area_cm2", "1/abs(east_m*1009 + north_m - 303786)", "cannot be evaluated"),
        ("atmosphere.mie_per_km", "sqrt(bowl)", "no real value"),
        ("mcpt.seed", "max(1, 1.5 - hypot(east_m - 301, north_m - 77))", "whole number"),
    ],
)
def test_one_bad_point_in_a_million_is_found_before_the_run(key, expression, message):
    bowl = {"parameters.bowl": "(east_m - 301)^2 + (north_m - 77)^2 - 0.5"} if "bowl" in expression else {}
    found = error_of("open_air", MAP | bowl | {key: expression})
    assert message in found and "east_m = 301, north_m = 77" in found


@pytest.mark.compiles
def test_a_clash_of_keys_that_the_checks_miss_skips_its_point():
    steps = STEPS | {"stop": 70}
    lower = "2 - 2*max(0, 1 - hypot(a - 31, b - 47)) + a"
    layers = [{"top_m": "1 + a"}, {"top_m": lower}]
    overrides = {"sweep": {"a": steps, "b": steps}, "atmosphere.layers": layers, "models": ["analytic"]}
    notes = mcpt.run(study("open_air", overrides))["analytic"]["note"]
    assert np.argwhere(np.char.find(notes.astype(str), "from the ground up") >= 0).tolist() == [[30, 46]]


def test_a_large_sweep_with_one_open_point_loads():
    steps = STEPS | {"stop": 70}
    lifted = ["east_m", "north_m", "1 + 20*max(0, 1 - hypot(east_m - 31, north_m - 47))"]
    overrides = {"sweep": {"east_m": steps, "north_m": steps}, "obstacles": [box((0, 80), (0, 80), (0, 9))]}
    loaded = study("open_air", overrides | {"receiver.position_m": lifted})
    assert loaded.sweep.coords_of(loaded.sweep.first_runnable()) == {"east_m": 31, "north_m": 47}
    assert "is inside" in error_of("open_air", overrides | {"receiver.position_m": [*lifted[:2], 1]})
