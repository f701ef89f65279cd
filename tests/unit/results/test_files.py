"""The result file."""

import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray
from helpers import DATA, assert_identical, study

import mcpt
from mcpt.results.hdf5 import FORMAT_VERSION

FORMATS = DATA / "formats"
SWEPT = {
    "sweep": {"transmitter.position_m.1": [50, 100, 150], "transmitter.pattern": ["lambertian", "uniform"]}
}


@pytest.mark.compiles
def test_xarray_opens_a_sweep_with_labels_and_units():
    extras = {"models": ["mcpt", "analytic"], "impulse_response": {"bin_ns": 10, "duration_ns": 900}}
    result = mcpt.run(study("wall", SWEPT | extras), "out.h5")
    for model in result.models:
        with xarray.open_dataset("out.h5", group=model) as data:
            assert data.path_loss_db.dims == tuple(SWEPT["sweep"])
            assert (data.path_loss_db.units, data["transmitter.position_m.1"].units) == ("dB", "m")
            chosen = data.gain.sel({"transmitter.position_m.1": 150, "transmitter.pattern": "uniform"})
            assert chosen == result[model]["gain"][2, 1]
    with xarray.open_dataset("out.h5", group="mcpt") as data:
        assert (data.gain_by_order.dims[-1], data.impulse_response.dims[-1]) == ("order", "time_s")


@pytest.mark.parametrize("overrides", [{}, SWEPT])
@pytest.mark.compiles
def test_a_result_reads_back_and_reruns_from_itself(overrides):
    result = mcpt.run(study("wall", overrides | {"title": "Ünïcode: 紫外", "mcpt.seed": 9}))
    result.save("out.h5")
    again = mcpt.read("out.h5")
    assert (again.title, list(again.points())) == ("Ünïcode: 紫外", list(result.points()))
    assert_identical(result["mcpt"], mcpt.run(mcpt.load("out.h5"))["mcpt"])
    with pytest.raises(mcpt.InputError, match="already exists"):
        result.save("out.h5")


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_every_released_format_opens_whole(version):
    path = FORMATS / f"v{version}.h5"
    result, recorded = mcpt.read(path), json.loads(path.with_suffix(".json").read_text())
    for point, expected in zip(result.points(), recorded["points"], strict=True):
        assert {
            key: {name: point[key][name] for name in entry} for key, entry in expected.items()
        } == expected
    assert mcpt.load(path).coords == {name: labels.tolist() for name, labels in result.coords.items()}


def test_foreign_and_newer_files_are_explained():
    h5py.File("foreign.h5", "w").close()
    shutil.copy(FORMATS / "v1.h5", "newer.h5")
    with h5py.File("newer.h5", "r+") as file:
        file.attrs["format_version"] = 99
    for name, message in (
        ("foreign.h5", "not an mcpt result"),
        ("newer.h5", "upgrade"),
        ("none.h5", "cannot be read"),
    ):
        with pytest.raises(mcpt.InputError, match=message):
            mcpt.read(name)


@pytest.mark.compiles
def test_any_damage_to_a_new_file_is_found():
    mcpt.run(study("wall"), "out.h5")
    data, rng = Path("out.h5").read_bytes(), np.random.default_rng(0)
    flips = [
        data[:at] + bytes([data[at] ^ 1 << at % 8]) + data[at + 1 :]
        for at in [*range(100), *rng.integers(len(data), size=300), *range(len(data) - 60, len(data))]
    ]
    zeroed = [
        data[:at] + bytes(len(data[at : at + 512])) + data[at + 512 :] for at in range(0, len(data), 512)
    ]
    for damaged in {*flips, *zeroed, data[: len(data) // 2], data[:-1], data[:9], data + b"x"} - {data}:
        Path("out.h5").write_bytes(damaged)
        with pytest.raises(mcpt.InputError, match="damaged"):
            mcpt.read("out.h5")


def test_a_damaged_old_file_does_not_hang_the_reader():
    data = bytearray((FORMATS / "v1.h5").read_bytes())
    at = data.index(b"GCOL") + 16
    data[at : at + 512] = bytes(512)
    Path("old.h5").write_bytes(data)
    with pytest.raises(mcpt.InputError, match="damaged"):
        mcpt.read("old.h5")


@pytest.mark.compiles
def test_a_file_that_its_user_has_annotated_still_opens():
    result = mcpt.run(study("wall"), "out.h5")
    with h5py.File("out.h5", "r+") as file:
        file.attrs["remark"] = "for table 2"
    assert mcpt.read("out.h5")["mcpt"]["gain"] == result["mcpt"]["gain"]


@pytest.mark.compiles
def test_the_file_needs_no_more_than_hdf5_1_8():
    mcpt.run(study("wall", SWEPT), "out.h5")
    data = Path("out.h5").read_bytes()
    assert data[8] == 0  # the superblock's version
    assert b"TREE" in data and b"FAHD" not in data  # the chunks' index


@pytest.mark.compiles
def test_a_file_open_in_a_notebook_stays_whole_during_a_rerun():
    first = mcpt.run(study(), "out.h5")
    with h5py.File("out.h5") as notebook:
        second = mcpt.run(study(seed=2), "out.h5", overwrite=True)
        assert notebook["mcpt/gain"][()] == first["mcpt"]["gain"]
        assert mcpt.read("out.h5")["mcpt"]["gain"] == second["mcpt"]["gain"] != first["mcpt"]["gain"]
    assert np.isfinite(first["mcpt"]["gain"])
