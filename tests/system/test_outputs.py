"""Where results go: under a fitting name, never over an input, and whole in any script."""

import errno
import os
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import matplotlib
import pytest
from helpers import REFERENCE, saved, study
from scipy.io import loadmat

import mcpt
from mcpt.cli import streams

WALL = REFERENCE / "wall.yaml"
FEW = "--set=mcpt.photons=1000"
TITLE, LABELS = "K\u00f6ln, 45\u00b0 \u7d2b\u5916", ["T\u00fcr 1", "\u95e8 \U0001f6aa"]


@pytest.mark.parametrize(
    ("name", "advice"), [("out.mat", "--mat"), ("out.CSV", "--csv"), ("out.xlsx", "out.h5")]
)
def test_a_result_is_not_written_under_another_formats_ending(name, advice, command):
    status, _, said = command("run", WALL, FEW, "-o", name)
    assert (status, advice in said, os.listdir()) == (2, True, [])
    result = mcpt.run(study("wall", photons=1000), "out.h5")
    with pytest.raises(mcpt.InputError, match="against its ending"):
        result.save(name)
    assert command("show", "out.h5", "--mat", "other.h5")[0] == 2


def test_no_input_is_overwritten(command):
    pattern = "0,1\n10,0.9\n20,0.5\n30,0\n"
    led = {"pattern": "measured", "half_angle_deg": None, "pattern_file": saved("led.dat", pattern)}
    loaded = study("wall", {f"transmitter.{key}": value for key, value in led.items()}, photons=1000)
    with pytest.raises(mcpt.InputError, match="an input of"):
        mcpt.run(loaded, "led.dat", overwrite=True)
    mcpt.run(loaded, "out.h5")
    shutil.copy("led.dat", "moved.png")
    for arguments in ("plot", "out.h5", "-o", "moved.png"), ("show", "out.h5", "--mat", "led.dat"):
        assert command(*arguments)[0] == 2
    with pytest.raises(mcpt.InputError, match="config itself"):
        mcpt.run(mcpt.load(shutil.copy(WALL, "wall.cfg")), "wall.cfg", overwrite=True)
    assert Path("led.dat").read_text() == Path("moved.png").read_text() == pattern


def labelled():
    rows = [{"mcpt.seed": seed, "label": label} for seed, label in enumerate(LABELS)]
    return mcpt.run(study("wall", {"title": TITLE, "sweep.trial": {"rows": rows}}, photons=1000), "out.h5")


def test_text_arrives_whole_in_a_mat_file(command):
    result = labelled()
    assert command("show", "out.h5", "--mat", "out.mat")[0] == 0
    read = loadmat("out.mat", simplify_cells=True)
    assert (read["title"], read["config"], list(read["mcpt"]["trial"])) == (TITLE, result.config, LABELS)
    assert read["mcpt"]["gain"].tolist() == result["mcpt"]["gain"].tolist()
    if not shutil.which("octave-cli"):
        pytest.skip("the rest needs Octave")
    script = "r = load('out.mat'); printf('%s|', r.title, r.mcpt.trial{:}, r.config)"
    shown = subprocess.run(["octave-cli", "--eval", script], capture_output=True, encoding="utf-8").stdout
    assert shown == "|".join([TITLE, *LABELS, result.config, ""])


def test_a_figure_takes_the_users_font_and_another_for_what_that_lacks(caplog):
    with matplotlib.rc_context({"font.family": "DejaVu Serif"}), warnings.catch_warnings(action="error"):
        figure = study("wall", {"title": "\u05d0\u05d5\u05e8"}).plot()
        figure.savefig("scene.png")
    families = figure.texts[0].get_fontfamily()
    assert families[0] == "DejaVu Serif" and len(families) == 2 and not caplog.text
    study("wall", {"title": "\U00013000\U00017000\U0001b170"}).plot()
    assert "no font that has" in caplog.text


def test_a_result_that_is_open_elsewhere_does_not_cost_the_run(command, monkeypatch):
    """As on Windows, where an open file cannot be replaced."""
    assert command("run", WALL, FEW, "-o", "out.h5")[0] == 0
    before, replace = Path("out.h5").read_bytes(), os.replace

    def refusing(source, target):
        if Path(target).name == "out.h5":
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", refusing)
    for name in "out-new.h5", "out-new1.h5":
        status, _, said = command("run", WALL, "--set=mcpt.photons=9000", "-o", "out.h5", "--overwrite")
        assert status == 0 and "another program has it open" in said and f"wrote {name}" in said
        assert mcpt.read(name)["mcpt"]["photons"] > 5000
    assert Path("out.h5").read_bytes() == before and len(os.listdir()) == 3


def test_a_closed_pipe_on_windows_is_a_closed_pipe(monkeypatch):
    with open("closed", "w") as file:

        class Closed:
            fileno = file.fileno

            def write(self, text):
                raise OSError(errno.EINVAL, "Invalid argument")

        monkeypatch.setattr(sys, "stdout", Closed())
        monkeypatch.setattr(sys, "platform", "win32")
        with pytest.raises(BrokenPipeError), streams.guarded():
            print("lost")
