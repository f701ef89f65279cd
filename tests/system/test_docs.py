"""The docs' commands and scripts, run as a reader would."""

import re
import runpy
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest
from helpers import ROOT, assert_agrees

import mcpt
from mcpt.config import schema
from mcpt.model.flags import Flag
from mcpt.results.quantities import QUANTITIES


def page(name):
    return (ROOT / ("README.md" if name == "README" else f"docs/{name}.md")).read_text("utf-8")


def blocks(text, language):
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def names_after(scripts):
    names = {}
    for script in scripts:
        exec(script, names)
    return names


def test_the_readmes_link_gives_its_answer(command):
    Path("first.yaml").write_text(blocks(page("README"), "yaml")[0], "utf-8")
    status, printed, _ = command(*re.search(r"`mcpt (run .*?)`", page("README"))[1].split())
    found, shown = (
        re.findall(r"(\S+) \+/- (\S+)", text) for text in (printed, *blocks(page("README"), "text"))
    )
    assert (status, len(found)) == (0, 3)
    for pair, pair_shown in zip(found, shown, strict=True):
        assert_agrees(*map(float, pair + pair_shown))


def run_commands(command, name):
    lines = [line for block in blocks(page(name), "sh") for line in block.splitlines()]
    for line in lines:
        program, *words = shlex.split(line, comments=True)
        status, printed, messages = command(*(words[:-2] if ">" in words else words))
        assert (program, status) == ("mcpt", 0), (line, messages)
        if ">" in words:
            Path(words[-1]).write_text(printed, "utf-8")


def test_the_guides_commands_run(command):
    run_commands(command, "guide")
    summary = mcpt.read("year.h5")["summary"]
    assert summary["availability_day"][-1] < 0.5 and summary["availability_night"][-1] > 0.95
    (weather,) = blocks(page("guide"), "yaml")
    assert "rain" in command("check", "link.yaml", "--set", weather.replace(": ", "=", 1))[1]


def test_the_python_runs(command):
    Path("link.yaml").write_text(command("example", "link")[1], "utf-8")
    names = names_after(blocks(page("python"), "python"))
    assert float(names["data"].path_loss_db.sel(gap_m=10)) == pytest.approx(97.83, abs=0.01)


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="needs Octave")
def test_the_lines_for_matlab_run_in_octave(command):
    Path("link.yaml").write_text(command("example", "link")[1], "utf-8")
    settings = {"sweep.gap_m": [5, 10, 20], "mcpt.photons": 1e5, "title": "F\u00f6hn"}
    result = mcpt.run(mcpt.load("link.yaml", settings), "python.h5")
    assert command(*re.search(r"mcpt (show .* --mat .*)", page("python"))[1].split())[0] == 0
    (lines,) = blocks(page("python"), "matlab")
    done = subprocess.run(["octave-cli", "--eval", "format long\n" + lines], capture_output=True, text=True)
    *numbers, status = done.stdout.split()
    assert (done.returncode, status) == (0, "done"), done.stderr
    assert list(map(float, numbers[-8::3])) == pytest.approx(result["mcpt"]["path_loss_db"])


def test_the_fit_finds_what_the_readings_were_made_from():
    names = names_after(blocks(page("trials"), "python"))
    for found, error, truth in zip(names["fit"].x, names["errors"], (45, 0.01, 2), strict=True):
        assert_agrees(found, error, truth)
        assert error < 0.5 * truth
    assert 2 * names["fit"].cost < 15


@pytest.mark.parametrize(
    ("name", "made"),
    [
        ("systems", "ring.png"),
        ("plots", "ours.pdf"),
        ("sites", "city.tif"),
        ("channel", "arrival.png"),
        ("polarisation", "polarisation.png"),
    ],
)
def test_a_topics_commands_and_scripts_run(command, name, made):
    run_commands(command, name)
    names_after(blocks(page(name), "python"))
    assert Path(made).stat().st_size


def test_the_reference_page_is_that_of_the_declared_keys():
    made = runpy.run_path(str(ROOT / "tools" / "write_reference.py"))["with_tables"](page("config"))
    assert made == page("config"), "run tools/write_reference.py"
    keys = {key for section in schema.KEYS_UNDER.values() for key in getattr(section, "model_fields", ())}
    assert not [key for key in keys - {"bounds"} if f"`{key}`" not in made]


def test_every_quantity_and_flag_is_documented():
    assert not [name for name in QUANTITIES if "stderr" not in name and f"`{name}`" not in page("format")]
    assert not [name for name in Flag.__members__ if f"`{name.lower()}`" not in page("format")]


def test_every_link_leads_to_a_file_and_a_heading():
    for path in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]:
        for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", path.read_text("utf-8")):
            target = path.parent / name if name else path
            assert target.exists(), (path.name, name)
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE) if anchor else [""]
            assert anchor in [re.sub(r"[^\w -]", "", own.lower()).replace(" ", "-") for own in headings], (
                path.name,
                anchor,
            )
