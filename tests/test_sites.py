"""Polygons and GeoJSON."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import MATT, REFERENCE, assert_identical, assert_same_gain, box, study, trace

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
def test_a_concave_polygon_is_its_two_wings(step):
    outline = [[-30, 20], [-20, 20], [-20, 70], [10, 70], [10, 80], [-30, 80]][::step]
    wings = [box((-30, -20), (20, 80), (0, 30)), box((-25, 10), (70, 80), (0, 30))]
    whole = trace("open_air", {"obstacles": [polygon(outline)]}, photons=2e6)
    assert_same_gain(whole, trace("open_air", {"obstacles": wings}, photons=2e6, seed=2))


def test_a_crossed_outline_is_refused():
    with pytest.raises(mcpt.InputError, match="vertices_m: not a valid footprint"):
        study("open_air", {"obstacles": [polygon([[5, 5], [9, 9], [9, 5], [5, 9]])]})


def test_geojson_lands_where_it_should_and_is_stored():
    site = from_geojson([feature([COURT, [SHED]], height="30 m")])
    court, shed = site.points[0].scene.site.prisms
    np.testing.assert_allclose(
        np.sort(np.vstack(court.rings), axis=0), np.sort(np.vstack(COURT), axis=0), atol=2e-3
    )
    assert shed.top == 30
    result = mcpt.run(site, "out.h5")["mcpt"]
    assert_same_gain(result, trace("open_air", {"obstacles": [polygon(*COURT), polygon(SHED)]}, seed=2))
    Path("site.geojson").unlink()
    assert_identical(result, mcpt.run(mcpt.load("out.h5"))["mcpt"])


def test_a_default_height():
    assert from_geojson([feature([[SHED]])], default_height_m=7).points[0].scene.site.prisms[0].top == 7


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
    ],
)
def test_bad_geojson_names_the_cause(features, keys, message):
    with pytest.raises(mcpt.InputError, match=message):
        from_geojson(features, **keys)


def test_a_courtyard_is_outside_and_a_wing_is_skipped():
    overrides = {
        "obstacles": [polygon(*COURT)],
        "receiver.position_m.1": 50,
        "sweep": {"receiver.position_m.0": [-55, -35]},
    }
    result = mcpt.run(mcpt.load(REFERENCE / "open_air.yaml", overrides | {"mcpt.photons": 1e5}))["mcpt"]
    assert list(result["status"]) == ["skipped", "done"]
    assert np.isnan(result["gain"][0]) and result["gain"][1] > 0
