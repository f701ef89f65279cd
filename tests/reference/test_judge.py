"""A quick part of benchmarks/judge.py: scenes whose gain is known by other means than a longer run."""

import json

import numpy as np
import pytest
from helpers import DATA, REFERENCE, assert_agrees, assert_same_gain
from known_gains import KINDS, cases, known, plain_tracer
from yaml import safe_load

import mcpt

MISSED = DATA / "missed"
CASES = json.loads((MISSED / "expected.json").read_text())


def to_a_tenth_db(config, seeds):
    keys = {"mcpt.target_relative_error": 0.023, "sweep": {"mcpt.seed": list(seeds)}}
    return mcpt.run(mcpt.load(config, keys))["mcpt"]


def assert_covered(values, errors, truth, truth_error):
    """At a true coverage of 95 %, 40 runs fall short of this once in 300 times."""
    z_scores = np.abs(values - truth) / np.hypot(errors, truth_error)
    assert np.mean(z_scores < 2) >= 0.85
    assert z_scores.max() < 5


def test_the_plain_tracer_agrees_with_the_integral():
    config = safe_load((REFERENCE / "open_air.yaml").read_text())
    config["atmosphere"] |= {"rayleigh_gamma": 0, "mie_g": 0.72, "mie_f": 0}
    exact = mcpt.run(mcpt.load(config | {"models": ["analytic_exact"]}))["analytic_exact"]
    value, error = cases.mean_and_error(plain_tracer.gain(*cases.for_plain_tracer(config, []), 1, 4e6))
    assert_agrees(value, error, exact["gain"], exact["gain_error"])
    assert error < 0.01 * value


@pytest.mark.parametrize("first", range(len(KINDS)), ids=KINDS)
def test_fresh_scenes(first):
    runs, truths = [], []
    for number in range(first, first + 5 * len(KINDS), len(KINDS)):
        _, case = known(number, ".")
        truth, error = case.truth(1e6)
        assert error < 0.02 * truth
        runs.append(to_a_tenth_db(case.config, range(10 * number, 10 * number + 10)))
        truths.append([[truth], [error]])
        assert runs[-1]["converged"].all()
    gains, errors = (np.array([own[name] for own in runs]) for name in ("gain", "gain_stderr"))
    truth, truth_error = np.moveaxis(truths, 1, 0)
    assert_covered(gains, errors, truth, truth_error)
    assert np.abs(10 * np.log10(gains / truth)).max() < 0.5
    for row in range(len(runs)):
        mean_error = np.linalg.norm(errors[row]) / errors.shape[1]
        assert_agrees(gains[row].mean(), mean_error, truth[row, 0], truth_error[row, 0])


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if "value" in case])
def test_light_that_is_easily_missed(name):
    case, runs = CASES[name], to_a_tenth_db(MISSED / f"{name}.yaml", range(100))
    assert runs["converged"].all()
    assert_covered(runs[case["quantity"]], runs[case["quantity"] + "_stderr"], case["value"], case["error"])


@pytest.mark.parametrize("height", [0, 0.01])
def test_a_receiver_on_a_mirror_in_fog(height):
    """It sees the source and its image. Its chord to the mirror skims it, however steep the light."""
    config, keys = MISSED / "fog_over_mirror.yaml", {"receiver.position_m.2": height, "mcpt.photons": 3e6}
    twins = keys | {"ground": None, "sweep": {"transmitter.position_m.2": [3, -3]}}
    images = mcpt.run(mcpt.load(config, twins))["mcpt"]
    mirrored = keys | {"transmitter.position_m.2": 3, "ground.surface.specular_exponent": 1e8}
    truth = {"gain": images["gain"].sum(), "gain_stderr": images["gain_stderr"].sum()}
    assert_same_gain(mcpt.run(mcpt.load(config, mirrored))["mcpt"], truth, precision=0.006)


@pytest.mark.parametrize("far_blocks", [0, 30])
def test_a_map_under_a_cable(far_blocks):
    """The blocks make the site a large one, and are too far to matter."""
    config = safe_load((MISSED / "map_cable.yaml").read_text())
    config["obstacles"] += [
        config["obstacles"][0] | {"center_m": [3000, 100 * number], "base_m": 0}
        for number in range(far_blocks)
    ]
    cells, truth = mcpt.run(mcpt.load(config))["mcpt"], np.reshape(CASES["map_cable"]["values"], (12, 12))
    assert cells["converged"].all()
    assert_covered(cells["gain"], cells["gain_stderr"], truth, 0.003 * truth)
