"""Sites as they are downloaded or being edited: patterns, tiles, archives, units and datums."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pyproj
import pytest
import rasterio
from helpers import MATT, error_of, saved, study
from site_formats import ORIGIN, write_footprints, zipped

import mcpt
from mcpt.config import patterns
from mcpt.model.points import Origin
from mcpt.readers import projection

SHEDS = np.array([[[10.0, 40, 0], [20, 50, 25]], [[40, 40, 0], [50, 50, 9]]])
NAMES = ["t/a.obj", "t/B.OBJ", "t/a.mtl", "t/x/c.obj", "t/x/y/d.obj", "t/[1].obj"]


@pytest.mark.parametrize(
    ("pattern", "fitting"),
    [
        ("t/*.obj", ["t/B.OBJ", "t/[1].obj", "t/a.obj"]),
        ("t\\?.*", ["t/B.OBJ", "t/a.obj"]),
        ("t/**/?.obj", ["t/B.OBJ", "t/a.obj", "t/x/c.obj", "t/x/y/d.obj"]),
        ("t/x/**", ["t/x/c.obj", "t/x/y/d.obj"]),
        ("t/[1]*", ["t/[1].obj"]),
    ],
)
def test_a_pattern_fits_the_same_on_disk_and_in_a_result(pattern, fitting):
    for name in NAMES:
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).touch()
    assert patterns.on_disk(pattern, Path()) == patterns.fitting(pattern, NAMES) == fitting


def raster(name, height, crs="EPSG:6347", unit=None, cell=20):
    transform = rasterio.Affine(cell, 0, 585_000, 0, -cell, 4_512_000)
    with rasterio.open(name, "w", "GTiff", 40, 40, 1, crs, transform, "float32") as file:
        file.write(np.full((1, 40, 40), height, "float32"))
        file.units = (unit,)
    return str(Path(name).resolve())


def on_terrain(file, **keys):
    ground = {"elevation_file": file, "surface": MATT, **keys}
    standing = {f"{role}.above_ground": True for role in ("transmitter", "receiver")}
    return study(
        "open_air",
        {"origin": {"longitude_deg": -73.988, "latitude_deg": 40.751}, "ground": ground} | standing,
    )


def level(loaded):
    return float(loaded.sweep.point(0).scene.site.terrain.heights.mean())


@pytest.mark.parametrize(
    ("stated", "keys", "metres"),
    [
        ({}, {"crs": "EPSG:6347+6360"}, 30.48),
        ({"crs": "EPSG:6347+6360"}, {}, 30.48),
        ({"crs": "EPSG:6347+5703"}, {}, 100),
        ({"unit": "decimetre"}, {}, 10),
        ({"unit": "US survey foot"}, {}, 30.48),
    ],
)
def test_the_unit_of_elevations_is_read(stated, keys, metres):
    loaded = on_terrain(raster("dem.tif", 100, **stated), **keys)
    assert level(loaded) == pytest.approx(metres, rel=1e-5) and not loaded.warnings


def test_tiles_that_differ_are_named():
    first, second = raster("dem.tif", 100), raster("dsm.tif", 125)
    listed = on_terrain([second, first])
    assert level(listed) == 125 and "the first is used" in listed.warnings[0]
    archive = saved("both.zip", zipped({name: Path(name).read_bytes() for name in ("dem.tif", "dsm.tif")}))
    with pytest.raises(mcpt.InputError, match=r"dem\.tif and .*dsm\.tif overlap.*set layer"):
        on_terrain(archive)
    assert level(on_terrain(archive, layer="dem")) == 100
    with pytest.raises(mcpt.InputError, match=r"fine\.tif and .*dem\.tif differ in cell size"):
        on_terrain([first, raster("fine.tif", 100, cell=10)])
    with pytest.raises(mcpt.InputError, match=r"cut\.tif: is a damaged raster"):
        on_terrain([first, saved("cut.tif", Path(first).read_bytes()[:20])])
    with pytest.raises(mcpt.InputError, match=r"'percent'.*elevation_unit"):
        on_terrain(raster("slope.tif", 3, unit="percent"))


def test_a_datum_is_shifted_without_the_network(monkeypatch):
    states, from_crs = [], pyproj.Transformer.from_crs

    def watched(*arguments, **options):
        states.append(pyproj.network.is_network_enabled())
        assert not states[-1]
        return from_crs(*arguments, **options)

    monkeypatch.setattr(pyproj.Transformer, "from_crs", watched)
    pyproj.network.set_network_enabled(True)
    try:
        place = projection.on_plane(
            np.array([[530_000.0, 180_000]]), "EPSG:27700", Origin(-0.12835, 51.50399)
        )
        assert not projection.doubts_about("EPSG:27700")
        assert pyproj.network.is_network_enabled()
    finally:
        pyproj.network.set_network_enabled(False)
    assert states and np.abs(place).max() < 5
    assert "no shift from its datum" in projection.doubts_about("+proj=utm +zone=32 +ellps=intl")[0]


def tops(file):
    entry = {"shape": "footprints", "file": file, "surface": MATT}
    site = study("open_air", {"origin": ORIGIN, "obstacles": [entry]}).sweep.point(0).scene.site
    return [prism.top for prism in site.prisms]


def test_a_geopackage_that_is_being_edited():
    file = write_footprints("site.gpkg", SHEDS, "m", 4326)["file"]
    with closing(sqlite3.connect(file)) as editor:
        ((table,),) = editor.execute("SELECT table_name FROM gpkg_contents").fetchall()
        editor.execute("PRAGMA journal_mode=WAL")
        editor.execute(f'DELETE FROM "{table}" WHERE height < 10')
        editor.execute("CREATE VIRTUAL TABLE [an index]\n  USING rtree (id,\n minx, maxx)")
        editor.commit()
        assert tops(file) == [25]
        assert tops(shutil.copy(file, Path("alone.gpkg").resolve()).as_posix()) == [25, 9]
    assert tops(file) == [25]


def mesh_of(name, contents, **keys):
    entry = {"shape": "mesh", "file": saved(name, contents), "surface": MATT, **keys}
    return study("open_air", {"obstacles": [entry]}).sweep.point(0).scene.site.meshes[0]


def test_the_comments_and_names_of_an_obj():
    text = "# from C:\\models\\\nv 10 0 0\nv 20 0 0\nv 20 9 0\nv 10 9 \\\n 0\n"
    text += "usemtl Material #25\nf 1 2 3\nusemtl Material #26\nf 1 3 4 # last\n"
    mesh = mesh_of("a.obj", text, surfaces={"Material #25": {"reflectance": 0.9}})
    assert mesh.corners[0].tolist() == [[10, 0, 0], [20, 0, 0], [20, 9, 0]] and len(mesh.corners) == 2
    assert len(set(mesh.surface_numbers.tolist())) == 2


@pytest.mark.parametrize(
    ("name", "encoding"), [("T\u00fcr", "cp1252"), ("\u5899", "gbk"), ("wall", "utf-16")]
)
def test_a_text_stl_in_any_encoding(name, encoding):
    corners = "".join(f"vertex {x} {y} 0\n" for x, y in ((10, 0), (20, 0), (20, 9)))
    text = f"solid {name}\nfacet  normal 0 0 1\nouter loop\n{corners}endloop\nendfacet\nendsolid {name}\n"
    assert mesh_of("a.stl", text.encode(encoding)).corners.tolist() == [[[10, 0, 0], [20, 0, 0], [20, 9, 0]]]


def test_a_property_that_is_named_has_to_exist():
    entry = write_footprints("site.geojson", SHEDS, "m", 4326) | {"ground_property": "grund", "surface": MATT}
    assert "has no property 'grund'" in error_of("open_air", {"origin": ORIGIN, "obstacles": [entry]})
