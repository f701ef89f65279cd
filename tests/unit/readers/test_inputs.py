"""Inputs modelled on real ones. Each folder has a user's `link.yaml`, and what was meant in `right.yaml`."""

import re

import numpy as np
import pytest
from helpers import DATA, assert_same_gain

import mcpt

INPUTS = DATA / "inputs"
# The path loss that was meant, and what must be said beside it.
READ_RIGHTLY = {
    "esri-json": (104.347, None),
    "geojson-lines": (104.347, None),
    "height-in-feet": (110.499, "read as feet"),
    "ies-file": (102.372, None),
    "led-columns-swapped": (100.093, None),
    "led-positive-db": (100.102, None),
    "levels-only": (112.167, "1 from storeys of 3 m"),
    "min-height": (98.541, None),
    "one-invalid-ring": (104.347, "2 features with an invalid outline, repaired: id way/77, id way/78"),
    "osm-height-spellings": (104.906, r"several values.*feature 2\n.*3 from 'height', 1 assumed to be 10 m"),
    "phantom-wall": (69.804, None),
    "thousands-comma": (96.419, "marking thousands"),
    "trailing-comment": (94.367, None),
    "triangulation-fails": (71.738, None),
    "underground": (100.957, "1 feature tagged as underground"),
    "above-ground-on-a-mesh": (113.29, None),
    "asc-arcinfo-prj": (109.39, None),
    "gltf-fans": (113.33, None),
    "gltf-gpu-instancing": (113.33, None),
    "gltf-quantized": (113.33, None),
    "mesh-crs-with-offset": (113.33, None),
    "mesh-origin-ignored": (113.33, None),
    "obj-blender-y-up": (113.33, None),
    "obj-units-inches": (107.15, None),
    "osm-outline-over-parts": (102.39, None),
    "ply-binary-mixed-faces": (112.09, None),
    "ply-concave-face": (105.04, None),
    "shp-cut-character": (107.17, None),
    "srtm-hgt": (112.61, None),
    "terrain-cm-over-300-m": (112.09, None),
    "tif-with-world-file": (109.39, None),
    "zip-with-folder": (107.17, None),
    "false-sea-level-storeys": (105.81, r"\A[^\n]*5 from storeys of 3 m\Z"),
    "false-under-an-arch": (100.84, None),
    "gps-dotted-headings": ([100.95, 102.99], None),
    "heading-degrees-celsius": (103.35, None),
    "heading-log-scale": (103.35, None),
    "heading-optical-density": (103.27, "value_scale: optical_density"),
    "left-out-double-star": (113.34, None),
    "left-out-letter-case": (113.34, None),
    "overlap-count-fills-gaps": (108.31, r"leaves out T_num.tif.*\n.*9 of 441 cells have no data"),
    "parts-hide-3d": (102.00, "outline of its parts, left out"),
    "parts-overture": (102.00, None),
    "response-cosine-error": (97.29, "value_scale: cosine_error_percent"),
    "response-ratio-to-cosine": (97.26, "value_scale: cosine_ratio"),
    "tiles-one-without-prj": (112.33, None),
    "tiles-preview-in-zip": (112.33, "leaves out T/PREVIEW/T_QL.tif"),
    "tiles-wildcard-takes-prj": (112.33, None),
    "trial-angle-with-dashes": ([100.95, 100.96, 100.96], None),
    "trial-column-named-as-file": ([97.67, 100.95], "no key uses the column wind"),
    "trial-dotted-date": ([97.67, 100.87, 104.42], "no key uses the column date"),
    "trial-first-row-with-units": ([97.67, 100.95, 104.52], None),
    "trial-line-break-in-cell": ([97.67, 100.95], "no key uses the column note"),
    "underside-building-roof": (102.42, "open roof, made 0.5 m thick"),
    "underside-render-min-height": (98.37, None),
    "unit-feet-in-heading": ([78.82, 79.44, 81.24], "converted from ft to m"),
    "unit-row-feet": ([97.67, 100.95, 104.52], "converted from ft to m"),
    "wildcard-empty-tile": (113.34, "leaves out tiles/a.geojson"),
}
TRIALS = {
    "trial-dot-in-heading": [50, 100, 200],
    "trial-hash": [50, 100, 200],
    "trial-logger-preamble": [50, 100, 200],
    "trial-thousands-point": [300, 600, 1200],
}
# What is said, the key that it names, and the path loss with that.
MENDED_BY_A_KEY = {
    "fog-under-the-terrain": ("below all the terrain", "atmosphere.layers.0.above_ground=true", 89.84),
    "arch-puts-terminal-on-top": ("open air.*above_ground: false", "transmitter.above_ground=false", 100.82),
    "asc-without-prj": ("no coordinate system.*ground.crs", "ground.crs=EPSG:32632", 109.39),
    "compass-heading-column": (
        "use heading_deg",
        "transmitter.heading_deg=compass_heading_degrees",
        [100.95, 101.14, 101.39],
    ),
    "gps-altitude-on-terrain": (
        "sea level.*above_ground: false",
        "transmitter.above_ground=false",
        [100.94, 102.58],
    ),
    "mesh-crs-in-feet": ("in feet.*set unit", "obstacles.0.unit=ft", 106.59),
    "overlap-dsm-and-dtm": ("dsm.tif and dem/dtm.tif overlap", "ground.elevation_file=dem/dtm.tif", 112.33),
    "roof-elevations-no-terrain": (
        "no effect.*ground_property",
        "obstacles.0.ground_property=b3_h_maaiveld",
        103.14,
    ),
    "roof-elevations-with-ground-column": (
        "ground_property",
        "obstacles.0.ground_property=BaseHeight",
        104.32,
    ),
    "zip-of-footprint-tiles": (r'set layer .* "\*"', "obstacles.0.layer='*'", 113.34),
    "mesh-under-terrain": ("is buried.*offset_m", "obstacles.0.offset_m=[0, 0, 320]", 113.36),
    "roof-above-sea-level": ("sea level.*above_ground: false", "obstacles.0.above_ground=false", 105.43),
    "shp-state-plane-feet": ("in feet.*height_unit", "obstacles.0.height_unit=ft", 106.59),
    "surface-model-and-footprints": ("own roofs.*leave the footprints out", "obstacles=[]", 107.33),
}
WARNED_OF = {
    "gap-null-in-rows": "ozone_ppb is null in row 2",
    "no-effect-visibility": "visibility_km: has no effect.*overridden by rayleigh_per_km",
    "terrain-sea-floor": "z = -35 m, which may be the sea bed",
    "origin-misses-site": "nowhere near the terminals, but 7.1",
    "phase-backwards": r"scatters backwards \(mean cosine -0.72\)",
    "phase-peak-too-coarse": "too narrow for the steps",
    "phase-starts-at-10": "no rows for 0 to 10 and 170 to 180",
    "server-cut-the-list": "is incomplete",
    "trig-of-degrees": "cos takes radians",
}
REFUSED = {
    "format-cityjson-lines": "is CityJSON",
    "format-geoparquet": "GeoParquet",
    "format-gpx": "is GPX",
    "gps-nmea-minutes": "not 4830.05396; for NMEA's",
    "gps-row-without-fix": "before it has a fix",
    "trial-missing-mark": r"missing value in line 3 \('M'\)",
    "bad-first-rows-dropped": "line 2 .*line 3",
    "columns-in-e-notation": "3 columns; set value_column",
    "shp-multipatch": "multipatch.*export",
}


def load(case, name="link", *overrides):
    return mcpt.load(INPUTS / case / f"{name}.yaml", overrides)


def test_every_case_is_listed_and_what_was_meant_is_silent():
    cases = {path.name for path in INPUTS.iterdir()}
    assert cases == {"ies-both-sides", *READ_RIGHTLY, *TRIALS, *MENDED_BY_A_KEY, *WARNED_OF, *REFUSED}
    noisy = {case for case in cases if load(case, "right").warnings}
    assert noisy == {"false-sea-level-storeys", "overlap-count-fills-gaps"}  # of their storeys and gaps


@pytest.mark.parametrize("case", READ_RIGHTLY)
@pytest.mark.compiles
def test_read_rightly(case):
    (loss, warning), study = READ_RIGHTLY[case], load(case, "link", "mcpt.photons=1e6")
    result = mcpt.run(study)["mcpt"]
    meant = mcpt.run(load(case, "right", "mcpt.photons=1e6", "mcpt.seed=2"))["mcpt"]
    for point in np.ndindex(result["gain"].shape):
        assert_same_gain(
            *({name: own[name][point] for name in ("gain", "gain_stderr")} for own in (result, meant))
        )
    assert result["path_loss_db"] == pytest.approx(loss, abs=0.07)  # those values have errors of up to 0.022
    assert re.search(warning, "\n".join(study.warnings)) if warning else not study.warnings


@pytest.mark.compiles
def test_a_lamp_with_angles_on_both_sides_is_folded():
    """Its squint of 2 degrees is averaged away, so it is only nearly the beam that was meant."""
    study = load("ies-both-sides")
    assert not study.warnings
    assert mcpt.run(study)["mcpt"]["path_loss_db"] == pytest.approx(100.96, abs=0.03)


@pytest.mark.parametrize("case", TRIALS)
@pytest.mark.compiles
def test_a_trial_has_all_its_rows(case):
    result, meant = (mcpt.run(load(case, name, "mcpt.photons=1e4")) for name in ("link", "right"))
    assert result["geometry"]["range_m"].tolist() == TRIALS[case]
    assert (
        result["trial"]["measured_path_loss_db"].tolist() == meant["trial"]["measured_path_loss_db"].tolist()
    )


@pytest.mark.parametrize("case", MENDED_BY_A_KEY)
@pytest.mark.compiles
def test_the_key_that_is_named_mends_it(case):
    warning, key, loss = MENDED_BY_A_KEY[case]
    try:
        said = load(case).warnings
    except mcpt.InputError as error:
        said = [str(error)]
    mended = load(case, "link", key, "mcpt.photons=1e6")
    assert said and all(re.search(warning, line) for line in said) and not mended.warnings
    assert mcpt.run(mended)["mcpt"]["path_loss_db"] == pytest.approx(loss, abs=0.07)


@pytest.mark.parametrize("case", WARNED_OF)
def test_warned_of(case):
    assert re.search(WARNED_OF[case], load(case).warnings[0])


@pytest.mark.parametrize("case", REFUSED)
def test_refused(case):
    with pytest.raises(mcpt.InputError, match=REFUSED[case]):
        load(case)


@pytest.mark.compiles
def test_the_advice_on_columns_works():
    result = mcpt.run(load("columns-in-e-notation", "link", "atmosphere.value_column=250nm"))
    assert result["mcpt"]["path_loss_db"] == pytest.approx(94.367, abs=0.05)
