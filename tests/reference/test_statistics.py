"""Error bars, precision targets and reproducibility."""

import multiprocessing
import re

import numpy as np
import pytest
from helpers import EXPECTED, VACUUM, assert_agrees, assert_identical, box, study, trace
from random_scenes import district

import mcpt
from mcpt.model.problems import Problem
from mcpt.packing.packer import Packer
from mcpt.sampling import batches, guiding, statistics
from mcpt.sampling.tracing import Tracing

SEEDS = {"sweep": {"mcpt.seed": list(range(200))}}


@pytest.mark.parametrize("scene", ["wall", "long_range", "room"])
@pytest.mark.parametrize("tracing", [{"photons": 1e5}, {"photons": 1e8, "target_relative_error": 0.003}])
def test_intervals_cover_the_truth(scene, tracing):
    runs = trace(scene, SEEDS, **tracing)
    assert 0.9 <= np.mean(np.abs(runs["gain"] - EXPECTED[scene]["gain"]) < 1.96 * runs["gain_stderr"]) <= 0.99


def test_error_bars_match_the_scatter_between_seeds():
    runs = trace("wall", SEEDS | {"impulse_response": {"bin_ns": 2, "duration_ns": 1500}}, photons=4e5)
    for name in "scattered", "reflected", "multiple", "mean_delay_s", "delay_spread_s", "late_gain":
        assert np.sqrt(np.mean(runs[f"{name}_stderr"] ** 2)) == pytest.approx(
            runs[name].std(), rel=0.3, abs=0
        ), name
    assert 1 < runs["bandwidth_hz_stderr"].mean() / runs["bandwidth_hz"].std() < 1.5


def test_a_target_stops_a_point():
    result = trace("wall", photons=1e9, target_relative_error=5e-4)
    assert result["converged"]
    assert result["photons"] < 2e7
    assert 2e-4 < result["gain_stderr"] / result["gain"] <= 5e-4


def test_a_cap_before_the_target_is_marked():
    result = trace("wall", photons=1e5, target_relative_error=1e-5)
    assert (result["photons"], result["converged"]) == (1e5, False)
    assert "photon cap" in result["note"]


def test_too_few_photons_are_marked_with_advice_that_works():
    result = trace("street", photons=3000)
    assert not result["converged"]
    advice = re.search(r"a few photons.*about (\S+) photons", result["note"])[1]
    assert 3000 < float(advice) <= 1e7
    assert trace("street", photons=10 * float(advice))["converged"]


def test_classic_is_marked_where_its_variance_is_infinite():
    assert "infinite" in trace("wall", estimator="classic")["note"]
    assert trace(
        "pentagon",
        estimator="classic",
        max_order=1,
        photons=1e6,
        overrides={"transmitter.pattern": "uniform"},
    )["converged"]
    assert trace("room", estimator="classic")["converged"]


def test_a_glint_that_classic_would_miss_is_marked():
    overrides = {
        "receiver.elevation_deg": 0,
        "obstacles.0.surface.specular_exponent": 1e8,
        "atmosphere": VACUUM,
    }
    assert not trace("wall", overrides, estimator="classic")["converged"]


def test_a_class_of_paths_without_a_score_is_unknown_and_an_impossible_one_is_zero():
    hidden = trace(
        "open_air", {"obstacles": [box((-9, 9), (-40, -30), (-90, -80))], "mcpt.max_order": 1}, photons=2e4
    )
    assert hidden["reflected"] == 0 < hidden["reflected_stderr"] < hidden["gain_stderr"]
    assert hidden["multiple_stderr"] == 0 == trace(photons=2e4)["reflected_stderr"]


@pytest.mark.parametrize("tracing", [{"photons": 3e4}, {"photons": 1e6, "target_relative_error": 0.03}])
def test_a_point_is_the_same_alone_and_in_a_group(tracing):
    overrides = {"obstacles": district(6), "impulse_response": {"bin_ns": 100, "duration_ns": 2000}}
    together = trace("street", overrides | {"sweep": {"receiver.position_m.2": [1, 2, 30, 50]}}, **tracing)
    for index, height in (0, 1), (2, 30):
        alone = trace("street", overrides | {"receiver.position_m.2": height}, **tracing)
        assert_identical(alone, {name: array[index] for name, array in together.items()})


@pytest.mark.parametrize("photons", [1, 7, 257, 5000, 16_384, 100_003, 3_000_001])
def test_the_thread_count_changes_no_bit(photons):
    config = study("wall", {"impulse_response": {"bin_ns": 1000, "duration_ns": 1000}}, photons=photons)
    alone = mcpt.run(config, threads=1)["mcpt"]
    assert alone["photons"] == photons
    for threads in 2, 5:
        assert_identical(alone, mcpt.run(config, threads=threads)["mcpt"])


def test_five_billion_photons_repeat_no_stream():
    point, taken = study(photons=5e9).sweep.point(0), []
    problem, guide_states = Problem.of([point.scene], [1], point.effort, ()), np.zeros(2, guiding.GUIDE_STATE)
    tracing = Tracing(problem, Packer(), statistics.blank_states(1, ()), guide_states)
    while more := tracing.take(1):
        taken += [batch.replicates for batch in more]
        if more[0].learns:
            tracing.accept(batches.trace(more), 0.0)
    numbers = [own.first_numbers[0] + row for own in taken for row in range(own.sizes.shape[1])]
    assert sum(own.sizes.sum() for own in taken) == 5e9
    assert max(own.sizes.max() for own in taken) < 2**32
    assert len(set(numbers)) == len(numbers)


def gain_of(config):
    return float(mcpt.run(config)["mcpt"]["gain"])


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_pool_after_a_run():
    gain = gain_of(study())
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.map_async(gain_of, [study()] * 2).get(timeout=120) == [gain] * 2
    assert_agrees(gain, 0.002 * gain, EXPECTED["open_air"]["gain"])
