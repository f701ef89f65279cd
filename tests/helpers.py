import json
import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import mcpt
from mcpt.model.points import LinkParameters

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
REFERENCE = DATA / "reference"
EXPECTED = json.loads((REFERENCE / "expected.json").read_text())
HARD = DATA / "hard"
HARD_EXPECTED = json.loads((HARD / "expected.json").read_text())
PARTS = DATA / "parts"
COMMAND = [sys.executable, "-m", "mcpt"]
MATT = {"reflectance": 0.5}
BLACK = {"reflectance": 0}
LINK = {
    "power_w": 0.05,
    "wavelength_nm": 265,
    "filter_transmission": 0.2,
    "quantum_efficiency": 0.25,
    "bit_rate_bps": 1e5,
}
VACUUM = {"rayleigh_per_km": 0, "mie_per_km": 0, "absorption_per_km": 0}


def study(scene="open_air", overrides=None, **tracing):
    settings = {f"mcpt.{key}": value for key, value in ({"photons": 200_000} | tracing).items()}
    folder = HARD if (HARD / f"{scene}.yaml").exists() else REFERENCE
    return mcpt.load(folder / f"{scene}.yaml", settings | (overrides or {}))


def trace(scene="open_air", overrides=None, **tracing):
    return {name: array[()] for name, array in mcpt.run(study(scene, overrides, **tracing))["mcpt"].items()}


def link_parameters(**keys):
    usual = {"background_per_s": 0, "ppm_order": 4, "target_ber": 1e-3, "scintillation_index": 0}
    return LinkParameters(**LINK | usual | keys)


def error_of(scene, overrides):
    with pytest.raises(mcpt.InputError) as caught:
        study(scene, overrides)
    return str(caught.value)


def saved(name, contents):
    """The full path of a new file in the working folder."""
    Path(name).write_bytes(contents if isinstance(contents, bytes) else contents.encode())
    return str(Path(name).resolve())


def box(x, y, z, surface=MATT):
    """A rectangle from its (low, high) ranges."""
    return {
        "shape": "rectangle",
        "center_m": [sum(x) / 2, sum(y) / 2],
        "depth_m": x[1] - x[0],
        "length_m": y[1] - y[0],
        "base_m": z[0],
        "height_m": z[1] - z[0],
        "surface": surface,
    }


def assert_agrees(value, stderr, truth, truth_stderr=0.0):
    assert abs(value - truth) <= 4 * math.hypot(stderr, truth_stderr), (value, stderr, truth, truth_stderr)


def assert_same_gain(first, second, precision=0.01):
    assert_agrees(first["gain"], first["gain_stderr"], second["gain"], second["gain_stderr"])
    assert math.hypot(first["gain_stderr"], second["gain_stderr"]) < precision * second["gain"]


def assert_part_agrees(name):
    expected = json.loads((PARTS / "expected.json").read_text())[name]
    found = mcpt.run(mcpt.load(PARTS / f"{name}.yaml", {"mcpt.target_relative_error": 0.001}))["mcpt"]
    assert found["converged"]
    assert found["path_loss_db"] == pytest.approx(expected["path_loss_db"], abs=expected["tolerance_db"])


def assert_identical(first, second):
    assert first.keys() == second.keys()
    for name in first.keys() - {"seconds"}:
        np.testing.assert_array_equal(first[name], second[name], err_msg=name)


def shell(*arguments, **options):
    return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, **options)
