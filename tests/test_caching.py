"""Compilation, on copies of the package."""

import json
import os
import shutil
from pathlib import Path

import pytest
from helpers import REFERENCE, ROOT, shell, trace

ARGUMENTS = "run", REFERENCE / "open_air.yaml", "--set", "mcpt.photons=2e5", "--json", "--overwrite"


def gain_of(done):
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)["points"][0]["mcpt"]["gain"]


def test_an_edited_callee_is_compiled_again():
    shutil.copytree(ROOT / "mcpt", "mcpt")  # with its cache; `python -m` finds this copy first
    callee = Path("mcpt/transport/estimators/joining.py")
    callee.write_text(
        callee.read_text().replace("medium.scattering * phase", "2 * medium.scattering * phase")
    )
    done = shell(*ARGUMENTS)
    assert "compiling" in done.stderr
    assert gain_of(done) == pytest.approx(2 * trace()["gain"], rel=0.01, abs=0)


def test_it_runs_where_nothing_can_be_cached():
    shutil.copytree(ROOT / "mcpt", "mcpt", ignore=shutil.ignore_patterns("__pycache__"))
    for blocked in "mcpt/transport/__pycache__", "home":  # files in the way stop even root
        Path(blocked).touch()
    environment = os.environ | dict.fromkeys(("HOME", "XDG_CACHE_HOME"), str(Path("home").resolve()))
    environment.pop("NUMBA_CACHE_DIR", None)
    assert gain_of(shell(*ARGUMENTS, env=environment)) == trace()["gain"]
    assert not list(Path().rglob("*.nbi"))
