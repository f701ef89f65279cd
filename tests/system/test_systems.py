"""Sums and summaries over axes, against NumPy and simulated counts."""

import json

import numpy as np
import pytest
import xarray
from distributed import Client
from helpers import LINK, assert_agrees, assert_identical, saved, study

import mcpt
from mcpt.runtime.tracing import TraceJob

WEAK = LINK | {"power_w": 2e-3, "background_per_s": 2e4, "bit_rate_bps": 2e4}
ARRAY = {
    "sweep": {
        "jitter": {"draws": {"count": 12, "receiver.elevation_deg": {"uniform": [20, 60]}}},
        "transmitter.elevation_deg": [20, 30, 40],
        "receiver.position_m.0": [-1, 1],
    },
    "link": WEAK | {"same_data": "transmitter.elevation_deg", "combine": "receiver.position_m.0"},
    "impulse_response": {"bin_ns": 20, "duration_ns": 8000},
    "summary": {"over": "jitter", "percentiles": [10, 50, 95]},
}


def array(**tracing):
    return study("open_air", ARRAY, **{"photons": 20_000} | tracing)


def test_sums_agree_with_numpy_and_with_simulated_counts():
    result = mcpt.run(array())
    parts, whole = result["mcpt"], result["combined"]
    for name in "gain", "impulse_response", "signal_per_s":
        np.testing.assert_allclose(whole[name], parts[name].sum(axis=(1, 2)), rtol=1e-9, atol=0)
    worst, rng, bits = whole["ber_ook"].argmax(), np.random.default_rng(0), 400_000
    dark = WEAK["background_per_s"] / WEAK["bit_rate_bps"]
    means = 2 * parts["photoelectrons_per_bit"][worst].sum(axis=0)
    zeros, ones = (rng.poisson(dark + bit * means, (bits, 2)).sum(axis=1) for bit in (0, 1))
    simulated = min(((zeros > level).mean() + (ones <= level).mean()) / 2 for level in range(30))
    assert simulated > 1e-3
    assert_agrees(simulated, (simulated / bits / 2) ** 0.5, whole["ber_ook"][worst])
    assert whole["ber_ook_isi"][worst] == pytest.approx(simulated, rel=0.1)


def test_the_errors_of_sums_are_their_scatter_over_seeds():
    sweep = {"mcpt.seed": list(range(100)), "transmitter.elevation_deg": [20, 21, 22, 23]}
    link = WEAK | {"same_data": "transmitter.elevation_deg"}
    whole = mcpt.run(study("open_air", {"sweep": sweep, "link": link}, photons=20_000))["combined"]
    for name in "gain", "ber_ook":
        assert 0.5 < whole[name].std() / whole[f"{name}_stderr"].mean() < 1.2


def test_a_summary_agrees_with_numpy():
    result = mcpt.run(array())
    whole, summary = result["combined"], result["summary"]
    assert summary["path_loss_db"] == pytest.approx(np.percentile(whole["path_loss_db"], [10, 50, 95]))
    assert summary["availability"] == np.mean(whole["ber_ook_isi"] <= 1e-3) == 1 - summary["outage"]
    assert summary["points"] == 12 and summary["availability_stderr"] > 0.05


def test_they_are_saved_exported_resumed_and_run_on_a_cluster(command, monkeypatch):
    whole, accept = mcpt.run(array(), "a.h5"), TraceJob.accept
    with Client(
        processes=False, protocol="tcp://", host="127.0.0.1", dashboard_address=None, set_as_default=False
    ) as client:
        clustered = mcpt.run(array(), client=client)

    def interrupt(*given):
        accept(*given)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(TraceJob, "accept", interrupt)
        mcpt.run(array(), "b.h5")
    assert mcpt.read("b.h5")["summary"]["points"] < 12
    for other in mcpt.read("a.h5"), clustered, mcpt.run(array(), "b.h5", resume=True):
        for group in "combined", "summary":
            assert_identical(whole[group], other[group])
    assert "availability" in json.dumps(json.loads(command("show", "a.h5", "--json")[1])["summary"])
    assert len(command("show", "a.h5", "--csv", "--group", "combined")[1].splitlines()) == 13
    assert command("show", "a.h5", "--mat", "a.mat")[0] == 0
    with xarray.open_dataset("a.h5", group="summary") as data:
        assert data.path_loss_db.sel(percentile=50) == whole["summary"]["path_loss_db"][1]


def test_hours_that_are_alike_are_traced_once_and_agree_with_their_own_runs():
    rng = np.random.default_rng(0)
    seen, humidity = rng.choice([3, 8, 15, 25], 300), rng.integers(30, 99, 300)
    rows = "".join(f"{own},{damp},{30}\n" for own, damp in zip(seen, humidity, strict=True))
    weather = {"file": saved("w.csv", f"visibility_km,humidity,ozone_ppb\n{rows}NA,50,30\n"), "cap_km": 50}
    air = {"atmosphere": {"wavelength_nm": 265}}
    year = mcpt.run(study("open_air", air | {"sweep.hour": {"weather": weather}, "summary.over": "hour"}))
    losses = year["mcpt"]["path_loss_db"]
    assert year["summary"]["points"] == 300 and year["mcpt"]["status"][-1] == "skipped"
    assert len(set(losses[:-1])) < 100
    sample = [
        {"atmosphere.visibility_km": seen[hour], "atmosphere.humidity_percent": humidity[hour]}
        for hour in range(20)
    ]
    alone = mcpt.run(study("open_air", air | {"sweep.hour": {"rows": sample}}))["mcpt"]["path_loss_db"]
    assert losses[:20] == pytest.approx(alone, abs=0.05)


def test_a_link_budget_for_gains_from_anywhere():
    run = mcpt.run(study("open_air", {"link": WEAK, "sweep": {"receiver.elevation_deg": [20, 50]}}))["mcpt"]
    found = mcpt.link_budget(run["gain"], **WEAK)
    for name in "ber_ook", "ber_ppm", "max_rate_ook_bps", "signal_per_s":
        assert found[name] == pytest.approx(run[name], rel=1e-9, abs=0)
    dark = mcpt.link_budget(1e-10, **LINK)
    assert dark["ber_ook"] == pytest.approx(np.exp(-2 * dark["photoelectrons_per_bit"]) / 2)
    with pytest.raises(mcpt.InputError, match="path loss in dB"):
        mcpt.link_budget(100, **LINK)


@pytest.mark.parametrize("key", ["summary.over", "link.same_data", "link.combine"])
def test_an_axis_that_is_not_there_is_refused(key):
    with pytest.raises(mcpt.InputError, match="jitter"):
        study("open_air", ARRAY | {key: "jiter"})


def test_figures_take_the_users_choices_and_settings():
    import matplotlib
    from matplotlib.figure import Figure

    result, axes = mcpt.run(array()), Figure().subplots()
    assert "path loss (dB)" in result.plot().axes[0].get_xlabel()
    with matplotlib.rc_context({"lines.markersize": 11}):
        figure = result.plot(
            x="transmitter.elevation_deg",
            y="ber_ook",
            select={"jitter": 3},
            labels=["left", "right"],
            ax=axes,
        )
    assert figure is axes.figure and axes.get_xlabel() == "transmitter elevation (°)"
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["left", "right"]
    assert "target 0.001" in [text.get_text() for text in axes.texts]
    left, right = (
        line for line in axes.lines if len(line.get_xdata()) == 3 and line.get_marker() not in ("None", "_")
    )
    assert left.get_marker() != right.get_marker() and left.get_markersize() == 11
    assert left.get_ydata() == pytest.approx(result["mcpt"]["ber_ook"][2, :, 0])
    with pytest.raises(mcpt.InputError, match="did you mean ber_ook"):
        result.plot(y="ber_okk")
