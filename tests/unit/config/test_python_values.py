"""The objects of pandas, xarray and libraries of units, as values of keys."""

import numpy as np
import pandas as pd
import pint
import pytest
import unyt
import xarray as xr
from helpers import error_of, study

import mcpt

REGISTRY = pint.UnitRegistry()
RANGE = {"transmitter.position_m.1": "range_m"}


@pytest.mark.parametrize(
    "values",
    [
        [100, 200] * REGISTRY.m,
        [0.1, 0.2] * REGISTRY.km,
        [100 * REGISTRY.m, 0.2 * REGISTRY.km],
        [0.1, 0.2] * unyt.km,
        xr.DataArray([100, 200], dims="range_m"),
        xr.DataArray([0.1, 0.2], dims="range", attrs={"units": "km"}),
        [xr.DataArray(100), xr.DataArray(200.0)],
        pd.Series([100, 200], index=["near", "far"]),
        pd.Series([100, 200], dtype="Int64"),
        pd.Index([100, 200]),
        np.ma.masked_invalid([100, 200]),
    ],
    ids=lambda values: type(values).__name__,
)
def test_an_axis_of_any_of_them(values):
    assert study("open_air", RANGE | {"sweep.range_m": values}).coords == {"range_m": [100, 200]}


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([1, 2] * REGISTRY.degree, "cannot be converted to m"),
        ([1, 2] * unyt.pc, "unknown unit 'pc'"),
        (np.ma.masked_invalid([100, np.nan]), "masked or missing"),
        (pd.Series([100, None], dtype="Int64"), "masked or missing|finite"),
    ],
)
def test_what_cannot_be_read_is_refused(values, message):
    with pytest.raises(mcpt.InputError, match=message):
        study("open_air", RANGE | {"sweep.range_m": values})


def test_a_unit_needs_a_name_that_ends_in_one():
    assert "ends in no unit" in error_of(
        "open_air", {"transmitter.position_m.1": "r", "parameters.r": 3 * unyt.km}
    )


def test_frames_and_their_rows():
    frame = pd.DataFrame({"range_m": [50, 70], "measured_path_loss_db": pd.array([96.5, None], "Float64")})
    trial = study("open_air", RANGE | {"sweep.trial": {"rows": frame}})
    assert trial.sweep.axes[0].columns["range_m"] == [50, 70] and not trial.warnings
    config = study("open_air", RANGE | {"parameters.range_m": 1}).sweep.maker.tree
    assert mcpt.load(config, frame[["range_m"]].iloc[1]).sweep.point(0).scene.link_range == 70
    curve = pd.DataFrame({"angle_deg": [0, 20, 40], "value": [1, 0.5, 0]})
    led = {
        "transmitter": config["transmitter"]
        | {"pattern": None, "half_angle_deg": None, "pattern_table": curve}
    }
    assert np.degrees(mcpt.load(config | led).sweep.point(0).scene.transmitter.half_angle) == pytest.approx(
        20, abs=0.1
    )
    with pytest.raises(mcpt.InputError, match="overrides takes"):
        mcpt.load(config, [100])


def test_an_axis_without_effect_is_named():
    assert (
        "no effect, as models lacks"
        in study("open_air", {"sweep": {"analytic.tolerance_db": [0.1, 0.2]}}).warnings[0]
    )
    assert not study("open_air", {"sweep": {"mcpt.seed": [1, 2], "mcpt.photons": [10, 20]}}).warnings
