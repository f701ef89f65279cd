"""Sums over a spectrum, and filters, against runs at single wavelengths."""

import numpy as np
import pytest
from helpers import assert_agrees, assert_identical
from helpers_of_light import BUDGET, PARTS, at_wavelength, found, loaded

import mcpt

PHOTONS_PER_JOULE_AND_NM = 5.034117e15
RESPONSE = {"impulse_response": {"bin_ns": 500, "duration_ns": 12_000}}


def agree(first, second, name):
    assert_agrees(first[name], first[f"{name}_stderr"], second[name], second[f"{name}_stderr"])


def test_a_narrow_spectrum_is_the_single_wavelength():
    narrow = found({"transmitter.spectrum.fwhm_nm": 0.01}, PARTS, BUDGET)
    numbers = {"link.filter_transmission": 0.3, "link.quantum_efficiency": 0.2}
    single = found(at_wavelength(275), BUDGET, numbers)
    for name in "gain", "signal_per_s", "max_rate_ook_bps", "exposure_distance_m":
        assert narrow[name] == pytest.approx(single[name], rel=2e-3, abs=0)


@pytest.mark.parametrize(("peak", "centre", "ozone"), [(275, 275, 30), (262, 272, 80)])
def test_a_wide_spectrum_is_the_sum_over_a_sweep(peak, centre, ozone):
    air, lines = {"atmosphere.ozone_ppb": ozone}, peak + np.arange(-22, 26, 0.5)
    wide = found(
        air,
        RESPONSE,
        PARTS,
        BUDGET,
        {"transmitter.spectrum.peak_nm": peak, "receiver.filter.centre_nm": centre},
    )
    rows = [{"atmosphere.wavelength_nm": own, "mcpt.seed": seed + 2} for seed, own in enumerate(lines)]
    swept = found(
        air,
        RESPONSE,
        {"transmitter.spectrum": None},
        {"sweep.line": {"rows": rows}, "mcpt": {"photons": 3e4}},
    )
    powers = 0.5 ** ((2 * (lines - peak) / 11) ** 2)
    powers /= powers.sum()
    counted = 0.2 * np.maximum(0.3 * 0.5 ** ((2 * (lines - centre) / 12) ** 4), 1e-5)
    for name, weights in (
        ("gain", powers),
        ("signal_per_s", powers * counted * lines * PHOTONS_PER_JOULE_AND_NM),
    ):
        assert wide[f"{name}_stderr"] <= 0.003 * wide[name]
        assert_agrees(
            wide[name],
            wide[f"{name}_stderr"],
            weights @ swept["gain"],
            np.linalg.norm(weights * swept["gain_stderr"]),
        )
    errors = np.hypot(
        wide["impulse_response_stderr"], np.sqrt(powers**2 @ swept["impulse_response_stderr"] ** 2)
    )
    assert (np.abs(wide["impulse_response"] - powers @ swept["impulse_response"]) <= 4 * errors).all()


def test_a_filter_with_an_effective_index_is_its_measured_pattern():
    """The bundled curve is that of a band of 12 nm and an index of 1.7, at the band's centre."""
    common = at_wavelength(265) | {"transmitter.position_m.1": 100, "receiver.detector.quantum_efficiency": 1}
    shifting = {
        "receiver.half_fov_deg": 90,
        "receiver.filter": {"centre_nm": 265, "fwhm_nm": 12, "effective_index": 1.7},
    }
    measured = {
        "receiver.half_fov_deg": None,
        "receiver.pattern": "measured",
        "receiver.pattern_file": "example:filter.csv",
        "receiver.value_column": "filter",
    }
    behind = found(common, shifting)
    agree(behind, found(common, measured), "detected_gain")
    agree(behind, found(common, {"receiver.half_fov_deg": 90, "mcpt.seed": 2}), "gain")


def test_a_shifting_filter_behind_a_spectrum_is_the_sum_over_a_sweep():
    common, lines = (
        PARTS | BUDGET | {"receiver.filter.effective_index": 1.5, "receiver.half_fov_deg": 60},
        np.arange(252, 290.0),
    )
    wide = found(common)
    rows = [{"atmosphere.wavelength_nm": own, "mcpt.seed": seed + 2} for seed, own in enumerate(lines)]
    swept = found(
        common, {"transmitter.spectrum": None}, {"sweep.line": {"rows": rows}, "mcpt": {"photons": 1e5}}
    )
    powers = 0.5 ** ((2 * (lines - 275) / 11) ** 2) / (11 * 1.064467)
    error = np.linalg.norm(powers * swept["signal_per_s_stderr"])
    assert_agrees(wide["signal_per_s"], wide["signal_per_s_stderr"], powers @ swept["signal_per_s"], error)


def test_the_analytic_model_sums_the_same_spectrum():
    result = mcpt.run(loaded(PARTS, {"models": ["mcpt", "analytic_exact"], "mcpt.max_order": 1}))
    for name in "gain", "detected_gain":
        exact = result["analytic_exact"][name]
        assert_agrees(result["mcpt"][name], result["mcpt"][f"{name}_stderr"], exact, 5e-4 * exact)


def test_a_spectrums_errors_cover_the_truth():
    runs = found(PARTS, {"sweep.mcpt.seed": list(range(200)), "mcpt.target_relative_error": 0.02})
    for name in "gain", "detected_gain":
        assert np.mean(np.abs(runs[name] - runs[name].mean()) < 2 * runs[f"{name}_stderr"]) >= 0.93


def test_a_map_with_a_spectrum_has_the_cells_of_lone_runs():
    grid = {
        "sweep": {
            "receiver.position_m.0": list(range(0, 400, 50)),
            "receiver.position_m.1": list(range(0, 400, 50)),
        }
    }
    cells = found(PARTS, grid, {"mcpt.target_relative_error": 0.023})
    assert cells["converged"].all()
    agree(
        {name: own[3, 5] for name, own in cells.items()},
        found(PARTS, {"receiver.position_m": [150, 250, 2]}),
        "detected_gain",
    )


def test_a_finished_spectrum_resumes_to_itself_and_extends():
    first = mcpt.run(loaded(PARTS, RESPONSE, BUDGET, {"mcpt.target_relative_error": 0.02}), "out.h5")["mcpt"]
    assert_identical(first, mcpt.run(mcpt.load("out.h5"), "out.h5", resume=True)["mcpt"])
    finer = mcpt.run(loaded(PARTS, RESPONSE, BUDGET), "out.h5", resume=True)["mcpt"]
    assert finer["signal_per_s_stderr"] <= 0.003 * finer["signal_per_s"]


def test_extra_absorption_adds_to_the_rest():
    usual, more = (mcpt.run(loaded({"atmosphere.extra_absorption_per_km": own})) for own in (0, 0.2))
    assert more["atmosphere"]["absorption_per_km"] - usual["atmosphere"][
        "absorption_per_km"
    ] == pytest.approx(0.2)
    lengths = np.array([1.0, usual["mcpt"]["mean_delay_s"] * 299_792.458])
    least, most = np.exp(-0.2 * lengths)[::-1]
    assert 0.99 * least < more["mcpt"]["gain"] / usual["mcpt"]["gain"] < most
