"""A quick part of the survey in benchmarks/survey.py: scenes that the estimator was not tuned for."""

import numpy as np
import pytest
from helpers import REFERENCE, assert_agrees
from survey_scenes import GIVEN, SURVEY, TRAPS, fresh, given

import mcpt

TO_A_TENTH_DB = {"target_relative_error": 0.023}
# The stored value is that of release 0.4.0, which misses light that leaves the layer and comes back.
STORED_TOO_LOW = {"fog_top_skim"}
SLOW_TRAPS = {"indoor_window", "tunnel_called_sealed", "tunnel_under_cloud"}


def over_seeds(config, count, first=0, **tracing):
    seeds = {"mcpt.seed": list(range(first, first + count))}
    return mcpt.run(mcpt.load(config, {"mcpt": tracing, "sweep": seeds}))["mcpt"]


def z_scores(runs, name, truth, truth_stderr):
    return (runs[name] - truth) / np.hypot(runs[f"{name}_stderr"], truth_stderr)


def test_the_given_scenes():
    """Stored values with an error over 2 % are unsure themselves."""
    scores = []
    for number, stored in GIVEN.items():
        if stored["gain_stderr"] < 0.02 * stored["gain"]:
            runs = over_seeds(given(number, "."), 2, 2 * int(number), **TO_A_TENTH_DB)
            assert runs["converged"].all(), stored["label"]
            scores += list(z_scores(runs, "gain", stored["gain"], stored["gain_stderr"]))
    assert np.mean(np.abs(scores) < 2) >= 0.9
    assert np.abs(scores).max() < 5
    assert abs(np.mean(scores)) < 0.5


@pytest.mark.parametrize("number", range(2000, 2013))
def test_a_fresh_scene_of_each_kind(number):
    config = fresh(number, ".")
    runs, long = over_seeds(config, 4, **TO_A_TENTH_DB), over_seeds(config, 1, 99, photons=2e6)
    assert runs["converged"].all() and long["gain_stderr"] < 0.023 * long["gain"]
    assert np.abs(z_scores(runs, "gain", long["gain"], long["gain_stderr"])).max() < 5


@pytest.mark.parametrize("name", [name for name, trap in TRAPS.items() if trap["quantity"] == "gain"])
def test_a_trap(name):
    config, trap = SURVEY / "traps" / f"{name}.yaml", TRAPS[name]
    truth = trap["value"], trap["error"]
    if name in STORED_TOO_LOW:
        long = over_seeds(config, 1, 999, photons=2e6)
        truth = long["gain"][0], long["gain_stderr"][0]
    # Now and then the tunnel takes more than the default cap.
    runs = over_seeds(config, 10 if name in SLOW_TRAPS else 40, photons=3e7, **TO_A_TENTH_DB)
    scores = z_scores(runs, "gain", *truth)
    assert runs["converged"].all()
    assert np.abs(scores).max() < 5
    if name in SLOW_TRAPS:  # too few runs to count, so they are judged together
        assert_agrees(runs["gain"].mean(), np.linalg.norm(runs["gain_stderr"]) / len(scores), *truth)
    else:
        assert np.mean(np.abs(scores) < 2) >= 0.85


def test_a_delay_spread_is_honest_or_noted():
    config, trap = SURVEY / "traps" / "delay_spread_laser.yaml", TRAPS["delay_spread_laser"]
    runs = over_seeds(config, 40, **TO_A_TENTH_DB)
    is_noted = np.array(["delay_spread_s" in note for note in runs["note"]])
    assert (
        np.mean(is_noted | (np.abs(z_scores(runs, "delay_spread_s", trap["value"], trap["error"])) < 2))
        >= 0.9
    )
    assert runs["converged"].all() and is_noted.any()


def test_a_delay_spread_without_a_note_is_honest():
    runs = over_seeds(REFERENCE / "room.yaml", 60, photons=5e4)
    long = over_seeds(REFERENCE / "room.yaml", 1, 99, photons=4e6)
    assert not any(runs["note"])
    scores = z_scores(runs, "delay_spread_s", long["delay_spread_s"], long["delay_spread_s_stderr"])
    assert np.mean(np.abs(scores) < 2) >= 0.85


def test_the_figures_with_interference_between_slots_have_honest_errors():
    config, trap = SURVEY / "traps" / "isi_error_bar.yaml", TRAPS["isi_error_bar"]
    runs, long = over_seeds(config, 20, **TO_A_TENTH_DB), over_seeds(config, 1, 99, photons=4e6)
    assert_agrees(long[trap["quantity"]], long[trap["quantity"] + "_stderr"][0], trap["value"], trap["error"])
    for name in "ber_ook_isi", "ber_ppm_isi", "max_rate_ook_isi_bps", "max_rate_ppm_isi_bps":
        assert np.mean(np.abs(z_scores(runs, name, long[name], long[f"{name}_stderr"])) < 2) >= 0.9, name
        assert np.median(runs[f"{name}_stderr"]) < 3 * runs[name].std(), name


@pytest.mark.parametrize("name", ["ppm16_network", "ppm64_network", "ppm64_isi"])
def test_a_trap_for_pulse_positions(name):
    """An error rate with interference between slots magnifies the noise of the response, and its bins."""
    finer = {"impulse_response.bin_ns": 1, "mcpt.photons": 2e7} if "isi" in name else {}
    trap, result = TRAPS[name], mcpt.run(mcpt.load(SURVEY / "traps" / f"{name}.yaml", finer))["mcpt"]
    value, error = (result[trap["quantity"] + ending].flat[0] for ending in ("", "_stderr"))
    assert_agrees(value, error, trap["value"], trap["error"])
    assert error < (0.1 if finer else 0.05) * value
