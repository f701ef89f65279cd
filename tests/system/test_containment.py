"""A received file opens no connection, reads no other file, and cannot exhaust the memory."""

import json
import socket
import sqlite3
import struct
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import MATT, error_of, saved, study
from site_formats import ORIGIN, gltf, polygons, write_footprints, zipped

import mcpt

SHED = np.array([[10.0, 40, 0], [20, 50, 25]])
CANARY = b"angle_deg,intensity\n0,1\n10,0.5\n20,0\n"


@pytest.fixture
def address(monkeypatch):
    """Of a server on this machine, which nothing may call."""
    monkeypatch.setenv("GDAL_HTTP_TIMEOUT", "2")
    with socket.create_server(("127.0.0.1", 0)) as server:
        yield f"http://127.0.0.1:{server.getsockname()[1]}/x"
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


def footprints(name, contents):
    return {
        "origin": ORIGIN,
        "obstacles": [{"shape": "footprints", "file": saved(name, contents), "surface": MATT}],
    }


def virtual_layer(source):
    layer = f"<OGRVRTLayer name='a'><SrcDataSource>{source}</SrcDataSource></OGRVRTLayer>"
    return f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>".encode()


DISGUISES = {
    "a.zip": lambda text: zipped({"a.shp": text}),
    "inner.zip": lambda text: zipped({"a.vrt": text}),
    "a.gpkg": lambda text: b"SQLite format 3" + text,
    "a.fgb": lambda text: b"fgb\x03" + text,
}


@pytest.mark.parametrize("name", DISGUISES)
def test_a_virtual_layer_in_disguise_is_refused(name, address):
    private = write_footprints("a.geojson", [SHED], "m", 4326)["file"]
    for source in private, f"/vsicurl/{address}.geojson":
        assert name in error_of("open_air", footprints(name, DISGUISES[name](virtual_layer(source))))


def test_a_linked_coordinate_system_is_not_followed(address):
    collection = json.loads(Path(write_footprints("a.geojson", [SHED], "m", 4326)["file"]).read_text())
    collection |= {
        "geometryType": "esriGeometryPolygon",
        "crs": {"type": "link", "properties": {"href": address}},
    }
    assert "is a link" in error_of("open_air", footprints("b.geojson", json.dumps(collection)))


@pytest.mark.parametrize(
    "system",
    ["+init=/private/grid:1", r"+proj=longlat +nadgrids=C:\private.gsb", "+proj=longlat +nadgrids={}"],
)
def test_a_coordinate_system_names_no_file(system, address):
    collection = json.loads(Path(write_footprints("a.geojson", [SHED], "m", 4326)["file"]).read_text())
    collection["crs"] = {"properties": {"name": system.format(address)}}
    assert "names another file" in error_of("open_air", footprints("b.geojson", json.dumps(collection)))


def test_a_geopackage_has_no_table_that_stands_for_a_file():
    path = Path(write_footprints("a.gpkg", [SHED], "m", 4326)["file"])
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("PRAGMA writable_schema = ON")
        definition = "CREATE VIRTUAL TABLE b USING VirtualOGR('private.csv')"
        database.execute("INSERT INTO sqlite_master VALUES ('table', 'b', 'b', 0, ?)", [definition])
    assert "virtual table" in error_of("open_air", footprints("a.gpkg", path.read_bytes()))


def gltf_study(**changes):
    Path("site").mkdir(exist_ok=True)
    document = json.loads(gltf(*polygons([SHED]), 6)) | changes
    return study(
        "open_air",
        {
            "obstacles": [
                {"shape": "mesh", "file": saved("site/a.gltf", json.dumps(document)), "surface": MATT}
            ]
        },
    )


def test_a_gltf_opens_no_picture():
    Path("site").mkdir()
    saved("site/notes.txt", CANARY)
    assert (
        CANARY not in gltf_study(images=[{"uri": "notes.txt"}], textures=[{"source": 0}]).sweep.files.values()
    )


@pytest.mark.parametrize(
    "uri", ["notes.txt", "../private.bin", "..\\private.bin", "%2e%2e/private.bin", "{}", "C:private.bin"]
)
def test_a_gltfs_buffer_is_its_own(uri):
    Path("site").mkdir()
    for name in "site/notes.txt", "site/C:private.bin", "private.bin":
        private = saved(name, CANARY * 99)
    with pytest.raises(mcpt.InputError, match="beside it"):
        gltf_study(buffers=[{"uri": uri.format(private)}])


@pytest.fixture
def result():
    keys = {
        "pattern": "measured",
        "half_angle_deg": None,
        "pattern_file": saved("led.csv", CANARY + b"30,0\n"),
    }
    mcpt.run(
        study("open_air", {f"transmitter.{key}": value for key, value in keys.items()}, photons=10), "a.h5"
    )
    with h5py.File("a.h5", "r+") as file:
        yield file


@pytest.mark.parametrize("kind", ["storage", "link", "virtual"])
def test_a_result_keeps_no_data_in_another_file(kind, result):
    name = result["files/file0"].attrs["path"]
    del result["files/file0"]
    with h5py.File("private.h5", "w") as private:
        private["data"] = np.frombuffer(CANARY, np.uint8)
        private["data"].attrs["path"] = name
    if kind == "link":
        result["files/file0"] = h5py.ExternalLink("private.h5", "data")
    elif kind == "storage":
        external = [(saved("private.csv", CANARY), 0, len(CANARY))]
        result.create_dataset("files/file0", (len(CANARY),), np.uint8, external=external).attrs["path"] = name
    else:
        layout = h5py.VirtualLayout((len(CANARY),), np.uint8)
        layout[:] = h5py.VirtualSource("private.h5", "data", (len(CANARY),))
        result.create_virtual_dataset("files/file0", layout).attrs["path"] = name
    result.close()
    with pytest.raises(mcpt.InputError, match="which no result"):
        mcpt.load("a.h5")


@pytest.mark.parametrize("name", ["private.csv", "priv*.csv"])
def test_a_result_reads_a_file_that_it_lacks_only_if_the_user_names_it(name, result):
    private = saved("private.csv", CANARY)
    result.attrs["config"] = result.attrs["config"].replace("led.csv", name)
    result.close()
    with pytest.raises(mcpt.InputError, match=r"not stored|no file has"):
        mcpt.load("a.h5")
    assert CANARY in mcpt.load("a.h5", {"transmitter.pattern_file": private}).sweep.files.values()


def many_copies():
    document = json.loads(gltf(*polygons([SHED + step for step in range(300)]), 6))
    return {"shape": "mesh", "file": saved("a.gltf", json.dumps(document | {"nodes": [{"mesh": 0}] * 2000}))}


def one_shape_many_times():
    """The index lists the same polygon of 100,000 corners again and again."""
    keys, corners, copies = write_footprints("a.shp", [SHED], "m", 4326), 100_000, 5000
    head = Path("a.shp").read_bytes()[:100]
    shape = struct.pack("<i4d3i", 5, 0, 0, 1, 1, 1, corners, 0) + bytes(16 * corners)
    saved("a.shp", head + struct.pack(">2i", 1, len(shape) // 2) + shape)
    saved("a.shx", head + struct.pack(">2i", 50, len(shape) // 2) * copies)
    return keys


def packed_tightly():
    return {"shape": "footprints", "file": saved("a.zip", zipped({"a.shp": bytes(300 * 2**20)}))}


@pytest.mark.parametrize("entry", [many_copies, one_shape_many_times, packed_tightly])
def test_limits_come_before_expansion(entry):
    pytest.importorskip("resource")
    config = study("open_air").config + f"origin: {ORIGIN}\n"
    setting = "obstacles=" + json.dumps([entry() | {"surface": MATT}])
    capped = (
        "import resource as r, sys; r.setrlimit(r.RLIMIT_DATA, (2**31,) * 2); from mcpt.cli import main; "
    )
    command = [
        sys.executable,
        "-c",
        capped + "sys.exit(main())",
        "check",
        saved("a.yaml", config),
        "--set",
        setting,
    ]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, "the limit of" in done.stderr) == (2, True), done.stderr
