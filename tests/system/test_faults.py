"""Runs that were once lost, mixed up or refused. Their files are in tests/data/faults."""

import csv
import gc
import io
import json
import os
import shutil
import signal
import subprocess
import sys
import threading
import weakref
from pathlib import Path

import numpy as np
import pytest
import rasterio
from helpers import COMMAND, DATA, REFERENCE, assert_identical

import mcpt
from mcpt import plots
from mcpt.analysis import stage
from mcpt.api import stored_sweep
from mcpt.cli import summary
from mcpt.config.expansion import Expansion
from mcpt.model.flags import Flag
from mcpt.plots import maps
from mcpt.runtime.analysing import AnalysisJob
from mcpt.runtime.interpreter import quick_switching
from mcpt.runtime.state import RunState
from mcpt.runtime.tracing import Neighbourhood, TraceJob


def case(name):
    """Copies its files into the working folder."""
    shutil.copytree(DATA / "faults" / name, ".", dirs_exist_ok=True)


def state_of(loaded):
    return RunState(loaded.sweep, loaded.packer)


def once(take):
    """A job's method that gives its first task and then no more."""
    taken = []
    return lambda *given: None if any(taken) else taken.append(take(*given)) or taken[-1]


def test_a_save_may_meet_points_without_an_estimate():
    case("arrival-at-a-save")
    keys = {"sweep.range_m": [10, 20], "impulse_response": {"bin_ns": 5, "duration_ns": 500}}
    state = state_of(mcpt.load("sweep.yaml", keys))
    TraceJob(state, state.runnable([0, 1])).publish()
    assert (state.arrays["mcpt"]["status"] == "unfinished").all()


def test_resuming_refuses_a_site_that_has_lost_a_file():
    case("resume-without-a-file")
    mcpt.run(mcpt.load("site.yaml", {"mcpt.photons": 1000}), "site.h5")
    os.remove("b.geojson")
    with pytest.raises(mcpt.InputError, match=r"the file b\.geojson differs"):
        mcpt.run(mcpt.load("site.yaml"), "site.h5", resume=True)


def test_a_trials_column_may_set_a_key_within_a_parameter():
    case("column-of-a-parameter")
    loaded = mcpt.load("trial.yaml")
    assert not loaded.warnings
    assert mcpt.run(loaded)["mcpt"]["path_loss_db"] == pytest.approx([102.6, 110.2, 119.8], abs=0.15)


def test_a_run_with_a_skipped_point_can_be_extended():
    case("extend-with-a-skipped-point")
    first = mcpt.run(mcpt.load("s.yaml"), "s.h5")["mcpt"]
    second = mcpt.run(mcpt.load("s.yaml", {"n": 32}), "s.h5", resume=True)["mcpt"]
    assert np.sum(first["status"] == "skipped") == np.sum(second["status"] == "skipped") == 1
    assert (second["photons"] > first["photons"])[second["status"] == "done"].all()


def test_a_pattern_in_a_result_takes_no_bundled_file():
    case("wildcard-in-a-result")
    first = mcpt.run(mcpt.load("site.yaml", {"mcpt.photons": 1000}), "site.h5")
    assert mcpt.run(mcpt.load("site.h5"))["mcpt"]["gain"] == first["mcpt"]["gain"]


def test_a_transmitter_that_is_indoors_throughout_is_refused_at_once(monkeypatch):
    case("transmitter-indoors")
    made, make = [], Expansion.point
    monkeypatch.setattr(Expansion, "point", lambda *given: made.append(1) or make(*given))
    with pytest.raises(mcpt.InputError, match="the transmitter is inside"):
        mcpt.load("map.yaml")
    assert len(made) < 10_000  # of a million cells


def test_a_mast_gets_no_range_law(command):
    case("infinite-range-fit")
    status, printed, said = command("run", "mast.yaml", "--json")
    assert status == 0 and "fit" not in said
    assert "range_fits" not in json.loads(printed, parse_constant=pytest.fail)


def test_a_law_that_is_too_steep_to_state_is_left_out():
    result = mcpt.run(
        mcpt.load(
            REFERENCE / "open_air.yaml",
            {"sweep": {"transmitter.position_m.1": [100, 110, 120]}, "mcpt.photons": 100},
        )
    )
    assert result.range_fits
    result["mcpt"]["path_loss_db"][:] = 300, 200, 100
    assert not result.range_fits


@pytest.mark.parametrize(("file", "name"), [("nul", r"Town hall\x00"), ("surrogate", r"Cafe \ud83d")])
def test_an_odd_name_is_saved(file, name):
    case("odd-names")
    mcpt.run(mcpt.load("site.yaml", {"obstacles.0.file": f"{file}.geojson"}), "site.h5")
    assert name in mcpt.read("site.h5")["mcpt"]["note"][1]


def test_terminals_that_a_mesh_puts_on_its_roof_are_warned_of():
    case("mesh-hall")
    (warning,) = (line for line in mcpt.load("hall.yaml").warnings if "receiver" in line)
    assert "z = 8 m" in warning and "z = 0 m" in warning and "above_ground" in warning
    for is_above, height in (True, 9.5), (False, 1.5):
        stated = mcpt.load(
            "hall.yaml", {f"{role}.above_ground": is_above for role in ("transmitter", "receiver")}
        )
        assert not stated.warnings and stated.sweep.point(0).scene.receiver.position[2] == pytest.approx(
            height
        )


def test_a_geotiff_takes_maps_whose_receivers_were_moved_off_a_wall(command):
    case("geotiff-of-several-maps")
    mcpt.run(mcpt.load("wall.yaml"), "wall.h5")
    assert command("plot", "wall.h5", "-o", "wall.tif")[0] == 0
    with rasterio.open("wall.tif") as file:
        assert (file.count, *file.bounds) == (6, -45, -45, 45, 45)


def test_a_geotiff_takes_maps_that_have_yet_to_start(command):
    case("geotiff-of-several-maps")
    mcpt.Result(**vars(state_of(mcpt.load("large.yaml")).result)).save("large.h5")
    result = mcpt.read("large.h5")
    result["geometry"]["receiver_x_m"][0] = result["geometry"]["receiver_y_m"][0] = np.nan
    result.save("large.h5", overwrite=True)
    assert command("plot", "large.h5", "-o", "large.tif")[0] == 0
    with rasterio.open("large.tif") as file:
        assert (file.count, *file.bounds) == (9, -70, -70, 70, 70)


@pytest.mark.parametrize("response", [None, {"bin_ns": 500, "duration_ns": 20_000}])
def test_each_panel_has_the_contour_of_its_own_target(response, monkeypatch):
    case("swept-target")
    cells = {f"sweep.{axis}": [-180, 0, 180] for axis in ("x_m", "y_m")}
    result, drawn = mcpt.run(mcpt.load("m.yaml", cells | {"impulse_response": response})), []
    monkeypatch.setattr(maps, "_draw_contour", lambda *given: drawn.append(given[4][:2]))
    plots.figure_of_result(result, lambda: stored_sweep(result), plots.Request("map", contour="link"))
    name = "ber_ook_isi" if response else "ber_ook"
    assert drawn == [(name, 1e-2), (name, 1e-9)]
    assert any(line.endswith(f"by {name}") for line in summary.summarise(result, Path("m.h5")))


def test_a_swept_key_that_is_also_a_result_has_two_headings(command):
    mcpt.run(mcpt.load(REFERENCE / "open_air.yaml", {"sweep": {"mcpt.photons": [100, 200]}}), "out.h5")
    headings = next(csv.reader(io.StringIO(command("show", "out.h5", "--csv")[1])))
    assert len(set(headings)) == len(headings) and {"mcpt.photons", "mcpt.photons_result"} < set(headings)


def test_many_reasons_for_skipping_are_merged_by_their_cause():
    result = mcpt.run(
        mcpt.load(REFERENCE / "open_air.yaml", {"sweep": {"mcpt.seed": range(9)}, "mcpt.photons": 1})
    )
    reasons = [
        "a key is invalid",
        *(f"the receiver is inside obstacles.{n}; move one" for n in range(6)),
        "no way",
    ]
    result["mcpt"]["note"][:] = [f"skipped: {reason}" for reason in (*reasons, "no way")]
    result["mcpt"]["flags"][:] = Flag.INVALID_POINT, *[Flag.TERMINAL_IN_SOLID] * 6, *[Flag.INVALID_POINT] * 2
    assert result.warnings == [
        "mcpt, 6 of 9 points: skipped: the receiver is inside obstacles.0; move one (and like reasons)",
        "mcpt, 2 of 9 points: skipped: no way",
        "mcpt, 1 of 9 points: skipped: a key is invalid",
    ]


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_disk_under_a_standard_stream_loses_no_run():
    arguments = [*COMMAND, "run", REFERENCE / "open_air.yaml", "--set", "mcpt.photons=1e4", "--overwrite"]
    with open("/dev/full", "w") as full:
        done = subprocess.run(arguments, stdout=subprocess.PIPE, stderr=full, text=True, timeout=600)
        assert done.returncode == 0 and "+/-" in done.stdout
        assert mcpt.read("open_air.h5")["mcpt"]["status"] == "done"
        os.remove("open_air.h5")
        done = subprocess.run(arguments, stdout=full, stderr=subprocess.PIPE, text=True, timeout=600)
    assert done.returncode == 3 and done.stderr.endswith("error: cannot print: No space left on device\n")
    assert mcpt.read("open_air.h5")["mcpt"]["status"] == "done"


def test_loading_leaves_the_callers_garbage_to_be_collected():
    class Ring:
        def __init__(self):
            self.itself = self

    gc.collect()
    ring = weakref.ref(Ring())
    mcpt.load(REFERENCE / "open_air.yaml")
    gc.collect(1)
    assert ring() is None and gc.isenabled()


def test_overlapping_runs_leave_the_switch_interval_as_it_was():
    usual, first, second = sys.getswitchinterval(), quick_switching(), quick_switching()
    first.__enter__(), second.__enter__(), first.__exit__(None, None, None)
    assert sys.getswitchinterval() < usual
    second.__exit__(None, None, None)
    assert sys.getswitchinterval() == usual


@pytest.mark.parametrize(("folder", "config"), [("map-with-link", "map.yaml"), ("network-map", "net.yaml")])
def test_a_map_stops_among_its_error_rates_and_goes_on(folder, config, monkeypatch):
    case(folder)
    keys = {f"sweep.{axis}": range(10, 90, 10) for axis in ("x_m", "y_m")}
    loaded = mcpt.load(config, keys | {"impulse_response": None, "link.scintillation_index": 0})
    threads, analyse, accept = set(), stage.analyse, AnalysisJob.accept
    with monkeypatch.context() as patch:
        patch.setattr(stage, "analyse", lambda own: threads.add(threading.get_ident()) or analyse(own))
        patch.setattr(AnalysisJob, "take", once(AnalysisJob.take))
        patch.setattr(
            AnalysisJob, "accept", lambda *given: accept(*given) or signal.raise_signal(signal.SIGINT)
        )
        with pytest.raises(KeyboardInterrupt):
            mcpt.run(loaded, "map.h5")
    stopped = mcpt.read("map.h5")
    has_figures = np.isfinite(stopped["mcpt"]["ber_ook"])
    assert threads and threading.get_ident() not in threads
    assert np.isfinite(stopped["mcpt"]["gain"]).all() and 0 < has_figures.mean() < 1
    assert (stopped["mcpt"]["status"][has_figures] == "done").all()
    assert any("--resume" in warning for warning in stopped.warnings)
    assert_identical(mcpt.run(loaded, "map.h5", resume=True)["mcpt"], mcpt.run(loaded)["mcpt"])


def test_a_task_of_a_map_holds_few_responses():
    """Each takes a megabyte on its way back. benchmarks/maps.py measures the whole run's memory."""
    case("map-with-response")
    state, sizes = state_of(mcpt.load("map.yaml", {"sweep.x_m": range(0, 120, 15)})), []
    points = state.runnable(list(range(state.sweep.size)))
    job = TraceJob(state, points, Neighbourhood(-1, len(points)))
    while task := job.take(2**21):
        sizes.append(sum(len(batch.links.poses) for batch in task.argument))
        job.accept(task.function(task.argument), 0.0)
    assert sum(sizes) == len(points) and max(sizes) < 20
