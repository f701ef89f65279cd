"""The hash that decides whether a run may go on from another."""

import numpy as np
import pytest
from helpers import study

from mcpt.model.digest import digest_of

LARGE = {
    "parameters": {"height_m": 1, "count": 100},
    "sweep": {"x_m": np.arange(1, 71), "y_m": np.arange(1, 71)},
    "receiver.position_m": ["x_m", "y_m", "height_m"],
    "mcpt.photons": "count",
}


def digest(overrides):
    return digest_of(study("street", overrides).sweep)


@pytest.mark.parametrize("sweep", [{}, LARGE])
def test_effort_and_spelling_leave_it_alone(sweep):
    changes = {"title": "other", "mcpt.target_relative_error": 0.1, "mcpt.seed": "2 - 1"}
    assert digest(sweep | changes | ({"count": 200} if sweep else {"mcpt.photons": 7})) == digest(sweep)


@pytest.mark.parametrize(
    "change",
    [
        {"mcpt.seed": 2},
        {"mcpt.max_order": 3},
        {"obstacles.1.surface.reflectance": 0.123},
        {"obstacles.1.base_m": 1e-6},
        {"atmosphere.mie_g": 0.1},
        {"receiver.area_cm2": 3},
        {"impulse_response": {"bin_ns": 1, "duration_ns": 10}},
    ],
)
def test_any_physics_changes_it(change):
    assert digest(change) != digest({})


def test_so_does_one_cell_of_a_large_map_that_its_sample_misses():
    bump = {"receiver.position_m.2": "height_m + max(0, 1 - hypot(x_m - 30, y_m - 31))"}
    assert 29 * 70 + 30 not in study("street", LARGE).sweep.sample
    assert digest(LARGE | bump) != digest(LARGE)
