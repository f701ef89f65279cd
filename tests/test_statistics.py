"""Error bars, precision targets and reproducibility."""

import multiprocessing

import numpy as np
import pytest
from helpers import EXPECTED, assert_agrees, assert_identical, study, trace

import mcpt
from mcpt.config.study import Study
from mcpt.estimation.rounds import TraceJob
from mcpt.execution.ledger import Ledger

SEEDS = {"sweep": {"mcpt.seed": list(range(200))}}


@pytest.mark.parametrize("scene", ["wall", "long_range", "room"])
@pytest.mark.parametrize("tracing", [{"photons": 1e5}, {"photons": 1e8, "target_relative_error": 0.003}])
def test_intervals_cover_the_truth(scene, tracing):
    runs = trace(scene, SEEDS, **tracing)
    assert 0.9 <= np.mean(np.abs(runs["gain"] - EXPECTED[scene]["gain"]) < 1.96 * runs["gain_stderr"]) <= 0.99


def test_error_bars_match_the_scatter_between_seeds():
    runs = trace("wall", SEEDS | {"impulse_response": {"bin_ns": 2, "duration_ns": 1500}}, photons=1e5)
    for name in "scattered", "reflected", "multiple", "mean_delay_s", "delay_spread_s", "late_gain":
        assert np.sqrt(np.mean(runs[f"{name}_stderr"] ** 2)) == pytest.approx(
            runs[name].std(), rel=0.3, abs=0
        ), name
    # It takes the bins as independent, which errs on the safe side.
    assert 1 < runs["bandwidth_hz_stderr"].mean() / runs["bandwidth_hz"].std() < 3


def test_a_target_stops_a_point():
    result = trace("wall", photons=1e9, target_relative_error=5e-4)
    assert result["converged"]
    assert result["photons"] < 2e7
    assert 2e-4 < result["gain_stderr"] / result["gain"] <= 5e-4


def test_a_cap_before_the_target_is_marked():
    result = trace("wall", photons=1e5, target_relative_error=1e-5)
    assert (result["photons"], result["converged"]) == (1e5, False)
    assert "photon cap" in result["note"]


def test_a_few_photons_carrying_the_result_is_marked():
    result = trace("fog", photons=2e4, estimator="classic")
    assert not result["converged"]
    assert "a few photons" in result["note"]


def test_a_glint_that_photons_would_miss_is_marked():
    result = trace("wall", {"receiver.elevation_deg": 0, "obstacles.0.surface.specular_exponent": 1e8})
    assert not result["converged"]


@pytest.mark.parametrize("photons", [1, 7, 257, 5000, 16_384, 100_003, 3_000_001])
def test_the_thread_count_changes_no_bit(photons):
    config = study("wall", {"impulse_response": {"bin_ns": 1000, "duration_ns": 1000}}, photons=photons)
    alone = mcpt.run(config, threads=1)["mcpt"]
    assert alone["photons"] == photons
    for threads in 2, 5:
        assert_identical(alone, mcpt.run(config, threads=threads)["mcpt"])


def test_five_billion_photons_repeat_no_stream():
    ledger = Ledger(study(photons=5e9))
    job = TraceJob(ledger.study.points[0], ledger.states[0], ledger.arrays["mcpt"], 0)
    batches = []
    while task := job.take():
        batches.append(task[1])
        if len(batches) == 1 or ledger.states[0]["pilot_size"] == 0:
            job.accept(task[0](task[1]), 0.0)
    replicates = np.concatenate([batch.replicates for batch in batches])
    assert replicates["photons"].sum() == 5e9
    assert replicates["photons"].max() < 2**32
    assert len(set(replicates["number"])) == len(replicates)


def gain_of(config: Study):
    return float(mcpt.run(config)["mcpt"]["gain"])


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_pool_after_a_run():
    gain = gain_of(study())
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.map_async(gain_of, [study()] * 2).get(timeout=120) == [gain] * 2
    assert_agrees(gain, 0.002 * gain, EXPECTED["open_air"]["gain"])
