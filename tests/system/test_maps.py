"""Maps: cells that learn together, large files, and what a terminal shows."""

import gc
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray
from helpers import LINK, MATT, assert_identical, box, study

import mcpt
from mcpt.results import chunks
from mcpt.results.output import Output
from mcpt.runtime.cluster import Cluster
from mcpt.runtime.scheduling import Scheduler, Threads
from mcpt.runtime.tracing import TraceJob
from mcpt.sampling.tuning import ALONE

GLASS = {"reflectance": 0.3, "diffuse_fraction": 0.2, "specular_exponent": 1e4}


def town(cells, **more):
    steps = np.linspace(-58, 58, cells).round(3).tolist()
    return {
        "sweep": {"receiver.position_m.0": steps, "receiver.position_m.1": steps},
        "obstacles": [box((10, 30), (-20, 40), (0, 15)), box((-40, -20), (0, 30), (0, 25))],
        "ground": {"surface": MATT},
        "transmitter": {
            "position_m": [0, 70, 2],
            "azimuth_deg": 0,
            "elevation_deg": 90,
            "half_angle_deg": 60,
        },
        "receiver": {
            "position_m": [0, 0, 1],
            "azimuth_deg": 0,
            "elevation_deg": 90,
            "half_fov_deg": 60,
            "area_cm2": 1,
        },
    } | more


@pytest.mark.parametrize("front", [MATT, GLASS])
def test_cells_that_learn_together_keep_honest_errors(front):
    overrides = town(24) | {"obstacles.0.surface": front}
    repeated = overrides | {"sweep.mcpt.seed": [1, 3, 4, 5]}  # 2 is the reference's
    quick = mcpt.run(study("open_air", repeated, photons=1e7, target_relative_error=0.023))["mcpt"]
    quick = {name: np.moveaxis(values, 2, 0) for name, values in quick.items()}
    alone = mcpt.run(study("open_air", overrides, photons=40_000, seed=2))["mcpt"]
    is_open = quick["status"] == "done"
    scores = ((quick["gain"] - alone["gain"]) / np.hypot(quick["gain_stderr"], alone["gain_stderr"]))[is_open]
    assert quick["converged"][is_open].all() and np.median(quick["photons"][is_open]) < ALONE.first_look
    assert np.mean(abs(scores) < 2) > 0.92 and abs(scores.mean()) < 0.25


def test_a_map_has_the_same_bits_however_it_is_stopped(monkeypatch):
    overrides = town(30, **{"sweep.mcpt.seed": [1, 2]})
    loaded = study("open_air", overrides, photons=1e5, target_relative_error=0.03)
    whole, accept, stops = mcpt.run(loaded, threads=3)["mcpt"], TraceJob.accept, 0

    def failing(*given):
        accept(*given)
        if next(outcomes) == 20:
            raise mcpt.RunError("stop")

    monkeypatch.setattr(TraceJob, "accept", failing)
    while True:
        outcomes = iter(range(99))
        try:
            resumed = mcpt.run(loaded, "out.h5", resume=True, threads=1)["mcpt"]
            break
        except mcpt.RunError:
            stops += 1
    assert stops > 2
    assert_identical(resumed, whole)


def test_a_deep_queue_does_not_open_the_whole_map(monkeypatch):
    loaded = study("open_air", town(75), photons=64)
    usual, step, open_cells = mcpt.run(loaded)["mcpt"], Scheduler.step, []

    def counting(scheduler):
        open_cells.append(sum(job.size for job in scheduler._active))
        return step(scheduler)

    monkeypatch.setattr(Scheduler, "step", counting)
    monkeypatch.setattr("mcpt.runtime.scheduling._OPEN_POINTS_EACH", 1000)
    monkeypatch.setattr(Threads, "tasks_each", Cluster.tasks_each)
    assert_identical(mcpt.run(loaded, threads=1)["mcpt"], usual)
    assert 0 < max(open_cells) < np.sum(usual["status"] == "done") / 2


def test_finished_cells_are_freed_without_the_garbage_collector():
    loaded = study("open_air", town(60), photons=64)
    mcpt.run(loaded)  # compiling leaves cycles of its own
    gc.collect()
    gc.disable()
    try:
        mcpt.run(loaded)
        assert not [held for held in gc.get_objects() if type(held) is TraceJob]
    finally:
        gc.enable()


def test_a_large_file_is_small_and_opens_everywhere():
    result = mcpt.run(study("open_air", town(101), photons=64), "out.h5")
    assert Path("out.h5").stat().st_size < 500 * 101**2
    assert_identical(mcpt.read("out.h5")["mcpt"], result["mcpt"])
    with xarray.open_dataset("out.h5", group="mcpt") as data, h5py.File("out.h5") as file:
        assert (data.note.values == result["mcpt"]["note"]).all()
        assert (file["mcpt/status"].asstr()[()] == result["mcpt"]["status"]).all()
        np.testing.assert_array_equal(data.gain_by_order, result["mcpt"]["gain_by_order"])
    more = mcpt.run(study("open_air", town(101), photons=128), "out.h5", resume=True)["mcpt"]
    assert set(more["photons"][more["status"] == "done"]) == {128}
    with pytest.raises(mcpt.InputError, match=r"ground\.surface\.reflectance differs"):
        mcpt.run(
            study("open_air", town(101, ground={"surface": {"reflectance": 0.4}})), "out.h5", resume=True
        )


@pytest.mark.parametrize("fate", ["kept", "deleted", "changed"])
def test_a_save_takes_only_sound_chunks_from_the_last(monkeypatch, fate):
    result, path, compressed = mcpt.run(study("open_air", town(101), photons=64)), Path("out.h5"), []
    with Output(path, may_exist=False) as output:
        output.write(result)
        if fate == "deleted":
            path.unlink()
        elif fate == "changed":
            path.write_bytes(path.read_bytes()[::-1])
        compress = chunks._compressed
        monkeypatch.setattr(chunks, "_compressed", lambda chunk: compressed.append(chunk) or compress(chunk))
        result["mcpt"]["gain"][0, 0] *= 2
        output.write(result)
    assert (len(compressed) == 1) == (fate == "kept")
    assert_identical(mcpt.read(path)["mcpt"], result["mcpt"])


def test_a_large_map_that_is_under_way_can_be_drawn(monkeypatch, command):
    step, steps = Scheduler.step, iter(range(999))
    monkeypatch.setattr(Scheduler, "step", lambda scheduler: next(steps) < 12 and step(scheduler))
    result = mcpt.run(study("open_air", town(101), photons=64), "out.h5")
    assert np.isnan(result["geometry"]["range_m"]).any()
    assert [command("plot", "out.h5", "-o", name)[0] for name in ("a.png", "a.tif")] == [0, 0]


def test_a_terminal_gets_a_summary_and_a_pipe_the_table(monkeypatch, command):
    Path("map.yaml").write_text(
        study("open_air", town(24, link=LINK | {"bit_rate_bps": 2e4}), photons=500).config
    )
    _, table, messages = command("run", "map.yaml")
    assert len(table.splitlines()) == 24**2 + 1
    assert messages.count("as is usual in a map") == 1 and "move one" not in messages
    cells = mcpt.read("map.h5")["mcpt"]
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    summary = command("show", "map.h5")[1]
    closes = np.mean(cells["ber_ook"][cells["status"] == "done"] <= 1e-3)
    assert 0 < closes < 1 and f"closes at {np.floor(1000 * closes) / 10:g} %" in summary
    assert f"from {np.nanmin(cells['path_loss_db']):.1f} to" in summary and len(summary.splitlines()) < 10
