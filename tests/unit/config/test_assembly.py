"""The site that was meant: from every format, from many files, and with a word where its parts do not fit."""

import io
import json
from pathlib import Path

import numpy as np
import pytest
import rasterio
from helpers import MATT, box, error_of, saved, study
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from site_formats import (
    MAP_FORMATS,
    MESH_FORMATS,
    ORIGIN,
    UNIT_WORDS,
    gltf,
    obj,
    polygons,
    write_footprints,
    write_mesh,
    zipped,
)

import mcpt
from mcpt.model.meshes import area_vectors

SHED = np.array([[10.0, 40, 0], [20, 50, 25]])
STANDING = {f"{role}.above_ground": True for role in ("transmitter", "receiver")}
in_one_folder = settings(max_examples=12, suppress_health_check=[HealthCheck.function_scoped_fixture])


def random_boxes(seed):
    rng = np.random.default_rng(seed)
    lows = np.column_stack(
        [20 + 40 * np.arange(4) + rng.uniform(0, 9, 4), rng.uniform(-50, 150, 4), np.zeros(4)]
    )
    return np.stack([lows, lows + rng.uniform(3, 25, (4, 3))], axis=1)


def site_of(overrides):
    loaded = study("open_air", overrides)
    assert not loaded.warnings
    return loaded.sweep.point(0).scene.site


@in_one_folder
@given(st.integers(0, 2**32), st.sampled_from(list(UNIT_WORDS)), st.sampled_from("yz"))
def test_every_mesh_format_gives_the_same_solids(seed, unit, up):
    boxes = random_boxes(seed)
    sizes = boxes[:, 1] - boxes[:, 0]
    for name in MESH_FORMATS:
        (mesh,) = site_of({"obstacles": [write_mesh(name, boxes, unit, up) | {"surface": MATT}]}).meshes
        owners = np.searchsorted(boxes[:, 1, 0] + 1, mesh.corners[:, 0, 0])
        found = [
            (own.min(axis=(0, 1)), own.max(axis=(0, 1)))
            for n in range(4)
            for own in [mesh.corners[owners == n]]
        ]
        np.testing.assert_allclose(found, boxes, atol=1e-3, err_msg=name)
        areas = np.bincount(owners, np.linalg.norm(area_vectors(mesh.corners), axis=1) / 2)
        np.testing.assert_allclose(
            areas, 2 * (sizes * np.roll(sizes, 1, axis=1)).sum(axis=1), rtol=1e-4, err_msg=name
        )


@in_one_folder
@given(st.integers(0, 2**32), st.sampled_from(["m", "ft", "cm"]), st.sampled_from([4326, 32632, 3857]))
def test_every_map_format_gives_the_same_solids(seed, unit, code):
    boxes = random_boxes(seed)
    for name in MAP_FORMATS:
        site = site_of(
            {"origin": ORIGIN, "obstacles": [write_footprints(name, boxes, unit, code) | {"surface": MATT}]}
        )
        found = sorted(
            [[*p.rings[0].min(axis=0), p.base], [*p.rings[0].max(axis=0), p.top]] for p in site.prisms
        )
        np.testing.assert_allclose(found, boxes, atol=1e-3, err_msg=name)


def grid(heights, west=-100, south=-100, cell=50):
    rows, columns = heights.shape
    head = f"ncols {columns}\nnrows {rows}\nxllcorner {west}\nyllcorner {south}\ncellsize {cell}\n"
    return head + "\n".join(" ".join(map(str, row)) for row in heights.tolist())


def terrain(heights, **place):
    return STANDING | {"ground": {"elevation_file": saved("a.asc", grid(heights, **place)), "surface": MATT}}


def mesh(boxes, name="a.obj", remark="", **keys):
    return {"shape": "mesh", "file": saved(name, obj(*polygons(boxes), remark)), "surface": MATT} | keys


@pytest.mark.parametrize("names", ["tile_*.asc", ["tile_east.asc", "tile_west.asc"], "tiles.zip"])
@pytest.mark.compiles
def test_tiles_make_one_terrain_and_are_stored(names):
    heights = np.random.default_rng(0).uniform(0, 9, (6, 6))
    whole = site_of(terrain(heights)).terrain.vertices(range(6), range(6))
    tiles = {"tile_west.asc": grid(heights[:, :2]), "tile_east.asc": grid(heights[:, 2:], west=0)}
    for name, contents in (
        tiles | {"tiles.zip": zipped({f"dem/{n}": text for n, text in tiles.items()})}
    ).items():
        saved(name, contents)
    Path("link.yaml").write_text(study("open_air", terrain(heights)).config)
    mcpt.run(mcpt.load("link.yaml", {"ground.elevation_file": names, "mcpt.photons": 10}), "out.h5")
    for name in (*tiles, "tiles.zip"):
        Path(name).unlink()
    np.testing.assert_allclose(
        mcpt.load("out.h5").sweep.point(0).scene.site.terrain.vertices(range(6), range(6)), whole, atol=1e-9
    )


def test_tiles_of_different_grids_are_refused():
    files = [saved("a.asc", grid(np.zeros((6, 6)))), saved("b.asc", grid(np.zeros((6, 6)), cell=30))]
    assert "differ in cell size" in error_of(
        "open_air", {"ground": {"elevation_file": files, "surface": MATT}}
    )


@pytest.mark.filterwarnings("ignore:Dataset has no geotransform")
def test_an_auxiliary_file_places_a_raster():
    with rasterio.open("a.tif", "w", driver="GTiff", width=6, height=6, count=1, dtype="float32") as file:
        file.write(np.full((1, 6, 6), 10, np.float32))
    band = '<PAMRasterBand band="1"><UnitType>ft</UnitType></PAMRasterBand>'
    saved(
        "a.tif.aux.xml",
        f"<PAMDataset><GeoTransform>-100, 50, 0, 200, 0, -50</GeoTransform>{band}</PAMDataset>",
    )
    site = site_of(STANDING | {"ground": {"elevation_file": str(Path("a.tif").resolve()), "surface": MATT}})
    np.testing.assert_allclose(site.terrain.box, [(-75, -75, 3.048), (175, 175, 3.048)])


def test_many_meshes_are_one_obstacle_whose_files_name_its_parts():
    mesh([SHED], "part_shed.obj")
    entry = mesh(
        [SHED + np.array([30, 0, 0])], "part_glass.obj", surfaces={"part_glass": {"reflectance": 0.1}}
    )
    scene = (
        study("open_air", {"obstacles": [entry | {"file": str(Path.cwd() / "part_*.obj")}]})
        .sweep.point(0)
        .scene
    )
    (found,) = scene.site.meshes
    is_glass = np.array([scene.surfaces[number].reflectance == 0.1 for number in found.surface_numbers])
    assert (is_glass == (found.corners[:, 0, 0] > 30)).all() and len(is_glass) == 24
    assert "no file has such a name" in error_of("open_air", {"obstacles": [entry | {"file": "none_*.obj"}]})


def with_spike():
    heights = np.zeros((30, 30))
    heights[7, 9] = 300
    return terrain(heights, cell=10)


GROUND = {"ground": {"surface": MATT}}
ELSEWHERE = {"longitude_deg": 9.001, "latitude_deg": 48}
SLAB = np.array([[-99.0, -99, 11], [99, 199, 12]])
MISFITS = {
    "floats 300 m": lambda: GROUND | {"obstacles": [mesh([SHED + np.array([0, 0, 300])])]},
    "is buried": lambda: GROUND | {"obstacles": [mesh([SHED], offset_m=[0, 0, -40])]},
    "1 obstacle buried": lambda: GROUND | {"obstacles": [box((5, 9), (5, 9), (-9, -1))]},
    "as if y were up": lambda: {"obstacles": [mesh([np.array([[10.0, 0, -9], [20, 30, 9]])])]},
    "under a mesh, with nothing beneath": lambda: {"obstacles": [mesh([SLAB])]},
    "counts from the ground at z = 0": lambda: GROUND | STANDING | {"obstacles": [mesh([SLAB], base_m=0)]},
    "above_ground: has no effect": lambda: STANDING,
    "1 spike": with_spike,
    "pressure_hpa, to about 795": lambda: (
        terrain(np.full((6, 6), 2000.0)) | {"atmosphere": {"wavelength_nm": 265}}
    ),
    "differs from origin": lambda: {
        "origin": ELSEWHERE,
        "obstacles": [write_footprints("a.geojson", [SHED], "m", 4326) | {"origin": ORIGIN, "surface": MATT}],
    },
    "layer has no effect": lambda: {
        "origin": ORIGIN,
        "obstacles": [write_footprints("a.geojson", [SHED], "m", 4326) | {"layer": "roofs", "surface": MATT}],
    },
}


@pytest.mark.parametrize("warning", MISFITS)
def test_parts_that_do_not_fit_are_warned_of(warning):
    assert warning in study("open_air", MISFITS[warning]()).warnings[0]


def test_check_gives_an_account(command):
    entry = mesh([np.array([[-9.0, -9, 0], [9, 9, 10]])], remark="units: feet")
    Path("a.yaml").write_text(
        study("open_air", GROUND | {"obstacles": [entry], "receiver.position_m.2": 4}).config
    )
    printed = command("check", "a.yaml")[1]
    assert "in ft (as the file states), z up (by default)" in printed
    assert f"the receiver is 0.952 m above {entry['file'][:20]}" in printed
    assert "the transmitter is 0 m above the ground" in printed


@pytest.mark.parametrize(
    ("name", "contents", "message"),
    [
        ("a.gltf", json.dumps({"extensionsRequired": ["EXT_splines"]}), "needs EXT_splines"),
        ("a.obj", "v 0 0 0\ncstype bspline\nsurf 0 1 0 1 1", "NURBS"),
        ("a.ply", "ply\nformat ascii 1.0\nelement tristrips 1\nend_header\n", "tristrips"),
    ],
)
def test_what_is_not_read_is_refused_by_name(name, contents, message):
    entry = {"shape": "mesh", "file": saved(name, contents), "surface": MATT}
    assert message in error_of("open_air", {"obstacles": [entry]})


def test_lines_in_a_gltf_are_counted():
    document = json.loads(gltf(*polygons([SHED]), 6))
    document["meshes"][0]["primitives"][0]["mode"] = 1
    entry = {"shape": "mesh", "file": saved("a.gltf", json.dumps(document)), "surface": MATT}
    assert "1 part of points or lines" in study("open_air", {"obstacles": [entry]}).warnings[0]


def by_numpy():
    text = io.StringIO()
    np.savetxt(text, [[50, 96.5], [1200, 110]], header="range_m measured_path_loss_db")
    return text.getvalue()


LOGS = {
    "NumPy": by_numpy,
    "a # in cells": lambda: (
        "Run #,LED,range_m,measured_path_loss_db\n#1,LED #2,50,96.5\n#2,LED #3,1200,110\n"
    ),
    "a row left out": lambda: "range_m,measured_path_loss_db\n50,96.5 # dry\n#70,99\n1200,110\n",
    "a logger": lambda: (
        "Gain;3\nStart;12:00\n# by hand\nNo.;Range (m);Measured path loss (dB)\n1;50;96,5\n2;1.200;110\n"
    ),
}


@pytest.mark.parametrize("form", LOGS)
@pytest.mark.compiles
def test_a_trial_log(form):
    overrides = {
        "transmitter.position_m.1": "range_m",
        "sweep": {"trial": {"file": saved("a.csv", LOGS[form]())}},
    }
    trial = mcpt.run(study("open_air", overrides, photons=1))["trial"]
    assert (trial["range_m"].tolist(), trial["measured_path_loss_db"].tolist()) == ([50, 1200], [96.5, 110])


@pytest.mark.parametrize(
    ("log", "message"),
    [
        ("Distance,Loss\n50,96\n", "line 1 ('Distance Loss') names none"),
        ("range_m;label\n300;a\n1.200;b\n", "thousands"),
        (
            "range_m,measured_path_loss_db\n50,96\n80,#DIV/0!\n",
            "measured_path_loss_db has no plain number in line 3",
        ),
    ],
)
def test_one_fault_in_a_log_gives_one_message(log, message):
    said = error_of(
        "open_air", {"transmitter.position_m.1": "range_m", "sweep": {"trial": {"file": saved("a.csv", log)}}}
    )
    assert message in said and "\n" not in said


@pytest.mark.compiles
def test_a_geotiff_refuses_uneven_steps_along_its_finer_axis(command):
    sweep = {"receiver.position_m.0": [0, 1, 3], "receiver.position_m.1": [-500, -250, 0]}
    mcpt.run(study("open_air", {"sweep": sweep}, photons=100), "map.h5")
    status, _, said = command("plot", "map.h5", "-o", "map.tif")
    assert (status, "even steps" in said) == (2, True)
