"""Estimates that are weighted sums of links."""

import math

import numpy as np
import pytest
from helpers import assert_agrees, study, trace

from mcpt.model.links import gather_links
from mcpt.model.problems import Problem
from mcpt.packing.packer import Packer
from mcpt.sampling import batches, guiding, statistics
from mcpt.sampling.tracing import Tracing

RESPONSE = {"impulse_response": {"bin_ns": 50, "duration_ns": 3000}}
RANGES = {"sweep": {"transmitter.position_m.1": [100, 160, 400]}}
WEIGHTS = np.array([0.2, 0.5, 3.0])


def summed(repeats=1, **tracing):
    """That many estimates of the weighted sum over the ranges, and the photons of their terms."""
    sweep = study("open_air", RANGES | RESPONSE, **tracing).sweep
    scenes, count = [point.scene for point in sweep.checked.values()] * repeats, 3 * repeats
    terms, weights = np.arange(count).reshape(-1, 3), np.tile(WEIGHTS, (repeats, 1, 1))
    problem = Problem(
        gather_links(scenes), range(count), terms, weights, sweep.point(0).effort, sweep.tallies
    )
    states = statistics.blank_states(count, sweep.tallies)
    tracing = Tracing(problem, Packer(), states, np.zeros(count + 1, guiding.GUIDE_STATE))
    while taken := tracing.take(math.inf):
        tracing.accept(batches.trace(taken), 0.0)
    return tracing.report(np.arange(repeats))[0], states["photons"][terms]


def test_a_sum_is_that_of_its_terms_traced_alone():
    values, (photons,) = summed(photons=15e4)
    found = {name: array[0] for name, array in values.items()}
    assert photons.sum() == pytest.approx(15e4, abs=2)
    ranges = RANGES["sweep"]["transmitter.position_m.1"]
    alone = [
        trace("open_air", RESPONSE | {"transmitter.position_m.1": own}, photons=photons[seed], seed=seed)
        for seed, own in enumerate(ranges)
    ]

    def of_terms(name):
        return np.array([own[name] for own in alone])

    for name in "gain", "multiple", "impulse_response", "late_gain":
        np.testing.assert_allclose(found[name], WEIGHTS @ of_terms(name), rtol=1e-12, atol=0)
        error = np.sqrt(WEIGHTS**2 @ of_terms(f"{name}_stderr") ** 2)
        np.testing.assert_allclose(found[f"{name}_stderr"], error, rtol=1e-9, atol=0)
    fractions, delays = WEIGHTS * of_terms("gain") / found["gain"], of_terms("mean_delay_s")
    spread = math.sqrt(fractions @ (of_terms("delay_spread_s") ** 2 + (delays - fractions @ delays) ** 2))
    assert found["mean_delay_s"] == pytest.approx(fractions @ delays, rel=1e-9, abs=0)
    assert found["delay_spread_s"] == pytest.approx(spread, rel=1e-6, abs=0)


def test_a_sum_has_one_target_and_an_honest_error():
    found, photons = summed(40, photons=1e8, target_relative_error=0.002)
    assert (found["gain_stderr"] <= 0.002 * found["gain"]).all()
    assert np.median(photons[:, 2]) > 1.5 * np.median(photons[:, 0])  # the noisiest term gets most
    truths = trace("open_air", RANGES, photons=5e6, seed=999)
    assert_agrees(
        found["gain"].mean(),
        found["gain"].std() / math.sqrt(40),
        WEIGHTS @ truths["gain"],
        np.linalg.norm(WEIGHTS * truths["gain_stderr"]),
    )
    for name in "gain", "mean_delay_s":
        assert 0.8 < found[f"{name}_stderr"].mean() / found[name].std() < 2
