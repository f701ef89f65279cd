"""Inputs modelled on real ones. Each folder has a user's `link.yaml`, and what was meant in `right.yaml`."""

import re

import pytest
from helpers import ROOT, assert_same_gain

import mcpt

INPUTS = ROOT / "tests" / "inputs"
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
}
WARNED_OF = {
    "origin-misses-site": "nowhere near the terminals, but 7.1",
    "phase-backwards": r"scatters backwards \(mean cosine -0.72\)",
    "phase-peak-too-coarse": "too narrow for the steps",
    "phase-starts-at-10": "no rows for 0 to 10 and 170 to 180",
    "server-cut-the-list": "is incomplete",
    "trig-of-degrees": "cos takes radians",
}
REFUSED = {
    "bad-first-rows-dropped": "line 2 .*line 3",
    "columns-in-e-notation": "3 columns; set value_column",
}


def load(case, name="link", *overrides):
    return mcpt.load(INPUTS / case / f"{name}.yaml", overrides)


def test_every_case_is_listed_and_what_was_meant_is_silent():
    cases = {path.name for path in INPUTS.iterdir()}
    assert cases == {*READ_RIGHTLY, *WARNED_OF, *REFUSED}
    assert not [case for case in cases if load(case, "right").warnings]


@pytest.mark.parametrize("case", READ_RIGHTLY)
def test_read_rightly(case):
    (loss, warning), study = READ_RIGHTLY[case], load(case, "link", "mcpt.photons=1e6")
    result = mcpt.run(study)["mcpt"]
    assert_same_gain(result, mcpt.run(load(case, "right", "mcpt.photons=1e6", "mcpt.seed=2"))["mcpt"])
    assert result["path_loss_db"] == pytest.approx(loss, abs=0.07)  # those values have errors of up to 0.022
    assert re.search(warning, "\n".join(study.warnings)) if warning else not study.warnings


@pytest.mark.parametrize("case", WARNED_OF)
def test_warned_of(case):
    assert re.search(WARNED_OF[case], load(case).warnings[0])


@pytest.mark.parametrize("case", REFUSED)
def test_refused(case):
    with pytest.raises(mcpt.InputError, match=REFUSED[case]):
        load(case)


def test_the_advice_on_columns_works():
    result = mcpt.run(load("columns-in-e-notation", "link", "atmosphere.value_column=250nm"))
    assert result["mcpt"]["path_loss_db"] == pytest.approx(94.367, abs=0.05)
