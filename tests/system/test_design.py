"""The search, networks, interference between slots, exposure and field trials."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from helpers import (
    LINK,
    ROOT,
    VACUUM,
    assert_agrees,
    assert_identical,
    box,
    error_of,
    link_parameters,
    saved,
    study,
    trace,
)
from random_scenes import POINTING, pointing_study
from scipy import optimize, stats

import mcpt
from mcpt.analysis import counting
from mcpt.analysis.channel import Channel
from mcpt.runtime import optimizing

SYMBOLS = 400_000


def test_the_search_finds_a_glint_that_a_grid_would_miss():
    mirror = {"reflectance": 0.9, "diffuse_fraction": 0, "specular_exponent": 1e6}
    overrides = {
        "obstacles": [box((-40, -31), (0, 99), (-20, 40), mirror), box((-9, 9), (45, 55), (-99, 99))]
    }
    overrides |= {"atmosphere": VACUUM, "transmitter.half_angle_deg": 1, "receiver.half_fov_deg": 1}
    bounds = {
        "transmitter.azimuth_deg": [-180, 180],
        "transmitter.elevation_deg": [-60, 90],
        "receiver.azimuth_deg": [0, 360],
        "receiver.elevation_deg": [-60, 90],
    }
    result = mcpt.run(study("open_air", overrides | {"optimize": bounds}))
    turn = math.degrees(math.atan(31 / 50))
    assert [float(value) for value in result["optimum"].values()] == pytest.approx(
        [-90 - turn, 0, 90 + turn, 0], abs=0.9
    )
    peak = (1 - math.log(2) / math.log(math.cos(math.radians(1)))) / (2 * math.pi)
    assert result["mcpt"]["gain"] == pytest.approx(0.9 * peak * 1.92e-4 / (62**2 + 100**2), rel=0.02, abs=0)


def test_the_optimum_is_that_of_the_exact_integral_and_is_traced_afresh():
    overrides = {"models": ["mcpt", "analytic_exact"], "mcpt.max_order": 1}
    result = mcpt.run(study("pentagon", overrides | {"optimize": {"receiver.azimuth_deg": [95, 180]}}))

    def loss(azimuth):
        there = mcpt.run(study("pentagon", overrides | {"receiver.azimuth_deg": azimuth}))
        return float(there["analytic_exact"]["path_loss_db"]), there

    best = optimize.minimize_scalar(
        lambda azimuth: loss(azimuth)[0], bounds=(95, 180), options={"xatol": 0.1}
    )
    found, plain = loss(float(result["optimum"]["receiver.azimuth_deg"]))
    assert found < best.fun + 0.02
    for model in result.models:
        assert_identical(result[model], plain[model])


def test_four_angles_beat_a_coarse_grid():
    found = mcpt.run(pointing_study(2, {"optimize": POINTING, "mcpt.photons": 1e5}))["mcpt"]["path_loss_db"]
    axes = {key: {"start": low, "stop": high, "step": 22.5} for key, (low, high) in POINTING.items()}
    assert found < np.min(
        mcpt.run(pointing_study(2, {"sweep": axes, "mcpt.photons": 2000}))["mcpt"]["path_loss_db"]
    )


def test_a_bound_is_named_and_bounds_may_follow_the_sweep(command):
    overrides = {"sweep": {"widest": [20, 40]}, "optimize": {"receiver.half_fov_deg": [5, "widest"]}}
    mcpt.run(study("open_air", overrides), "out.h5")
    points = json.loads(command("show", "out.h5", "--json")[1])["points"]
    assert [point["optimum"] for point in points] == [
        {"receiver.half_fov_deg": 20},
        {"receiver.half_fov_deg": 40},
    ]
    assert "upper bound of receiver.half_fov_deg" in points[1]["mcpt"]["note"]


def test_the_highest_rate_trades_light_against_background():
    link = LINK | {"background_per_s": "1e7 * sind(view)^2"}
    overrides = {"link": link, "receiver.half_fov_deg": "view"}
    result = mcpt.run(
        study("open_air", overrides | {"optimize": {"view": [5, 90], "goal": "max_rate_ook_bps"}})
    )
    rates = trace("open_air", overrides | {"sweep": {"view": list(range(10, 91, 5))}})["max_rate_ook_bps"]
    assert 0 < rates.argmax() < len(rates) - 1
    assert result["mcpt"]["max_rate_ook_bps"] > 0.99 * rates.max()


def test_a_position_is_sought_outside_buildings():
    overrides = {
        "obstacles": [box((-9, 9), (20, 80), (-9, 1))],
        "optimize": {"receiver.position_m.1": [0, 70]},
    }
    assert 0 <= mcpt.run(study("open_air", overrides))["optimum"]["receiver.position_m.1"] <= 20
    buried = trace("open_air", overrides | {"optimize": {"receiver.position_m.1": [30, 70]}})
    assert (buried["status"], "no setting" in buried["note"]) == ("skipped", True)


def test_a_resumed_run_searches_only_where_it_has_not(monkeypatch):
    overrides = {
        "optimize": {"receiver.elevation_deg": [0, 90]},
        "sweep": {"transmitter.elevation_deg": [20, 50]},
    }
    whole, steps, searched = mcpt.run(study("wall", overrides)), optimizing._steps, []

    def failing_once(space, tools):
        searched.append(space.place)
        best = yield from steps(space, tools)
        if space.place == (1,) and searched.count((1,)) == 1:
            raise mcpt.RunError("the cluster is gone")
        return best

    monkeypatch.setattr(optimizing, "_steps", failing_once)
    with pytest.raises(mcpt.RunError):
        mcpt.run(study("wall", overrides), "out.h5", threads=1)
    resumed = mcpt.run(study("wall", overrides), "out.h5", resume=True)
    assert sorted(searched) == [(0,), (1,), (1,)]
    for group in "optimum", "mcpt":
        assert_identical(whole[group], resumed[group])


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"optimize": {"receiver.elevation_deg": [0, 120]}}, "at most 90"),
        ({"optimize": {"receiver.elevation_deg": [50, 10]}}, "[lowest, highest]"),
        ({"optimize": {"receiver.elevaton_deg": [0, 9]}}, "did you mean elevation_deg"),
        ({"optimize": {"receiver.area_cm2": [1, 2]}, "sweep": {"receiver.area_cm2": [1]}}, "also be swept"),
        ({"optimize": {"receiver.area_cm2": [1, 2], "goal": "max_rate_ook_bps"}}, "needs a link"),
        ({"link": LINK | {"concurrent": "transmitter"}}, "must name an axis"),
        ({"sweep": {"trial": {"rows": [{"rang": 3}]}}}, "rang: unknown key"),
        ({"sweep": {"trial": {"rows": [{"mcpt.seed": 3, "measured_path_loss_db": -99}]}}}, "change the sign"),
    ],
)
def test_a_bad_design_names_the_cause(overrides, message):
    assert message in error_of("open_air", overrides)


def simulated_ber(scheme, channel, rate, rng, delays=None):
    """Pulses of random data, on a clock of 20 ticks a slot, counted slot by slot."""
    order, ticks = (channel.link.ppm_order if scheme == "ppm" else 1), 20
    slot_s, per_pulse = channel.slot_s(scheme, rate), (math.log2(order) if scheme == "ppm" else 2) / rate

    def pulses():
        return (
            (rng.integers(order, size=(SYMBOLS, 1)) == np.arange(order)).ravel()
            if order > 1
            else rng.integers(2, size=SYMBOLS)
        )

    sent = pulses()
    shares = np.ones(1)
    if delays is not None:
        shape = np.convolve(
            np.histogram(delays, np.arange(400) * slot_s / ticks)[0] / len(delays), np.ones(ticks) / ticks
        )
        caught = np.convolve(shape, np.ones(ticks))
        shares = caught[caught.argmax() % ticks :: ticks]
    light = np.convolve(sent, shares)[shares.argmax() :][: len(sent)] * channel.signal * per_pulse
    counts = rng.poisson(
        light
        + channel.link.background_per_s * slot_s
        + sum(per_pulse * other * pulses() for other in channel.others)
    )
    if scheme == "ook":
        return min(np.mean((counts > threshold) != sent) for threshold in range(counts.max()))
    chosen = (counts + rng.random(len(counts))).reshape(-1, order).argmax(axis=1)
    return np.mean(chosen != sent.reshape(-1, order).argmax(axis=1)) * order / (2 * (order - 1))


def channel_of(signal, others=(), **keys):
    return Channel(link_parameters(**(LINK | {"background_per_s": 5e5} | keys)), signal, np.array(others))


@pytest.mark.parametrize(("scheme", "order"), [("ook", 4), ("ppm", 2), ("ppm", 4), ("ppm", 16)])
@pytest.mark.parametrize(
    ("others", "spreads"), [((3e6,), False), ((2e6, 1e6, 1.5e6), False), ((), True), ((1e6,), True)]
)
def test_interference_against_a_simulation_of_counts(scheme, order, others, spreads):
    rng, channel = np.random.default_rng(0), channel_of(6e6, others, ppm_order=order)
    delays = 1e-6 + rng.gamma(2, 0.45 * channel.slot_s(scheme, 1e6), 200_000) if spreads else None
    if spreads:
        channel = channel._replace(
            response=np.histogram(delays, np.arange(2001) * 5e-9)[0] / len(delays), bin_s=5e-9
        )
    simulated = simulated_ber(scheme, channel, 1e6, rng, delays)
    assert simulated > 2 * channel_of(6e6, ppm_order=order).ber(scheme, 1e6)
    # The simulation's clock is coarser.
    assert_agrees(
        simulated,
        math.sqrt(simulated / SYMBOLS),
        channel.ber(scheme, 1e6),
        simulated * 0.01 * spreads,
    )


def test_many_weak_neighbours_against_a_simulation():
    channel = channel_of(9e6, np.geomspace(1e5, 6e5, 40))
    simulated = simulated_ber("ook", channel, 1e6, np.random.default_rng(0))
    assert_agrees(simulated, math.sqrt(simulated / SYMBOLS), channel.ber("ook", 1e6))


def test_fading_against_a_simulation_of_counts():
    rng, channel = np.random.default_rng(0), channel_of(6e6, scintillation_index=0.5)
    pulses = 12 * rng.lognormal(-math.log(1.5) / 2, math.sqrt(math.log(1.5)), SYMBOLS)
    assert pulses.var() / pulses.mean() ** 2 == pytest.approx(0.5, rel=0.03)
    bits = rng.integers(2, size=SYMBOLS)
    wrong = (rng.poisson(0.5 + pulses * bits) > pulses / np.log1p(pulses / 0.5)) != bits
    assert_agrees(wrong.mean(), wrong.std() / math.sqrt(SYMBOLS), channel.ber("ook", 1e6))


@pytest.mark.parametrize("background", [1e5, 1e8, 1e12])
@pytest.mark.parametrize("deviations", [1, 5, 8])
def test_error_rates_in_a_bright_background(background, deviations):
    signal = deviations * math.sqrt(background)
    gaussian = stats.norm.sf(2 * signal / (math.sqrt(background) + math.sqrt(background + 2 * signal)))
    assert counting.ook_ber(signal, background) == pytest.approx(gaussian, rel=0.01, abs=0)
    two_slots = stats.norm.sf(signal / math.sqrt(background + signal))
    assert counting.ppm_ber(signal, background, 2) == pytest.approx(two_slots, rel=0.01, abs=0)


def test_slots_far_longer_than_the_spread_do_not_interfere_and_short_ones_do():
    overrides = {
        "link": LINK | {"power_w": 5, "background_per_s": 1e5},
        "impulse_response": {"bin_ns": 2, "duration_ns": 3000},
    }
    fast = trace("wall", overrides | {"link.bit_rate_bps": 1e7})
    slow = trace("wall", overrides | {"link.bit_rate_bps": 1e3, "link.power_w": 0.003})
    for scheme in "ook", "ppm":
        assert slow[f"ber_{scheme}_isi"] == pytest.approx(slow[f"ber_{scheme}"], rel=0.01)
        assert fast[f"ber_{scheme}_isi"] > 2 * fast[f"ber_{scheme}"]
        at_limit = trace("wall", overrides | {"link.bit_rate_bps": fast[f"max_rate_{scheme}_isi_bps"]})
        assert at_limit[f"ber_{scheme}_isi"] == pytest.approx(1e-3, rel=1e-3)
    assert "optimistic" not in fast["note"]
    assert "lower bin_ns" in trace("wall", overrides | {"link.bit_rate_bps": 1e9})["note"]


def test_concurrent_transmitters_interfere_and_the_best_is_named(command):
    overrides = {
        "sweep": {"transmitter.position_m.1": [100, 300], "receiver.position_m.0": [0, 5]},
        "link": LINK | {"bit_rate_bps": 2e4},
    }
    alone = trace("open_air", overrides)
    together = mcpt.run(
        study("open_air", overrides | {"link.concurrent": "transmitter.position_m.1"}), "out.h5"
    )["mcpt"]
    assert together["is_best"].tolist() == [[True, True], [False, False]]
    own, other = alone["photoelectrons_per_bit"][:, 0]
    counts = np.arange(50)
    by_hand = (
        sum(stats.poisson.cdf(counts, 2 * own + b) + stats.poisson.sf(counts, b) for b in (1e-300, 2 * other))
        / 4
    )
    assert together["ber_ook"][0, 0] == pytest.approx(by_hand.min(), rel=1e-9)
    assert (together["max_rate_ppm_bps"][0] < alone["max_rate_ppm_bps"][0]).all() and not together[
        "max_rate_ook_bps"
    ][1].any()
    assert command("show", "out.h5")[1].count("yes") == 2


@pytest.mark.parametrize(("half_angle", "distance"), [(10, 17), (60, 3.5)])
def test_exposure(half_angle, distance, command):
    result = trace("open_air", {"link": LINK, "transmitter.half_angle_deg": half_angle}, photons=1)
    assert result["exposure_distance_m"] == pytest.approx(distance, rel=0.01)
    assert "8-hour limit" in command("check", ROOT / "configs" / "link_budget.yaml")[1]


ROWS = [
    {"range_m": r, "receiver.elevation_deg": e, "measured_path_loss_db": m}
    for r, e, m in [(50, 20, 97.5), (100, 30, 101.25), (200, 40, None), (400, 30, 109)]
]
TRIALS = {
    "rows": lambda: {"rows": ROWS},
    "a spreadsheet": lambda: {
        "file": saved(
            "log.csv",
            "Trial of 3 May\r\nRange (m);receiver.elevation_deg;Measured path loss (dB);Remarks\r\n"
            "m;deg;dB;-\r\n"
            "50;20;97,5;dry\r\n"
            "100;30;101,25;\r\n200;40;;rain\r\n400;30;109;\r\n;;;\r\n".encode("utf-16"),
        )
    },
}


@pytest.mark.parametrize("form", TRIALS)
def test_a_field_trial(form, command):
    overrides = {"transmitter.position_m.1": "range_m", "sweep": {"trial": TRIALS[form]()}}
    result = mcpt.run(study("open_air", overrides), "out.h5")
    Path("log.csv").unlink(missing_ok=True)
    losses = result["mcpt"]["path_loss_db"]
    assert losses[1] == trace("open_air", {"receiver.elevation_deg": 30})["path_loss_db"]
    status, printed, _ = command("compare", "out.h5")
    assert status == 0
    assert f"{101.25 - losses[1]:+.2f}" in printed and "residuals of 3 points" in printed
    assert command("plot", "out.h5", "-o", "trial.svg")[0] == 0
    assert "measured less" in Path("trial.svg").read_text()
    assert mcpt.load("out.h5").coords == {"trial": [1, 2, 3, 4]}


def test_the_power_law_of_a_vacuum():
    facing = {
        "atmosphere": VACUUM,
        "transmitter.half_angle_deg": 60,
        "sweep": {"transmitter.position_m.1": [10, 30, 200]},
    }
    facing |= {
        f"{role}.{angle}_deg": "facing"
        for role in ("transmitter", "receiver")
        for angle in ("azimuth", "elevation")
    }
    (fit,) = mcpt.run(study("open_air", facing, photons=1)).range_fits
    assert (fit.xi, fit.alpha) == pytest.approx((math.pi / 1.92e-4, 2))
