import csv
import io
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import pytest
from helpers import EXPECTED, REFERENCE, ROOT, shell

import mcpt

WALL = REFERENCE / "wall.yaml"
QUICK = ("--set", "mcpt.photons=1e5")
ALL_MODELS = ("--set", "models=[mcpt, analytic, analytic_exact]")
EXAMPLES = sorted(path.stem for path in (ROOT / "configs").glob("*.yaml"))


def strict_json(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


def test_run_from_the_shell():
    done = shell("run", WALL, *QUICK)
    assert done.returncode == 0
    assert "97.8" in done.stdout and "+/-" in done.stdout
    assert "100%" in done.stderr and "compiling" not in done.stderr
    assert [path.name for path in Path().iterdir()] == ["wall.h5"]


def test_json_has_the_fixed_names(command):
    _, printed, _ = command(
        "run", WALL, *QUICK, *ALL_MODELS, "--set", "sweep.receiver.area_cm2=[1.92, 3.84]", "--json"
    )
    first, second = strict_json(printed)["points"]
    integrated = {"path_loss_db", "gain", "direct", "scattered", "reflected"}
    traced = {"path_loss_stderr_db", "gain_stderr", "gain_by_order", "gain_by_order_stderr", "multiple"}
    assert first["coords"] == {"receiver.area_cm2": 1.92}
    assert first["analytic"].keys() & first["analytic_exact"].keys() >= integrated
    assert first["mcpt"].keys() >= integrated | traced | {
        "mean_delay_s",
        "delay_spread_s",
        "photons",
        "seconds",
    }
    assert second["mcpt"]["gain"] == pytest.approx(2 * EXPECTED["wall"]["gain"], rel=0.01, abs=0)
    assert command("show", "wall.h5", "--json")[1] == printed


def test_no_light_is_null_in_json(command):
    _, printed, messages = command("run", WALL, *QUICK, "--set", "mcpt.max_order=0", "--json")
    assert strict_json(printed)["points"][0]["mcpt"]["path_loss_db"] is None
    assert "no light" in messages


def test_users_text_stays_text(command):
    labels = 'sweep.mcpt.seed={cases: {"=1+1": 1, "a,\\e[2Jb": 2}}'
    _, table, _ = command("run", WALL, *QUICK, "--set", labels)
    rows = list(csv.DictReader(io.StringIO(command("show", "wall.h5", "--csv")[1])))
    assert "\x1b" not in table
    assert [row["mcpt.seed"] for row in rows] == ["'=1+1", "a,\x1b[2Jb"]
    assert float(rows[1]["mcpt.gain"]) == mcpt.read("wall.h5")["mcpt"]["gain"][1]


def test_an_existing_result_is_kept(command):
    Path("wall.h5").write_text("precious")
    for options in (), ("--resume",):
        status, printed, messages = command("run", WALL, *QUICK, *options)
        assert (status, printed, Path("wall.h5").read_text()) == (2, "", "precious")
        assert "wall.h5" in messages
    assert command("run", WALL, *QUICK, "--overwrite")[0] == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("run", WALL, "missing.yaml"), "missing.yaml: cannot be read"),
        (("run", WALL, WALL), "both write"),
        (("run", WALL, REFERENCE / "fog.yaml", "-o", "one.h5"), "folder"),
        (("run", WALL, "-o", "nowhere/out.h5"), "no folder"),
        (("run", WALL, "-o", "x" * 300), "cannot be written"),
        (("run", WALL, "--threads", "0"), "threads"),
        (("show", WALL), "not an mcpt result"),
        (("plot", WALL, "-o", "scene.docx"), ".png"),
        (("example", "fig"), "did you mean"),
    ],
)
def test_bad_input_is_found_before_any_work(command, arguments, message):
    status, printed, messages = command(*arguments)
    assert (status, printed, list(Path().iterdir())) == (2, "", [])
    assert message in messages


def test_a_config_is_never_its_own_output(command):
    shutil.copy(WALL, "wall.yaml")
    assert command("run", "wall.yaml", "-o", "wall.yaml", "--overwrite")[0] == 2


def test_several_configs(command):
    Path("out").mkdir()
    _, printed, _ = command("run", WALL, REFERENCE / "room.yaml", *QUICK, "-o", "out", "--json")
    assert [
        round(strict_json(line)["points"][0]["mcpt"]["path_loss_db"]) for line in printed.splitlines()
    ] == [98, 55]
    assert sorted(path.name for path in Path("out").iterdir()) == ["room.h5", "wall.h5"]


def test_check_describes_the_geometry(command):
    status, printed, _ = command("check", REFERENCE / "street.yaml", *ALL_MODELS)
    assert status == 0
    assert all(
        part in printed for part in ("range: 113.138 m", "obstacles: 16", "analytic will skip", "azimuth -60")
    )


def test_compare(command):
    command("run", WALL, *QUICK, *ALL_MODELS, "--set", "sweep.mcpt.seed={start: 1, stop: 100, step: 1}")
    status, printed, _ = command("compare", "wall.h5")
    *_, approximation, higher = map(float, printed.splitlines()[1].split())
    assert (status, approximation, higher) == (
        0,
        pytest.approx(0.643, abs=0.005),
        pytest.approx(0.185, abs=0.03),
    )
    with h5py.File("wall.h5", "r+") as file:
        file["analytic_exact/gain"][7] *= 1.02
    status, printed, _ = command("compare", "wall.h5")
    assert status == 1
    assert "DISAGREE" in printed.splitlines()[8]


def test_compare_needs_the_exact_model(command):
    command("run", WALL, *QUICK)
    status, _, messages = command("compare", "wall.h5")
    assert status == 2
    assert "analytic_exact" in messages


@pytest.mark.parametrize("name", EXAMPLES)
def test_every_example_runs_and_plots(command, name):
    assert name in command("example")[1]
    Path("copy.yaml").write_text(command("example", name)[1], "utf-8")
    smaller = {
        "city": ["sweep.north_m=[97.5, 102.5]"],
        "network": ["sweep.north_m=[95, 105]", "sweep.east_m=[-20, 20]"],
        "impulse_response": ["impulse_response.bin_ns=20"],
        "year": ["sweep.hour.weather.every_h=2005"],
        "ring": ["sweep.jitter.draws.count=3"],
        "pointing": ["gap_m=30"],
        "fast_link": ["link.bit_rate_bps=2e6"],
    }
    assert (
        command("run", "copy.yaml", *QUICK, *(f"--set={setting}" for setting in smaller.get(name, [])))[0]
        == 0
    )
    assert command("check", "copy.yaml", *(f"--set={setting}" for setting in smaller.get(name, [])))[0] == 0
    result = mcpt.read("copy.h5")
    assert all((result[model]["gain"] > 0).any() for model in result.models)
    for source in "copy.yaml", "copy.h5":
        assert command("plot", source, "-o", f"{source}.png")[0] == 0
        assert Path(f"{source}.png").read_bytes().startswith(b"\x89PNG")


def test_a_notebooks_backend_does_not_stop_a_plot():
    done = shell(
        "plot",
        WALL,
        env=os.environ | {"MPLBACKEND": "module://matplotlib_inline.backend_inline_absent", "DISPLAY": ""},
    )
    assert done.returncode == 0, done.stderr
    assert shell("plot", WALL, env=os.environ | {"MPLBACKEND": "inline_absent"}).returncode == 0


@pytest.mark.parametrize("library", ["numpy", "h5py", "numba"])
def test_ctrl_c_during_an_import_is_no_traceback(library):
    script = f"""
import signal, sys
class Interrupting:
    def find_spec(self, name, *_):
        if name == {library!r}:
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt:
                raise ImportError("as an extension module would")
sys.meta_path.insert(0, Interrupting())
from mcpt.cli import main
sys.exit(main())
"""
    done = subprocess.run([sys.executable, "-c", script, "run", WALL], capture_output=True, text=True)
    assert (done.returncode, done.stderr[:7], list(Path().iterdir())) == (130, "stopped", [])
