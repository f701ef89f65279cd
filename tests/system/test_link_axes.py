"""Axes that change nothing but the link."""

import numpy as np
import pytest
from helpers import LINK, assert_identical, study

import mcpt
from mcpt.runtime.analysing import AnalysisJob
from mcpt.runtime.tracing import TraceJob

RATES, RANGES = [1e3, 1e4, 1e5], [80, 100]
SWEPT = {"link": LINK, "sweep": {"link.bit_rate_bps": RATES, "transmitter.position_m.1": RANGES}}


@pytest.fixture
def traced(monkeypatch):
    """The numbers of the points that have been given to the tracer."""
    numbers, start = [], TraceJob.__init__
    monkeypatch.setattr(
        TraceJob,
        "__init__",
        lambda job, state, group, *rest: numbers.extend(group) or start(job, state, group, *rest),
    )
    return numbers


def test_each_gain_is_traced_once_and_each_point_is_as_if_alone(traced):
    keys = {"models": ["mcpt", "analytic_exact"]}
    result = mcpt.run(study("wall", SWEPT | keys, photons=2e4))
    assert traced == [0, 1]
    for row, column in np.ndindex(3, 2):
        own = {"link": LINK | {"bit_rate_bps": RATES[row]}, "transmitter.position_m.1": RANGES[column]}
        alone = mcpt.run(study("wall", own | keys, photons=2e4))
        for group in (*result.models, "geometry", "atmosphere"):
            assert_identical(
                {name: array[row, column] for name, array in result[group].items()}, alone[group]
            )


def test_a_parameter_that_the_scene_uses_too_is_traced_again(traced):
    keys = {"link": LINK | {"power_w": "x / 1000"}, "transmitter.position_m.1": "x", "sweep": {"x": RANGES}}
    mcpt.run(study("wall", keys, photons=100))
    assert traced == [0, 1]


def test_one_search_serves_the_axis(traced):
    result = mcpt.run(study("wall", SWEPT | {"optimize": {"receiver.elevation_deg": [0, 90]}}, photons=2e4))
    optimum = result["optimum"]["receiver.elevation_deg"]
    assert traced == [0, 1] and (optimum == optimum[0]).all() and (result["mcpt"]["status"] == "done").all()
    assert (np.diff(result["mcpt"]["photoelectrons_per_bit"], axis=0) < 0).all()


def test_a_run_that_stops_among_the_links_goes_on_and_can_be_extended(monkeypatch):
    loaded, accept = study("wall", SWEPT, photons=2e4), AnalysisJob.accept

    def failing(*given):
        accept(*given)
        raise mcpt.RunError("stop")

    with monkeypatch.context() as patch, pytest.raises(mcpt.RunError):
        patch.setattr("mcpt.runtime.analysing._POINTS_PER_TASK", 2)
        patch.setattr(AnalysisJob, "accept", failing)
        mcpt.run(loaded, "out.h5")
    assert np.sum(mcpt.read("out.h5")["mcpt"]["status"] == "done") == 2
    assert_identical(mcpt.run(loaded, "out.h5", resume=True)["mcpt"], mcpt.run(loaded)["mcpt"])
    more = mcpt.run(study("wall", SWEPT, photons=4e4), "out.h5", resume=True)["mcpt"]
    assert (more["photons"] == 4e4).all() and (more["status"] == "done").all()
