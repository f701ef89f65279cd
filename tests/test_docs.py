import re
import shutil
import subprocess
from pathlib import Path

import pytest
from helpers import ROOT

import mcpt
from mcpt.config import schema
from mcpt.results.quantities import QUANTITIES


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text("utf-8")


def test_the_guides_python_runs(command):
    Path("link.yaml").write_text(command("example", "link")[1], "utf-8")
    names = {}
    for snippet in re.findall(r"```python\n(.*?)```", page("guide"), re.DOTALL):
        exec(snippet, names)
    assert float(names["data"].path_loss_db.sel(gap_m=10)) == pytest.approx(97.83, abs=0.01)
    names["data"].close()


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="needs Octave")
def test_the_guides_lines_run_in_octave(command):
    Path("link.yaml").write_text(command("example", "link")[1], "utf-8")
    settings = {"sweep.gap_m": [5, 10, 20], "mcpt.photons": 1e5, "title": "F\u00f6hn"}
    result = mcpt.run(mcpt.load("link.yaml", settings), "gaps.h5")
    assert command(*re.search(r"mcpt (show .* --mat .*)", page("guide"))[1].split())[0] == 0
    (lines,) = re.findall(r"```matlab\n(.*?)```", page("guide"), re.DOTALL)
    done = subprocess.run(["octave-cli", "--eval", "format long\n" + lines], capture_output=True, text=True)
    *numbers, status = done.stdout.split()
    assert (done.returncode, status) == (0, "done"), done.stderr
    assert list(map(float, numbers[-8::3])) == pytest.approx(result["mcpt"]["path_loss_db"])


def test_every_key_and_quantity_is_documented():
    keys = {key for section in schema.KEYS_UNDER.values() for key in getattr(section, "model_fields", ())}
    assert not [key for key in keys if key not in page("config")]
    assert not [name for name in QUANTITIES if "stderr" not in name and f"`{name}`" not in page("format")]
