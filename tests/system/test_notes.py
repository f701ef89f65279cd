"""What a run says of its own limits, and when."""

import numpy as np
import pytest
from helpers import DATA, REFERENCE, VACUUM, study, trace

import mcpt
from mcpt.sampling import tuning

WHITE_ROOM = DATA / "missed" / "white_room_bandwidth.yaml"
FACING = {
    f"{role}.{angle}_deg": "facing"
    for role in ("transmitter", "receiver")
    for angle in ("azimuth", "elevation")
}


def in_a_room_of(reflectance, seeds, **tracing):
    keys = {
        f"{solid}.surface.reflectance": reflectance
        for solid in ("ground", *(f"obstacles.{n}" for n in range(5)))
    }
    keys |= {
        "atmosphere": VACUUM,
        "impulse_response": None,
        "mcpt": tracing,
        "sweep": {"mcpt.seed": range(seeds)},
    }
    return mcpt.run(mcpt.load(WHITE_ROOM, keys))["mcpt"]


def test_a_large_order_limit_does_not_silence_the_cut():
    for limit, is_cut in (20, False), (200, True), (1500, True), (100_000, False):
        runs = in_a_room_of(0.999, 1, max_order=limit, photons=2e5)
        assert (f"set mcpt.max_order above {limit}" in runs["note"][0]) == is_cut
        assert not (is_cut and runs["converged"][0])


def test_the_connections_of_a_long_subpath_count_as_one():
    runs = in_a_room_of(0.995, 40, max_order=20_000, photons=5e4)
    by_scatter = runs["gain"].mean() ** 2 / runs["gain"].var()
    assert 0.4 < np.median(runs["effective_photons"]) / by_scatter < 2.5


def test_scores_that_overflow_are_counted(monkeypatch):
    cable = mcpt.load(WHITE_ROOM.with_name("cable_40mm.yaml"))
    assert "overflowed" not in mcpt.run(cable)["mcpt"]["note"].item()
    monkeypatch.setattr(tuning, "PATCH_RATE", 1e35)  # which takes relative pdfs past the largest number
    result = mcpt.run(cable)["mcpt"]
    assert "scores overflowed" in result["note"].item() and not result["converged"]
    assert 0 < result["gain"] < 1e-9


def test_every_bin_that_light_can_reach_has_an_honest_error():
    def run(**tracing):
        seeds = tracing.pop("seeds")
        return mcpt.run(mcpt.load(WHITE_ROOM, {"mcpt": tracing, "sweep": {"mcpt.seed": seeds}}))["mcpt"]

    runs, long = run(seeds=range(20), photons=16_384), run(seeds=[99], photons=2e6)
    values, errors = runs["impulse_response"], runs["impulse_response_stderr"]
    assert not errors[:, :4].any() and errors[:, 4:].all() and not values[:, 4:].all()
    is_covered = np.abs(values - long["impulse_response"]) <= 2 * np.hypot(
        errors, long["impulse_response_stderr"]
    )
    assert min(own.mean() for own in np.array_split(is_covered, 5, axis=1)) > 0.9


@pytest.mark.parametrize(
    ("half_angle_deg", "range_m", "off_axis_deg", "is_noted"),
    [
        (0.01, 10, 0, True),
        (0.1, 10, 0, True),
        (0.002, 10, 0.03, True),
        (1, 10, 0, False),
        (0.01, 3000, 0, False),
        (0.01, 10, 5, False),
    ],
)
def test_a_beam_that_is_uneven_across_the_receiver(half_angle_deg, range_m, off_axis_deg, is_noted):
    keys = {"transmitter.half_angle_deg": half_angle_deg, "transmitter.position_m": [0, range_m, 0]}
    keys |= {"transmitter.elevation_deg": off_axis_deg, "models": ["mcpt", "analytic_exact"]}
    result = mcpt.run(study("open_air", FACING | keys, photons=2e4))
    assert ["taken as a point" in result[model]["note"].item() for model in result.models] == [is_noted] * 2


def test_a_laser_by_a_mirror_is_no_point_either():
    pointing = {"transmitter.elevation_deg": -45, "receiver.elevation_deg": -45}
    keys = {
        "transmitter.position_m": [0, 4, 2],
        "receiver.position_m": [0, 0, 2],
        "transmitter.half_angle_deg": 0.01,
    }
    keys |= {"ground.surface": {"reflectance": 0.9, "diffuse_fraction": 0, "specular_exponent": 1e6}}
    assert "taken as a point" in trace("open_air", FACING | pointing | keys)["note"]


def test_a_note_on_the_delay_spread_goes_with_that_quantity(command):
    status, _, said = command("run", REFERENCE / "open_air.yaml", "--set", "mcpt.photons=2e4", "-o", "out.h5")
    assert status == 0 and "warning" not in said
    result = mcpt.read("out.h5")
    assert "delay_spread_s" in result["mcpt"]["note"].item() and "delay_spread_s" in result.warnings[0]
    assert "warning" not in result._repr_html_() + command("show", "out.h5")[2] + command("plot", "out.h5")[2]
    for option in ["--json"], ["--csv"], ["--mat", "out.mat"]:
        assert "warning: mcpt: delay_spread_s" in command("show", "out.h5", *option)[2]
