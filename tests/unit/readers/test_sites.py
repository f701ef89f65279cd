"""Polygons and GeoJSON."""

import json
import math
import sys
from pathlib import Path

import numpy as np
import pyogrio.raw
import pyproj
import pytest
import shapely.geometry
from helpers import DATA, MATT, REFERENCE, assert_identical, assert_same_gain, box, study, trace

import mcpt

# A degree on WGS 84 at 45 degrees north, in metres.
EAST, NORTH = 78_846.8, 111_131.8
COURT = [[-60, 20], [-10, 20], [-10, 80], [-60, 80]], [[-50, 30], [-20, 30], [-20, 70], [-50, 70]]
SHED = [[10, 40], [20, 40], [20, 60]]


def feature(polygons, **properties):
    rings = [
        [[[7 + x / EAST, 45 + y / NORTH] for x, y in [*ring, ring[0]]] for ring in polygon]
        for polygon in polygons
    ]
    return {
        "type": "Feature",
        "properties": properties,
        "geometry": {"type": "MultiPolygon", "coordinates": rings},
    }


def from_geojson(features, **keys):
    text = (
        features
        if isinstance(features, str)
        else json.dumps({"type": "FeatureCollection", "features": features})
    )
    Path("site.geojson").write_text(text)
    entry = {"shape": "geojson", "file": Path("site.geojson").resolve(), "surface": MATT}
    return study(
        "open_air", {"obstacles": [entry | {"origin": {"longitude_deg": 7, "latitude_deg": 45}} | keys]}
    )


def polygon(outline, *holes):
    return {
        "shape": "polygon",
        "vertices_m": outline,
        "holes_m": list(holes),
        "height_m": 30,
        "surface": MATT,
    }


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.compiles
def test_a_concave_polygon_is_its_two_wings(step):
    outline = [[-30, 20], [-20, 20], [-20, 70], [10, 70], [10, 80], [-30, 80]][::step]
    wings = [box((-30, -20), (20, 80), (0, 30)), box((-25, 10), (70, 80), (0, 30))]
    whole = trace("open_air", {"obstacles": [polygon(outline)]}, photons=2e6)
    assert_same_gain(whole, trace("open_air", {"obstacles": wings}, photons=2e6, seed=2))


def test_a_crossed_outline_is_refused():
    with pytest.raises(mcpt.InputError, match="vertices_m: not a valid footprint"):
        study("open_air", {"obstacles": [polygon([[5, 5], [9, 9], [9, 5], [5, 9]])]})


@pytest.mark.compiles
def test_geojson_lands_where_it_should_and_is_stored():
    site = from_geojson([feature([COURT, [SHED]], height="30 m")])
    court, shed = site.sweep.point(0).scene.site.prisms
    np.testing.assert_allclose(
        np.sort(np.vstack(court.rings), axis=0), np.sort(np.vstack(COURT), axis=0), atol=2e-3
    )
    assert shed.top == 30
    result = mcpt.run(site, "out.h5")["mcpt"]
    assert_same_gain(result, trace("open_air", {"obstacles": [polygon(*COURT), polygon(SHED)]}, seed=2))
    Path("site.geojson").unlink()
    assert_identical(result, mcpt.run(mcpt.load("out.h5"))["mcpt"])


def test_a_default_height():
    assert from_geojson([feature([[SHED]])], default_height_m=7).sweep.point(0).scene.site.prisms[0].top == 7


@pytest.mark.parametrize(
    ("features", "keys", "message"),
    [
        ([feature([[SHED]], name="shed")], {}, r"feature 0 \(shed\): has no 'height'"),
        ([feature([[SHED]], height=-3)], {}, "above 0"),
        ([feature([[SHED]], height=3)], {"origin": {"longitude_deg": 45, "latitude_deg": 7}}, "swapped"),
        ([feature([[np.multiply(SHED, 1e7)]], height=3)], {}, "WGS 84"),
        ([{"type": "Feature", "geometry": {"type": "Point", "coordinates": [7, 45]}}], {}, "no Polygon"),
        ([7], {}, "well-formed"),
        ('{"features": [', {}, "not valid GeoJSON"),
        ('{"elements": []}', {}, "Overpass"),
        ("<kml></kml>", {}, "KML"),
        ([feature([[SHED]], height=3)], {"origin": None}, "needs origin"),
    ],
)
def test_bad_geojson_names_the_cause(features, keys, message):
    with pytest.raises(mcpt.InputError, match=message):
        from_geojson(features, **keys)


@pytest.mark.compiles
def test_a_courtyard_is_outside_and_a_wing_is_skipped():
    overrides = {
        "obstacles": [polygon(*COURT)],
        "receiver.position_m.1": 50,
        "sweep": {"receiver.position_m.0": [-55, -35]},
    }
    result = mcpt.run(mcpt.load(REFERENCE / "open_air.yaml", overrides | {"mcpt.photons": 1e5}))["mcpt"]
    assert list(result["status"]) == ["skipped", "done"]
    assert np.isnan(result["gain"][0]) and result["gain"][1] > 0


def prisms_of(study):
    return study.sweep.point(0).scene.site.prisms


@pytest.mark.parametrize(
    ("properties", "keys", "levels"),
    [
        ({"HEIGHT": "12,5"}, {}, (0, 12.5)),
        ({"height": "10'6\""}, {}, (0, 3.2004)),
        ({"height": "20 Feet"}, {}, (0, 6.096)),
        ({"height": "10-12"}, {}, (0, 12)),
        ({"height": 100}, {"height_unit": "ft"}, (0, 30.48)),
        ({"Building:Levels": 4, "building:min_level": "1"}, {"storey_height_m": 3.5}, (3.5, 14)),
        ({"levels": "4"}, {"height_property": "levels"}, (0, 12)),
        ({"height": 9, "tags": {"min_height": "2.5"}}, {"base_m": 1}, (3.5, 10)),
        ({"other_tags": '"height"=>"8","roof:shape"=>"flat"'}, {}, (0, 8)),
        *[
            ({"height": unknown}, {"default_height_m": 7}, (0, 7))
            for unknown in (-1, 0, math.nan, "NaN", "3*4", "pi", True, 9999)
        ],
    ],
)
def test_heights_as_maps_give_them(properties, keys, levels):
    (prism,) = prisms_of(from_geojson([feature([[SHED]], **properties)], **keys))
    assert (prism.base, prism.top) == pytest.approx(levels)


def test_all_that_is_assumed_or_left_out_is_said_at_once():
    far = feature([[SHED]], height=5, id="stray")
    far["geometry"]["coordinates"] = [[[[0, 0], [0, 1e-4], [1e-4, 0], [0, 0]]]]
    study = from_geojson(
        [
            feature([[SHED]], height=5),
            feature([[SHED]], height=9),
            feature([[SHED]], height=20),
            feature([[SHED]], building="yes", osm_id=41),
            feature([[SHED]], height="tall", osm_id=42),
            feature([[SHED]], landuse="grass", building=None, osm_id=43),
            feature([[SHED]], building="no", osm_id=44),
            feature([[[[0, 0], [5, 0], [5, 0]]]], height=5, osm_id=45),
            far,
        ]
    )
    assert [prism.top for prism in prisms_of(study)] == [5, 9, 20, 9, 9]
    said = "\n".join(study.warnings)
    for part in (
        "id 42: 'tall'",
        "2 features tagged as not a building, left out: id 43, id 44",
        "without area, left out: id 45",
        "from the origin, left out: id stray",
        "3 from 'height', 2 assumed to be 9 m (the median",
    ):
        assert part in said


@pytest.mark.parametrize("form", ["site.shp", "site.gpkg", "site.shp.zip", "site.geojson"])
@pytest.mark.compiles
def test_gis_formats_in_a_projected_system_are_read_and_stored(form):
    to_utm = pyproj.Transformer.from_crs(4326, 32632, always_xy=True)
    court = shapely.geometry.shape(feature([COURT])["geometry"])
    shapes = shapely.to_wkb(
        [shapely.transform(court, lambda points: np.column_stack(to_utm.transform(*points.T)))]
    )
    driver = "ESRI Shapefile" if "shp" in form else None
    pyogrio.raw.write(
        form,
        shapes,
        [np.array([30.0])],
        ["HEIGHT"],
        crs="EPSG:32632",
        geometry_type="MultiPolygon",
        driver=driver,
    )
    entry = {"shape": "footprints", "file": Path(form).resolve(), "surface": MATT}
    site = study("open_air", {"obstacles": [entry], "origin": {"longitude_deg": 7, "latitude_deg": 45}})
    (prism,) = prisms_of(site)
    np.testing.assert_allclose(
        np.sort(np.vstack(prism.rings), axis=0), np.sort(np.vstack(COURT), axis=0), atol=2e-3
    )
    assert (prism.top, site.warnings) == (30, ())
    result = mcpt.run(site, "out.h5")["mcpt"]
    for file in Path().glob("site.*"):
        file.unlink()
    assert_identical(result, mcpt.run(mcpt.load("out.h5"))["mcpt"])


def test_a_missing_library_is_named_with_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(mcpt.InputError, match=r"Shapefile.*needs pyogrio.*\[gis\]"):
        mcpt.load(DATA / "inputs" / "shp-cut-character" / "link.yaml")


def test_the_first_releases_district_is_still_bundled():
    entry = {
        "shape": "geojson",
        "file": "example:city.geojson",
        "origin": {"longitude_deg": 10, "latitude_deg": 50},
    }
    assert (
        len(
            prisms_of(
                study(
                    "street",
                    {
                        "obstacles": [entry | {"surface": MATT}],
                        "receiver.position_m.2": 99,
                        "transmitter.position_m.2": 99,
                    },
                )
            )
        )
        > 10
    )
