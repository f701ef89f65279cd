"""The package as a script or a notebook uses it."""

from pathlib import Path
from types import MappingProxyType

import numpy as np
import pytest
import xarray
import yaml
from helpers import REFERENCE, assert_identical, study
from matplotlib.figure import Figure

import mcpt

WALL = yaml.safe_load((REFERENCE / "wall.yaml").read_text())
HOSTILE = '<img src=x onerror="alert(1)"> $5 & $6'


def test_a_dict_with_numpy_values_is_the_same_study_as_its_file():
    receiver = MappingProxyType(WALL["receiver"] | {"position_m": np.zeros(3, np.float32)})
    sweep = {"transmitter.elevation_deg": np.linspace(20, 40, 3), "mcpt.seed": range(2)}
    from_dict = mcpt.load(WALL | {"receiver": receiver, "sweep": sweep}, {"mcpt.photons": np.int64(2000)})
    from_file = study("wall", {"sweep": sweep}, photons=2000)
    result = mcpt.run(from_dict, "out.h5")
    assert_identical(result["mcpt"], mcpt.run(from_file)["mcpt"])
    assert_identical(result["mcpt"], mcpt.run(mcpt.load("out.h5"))["mcpt"])


def test_a_dicts_files_are_in_the_working_folder():
    Path("led.csv").write_text("angle_deg,intensity\n0,1\n10,0.9\n20,0.6\n30,0.2\n40,0\n")
    led = {"pattern": "measured", "pattern_file": Path("led.csv"), "half_angle_deg": None}
    assert list(mcpt.load(WALL | {"transmitter": WALL["transmitter"] | led}).sweep.files) == ["led.csv"]


def test_a_dicts_faults_name_their_key_and_no_line():
    with pytest.raises(mcpt.InputError, match=r"^<dict>: receiver\.area_cm2: "):
        mcpt.load(WALL | {"receiver": WALL["receiver"] | {"area_cm2": np.nan}})
    circle = dict(WALL)
    circle["parameters"] = circle
    with pytest.raises(mcpt.InputError, match="holds itself"):
        mcpt.load(circle)


def test_the_dataset_equals_that_of_the_file():
    overrides = {
        "sweep": {"receiver.elevation_deg": [20, 30], "transmitter.pattern": ["uniform", "lambertian"]},
        "impulse_response": {"bin_ns": 20, "duration_ns": 1000},
        "arrival": {"bin_deg": 10},
        "models": ["analytic", "mcpt"],
    }
    result = mcpt.run(study("wall", overrides, photons=2000), "out.h5")
    for model, group in (None, "mcpt"), ("analytic", "analytic"), ("geometry", "geometry"):
        with xarray.open_dataset("out.h5", group=group) as stored:
            xarray.testing.assert_equal(result.to_xarray(model), stored)
    data = result.to_xarray()
    assert (data.path_loss_db.units, data.time_s.units, data.config) == ("dB", "s", result.config)
    with pytest.raises(mcpt.InputError, match="it holds analytic, mcpt"):
        result.to_xarray("analytic_exact")


def test_studies_and_results_give_figures():
    loaded = study("wall", {"sweep": {"receiver.elevation_deg": [20, 30]}}, photons=2000)
    result = mcpt.run(loaded)
    figures = loaded.plot(), loaded.plot("curves"), result.plot(), result.plot("scene")
    assert all(isinstance(figure, Figure) and figure.axes for figure in figures)
    assert figures[2]._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(mcpt.InputError, match="needs a result"):
        loaded.plot("loss")
    with pytest.raises(mcpt.InputError, match="no kind of plot"):
        result.plot("los")


def test_the_notebooks_table_is_short_and_keeps_text_as_text():
    sweep = {"receiver.area_cm2": {"cases": {HOSTILE: 1}}, "mcpt.seed": range(100)}
    result = mcpt.run(study("wall", {"title": HOSTILE, "sweep": sweep}, photons=100))
    table = result._repr_html_()
    assert "<img" not in table and table.count("&lt;img") == 61
    assert f">{result['mcpt']['path_loss_db'][0, 0]:.2f} +/- " in table
    assert "first 60 of 100" in table and "warning: mcpt" in table
