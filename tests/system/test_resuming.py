"""Signals, crashes, full disks and --resume."""

import errno
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import DATA, REFERENCE, assert_agrees, assert_identical, shell, study

import mcpt
from mcpt.errors import STOP_SIGNALS

SETTINGS = [
    "sweep.mcpt.seed=[1, 2, 3]",
    "mcpt.photons=2e6",
    "impulse_response={bin_ns: 50, duration_ns: 900}",
]
ARGUMENTS = ["run", str(REFERENCE / "wall.yaml"), "-o", "out.h5", *(f"--set={own}" for own in SETTINGS)]
# The real command with short rounds, which saves after each task. It runs a line of code after the first save
# that holds more photons than the one before, so no test has to catch that moment from outside.
SCRIPTED = """
import os, signal, subprocess, sys
from mcpt.cli import main
from mcpt.results.output import Output
from mcpt.runtime import running
from mcpt.sampling import tuning
running.CHECKPOINT_SECONDS, tuning.WORK_PER_ROUND, saved = 0, 2**22, []
def write(self, result, write=Output.write):
    write(self, result)
    saved.append(result["mcpt"]["photons"].sum())
    if saved[-1] > saved[0] and saved[-2] == saved[0]:
        {}
Output.write = write
sys.exit(main())
"""


def run(*options, then="pass"):
    command = [sys.executable, "-c", SCRIPTED.format(then), *ARGUMENTS, *options]
    return subprocess.run(command, capture_output=True, text=True)


def photons_saved():
    return mcpt.read("out.h5")["mcpt"]["photons"].sum() if Path("out.h5").exists() else 0


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    path = tmp_path_factory.mktemp("unbroken") / "whole.h5"
    assert run("-o", str(path)).returncode == 0
    return mcpt.read(path)["mcpt"]


def assert_resumes_to(unbroken):
    assert run("--resume").returncode == 0
    assert_identical(mcpt.read("out.h5")["mcpt"], unbroken)
    assert [path.name for path in Path().iterdir()] == ["out.h5"]


@pytest.mark.parametrize("number", STOP_SIGNALS)
def test_a_signal_leaves_a_marked_result(unbroken, number):
    stopped = run("--threads=1", then=f"signal.raise_signal({number:d})")
    assert stopped.returncode == 128 + number and "Traceback" not in stopped.stderr
    assert mcpt.read("out.h5")["mcpt"]["status"][-1] == "unfinished"
    assert "unfinished" in shell("show", "out.h5").stdout
    assert_resumes_to(unbroken)


def test_kills_lose_nothing_that_was_saved(unbroken):
    for _ in range(3):
        before = photons_saved()
        assert run("--resume", "--threads=1", then="os._exit(9)").returncode == 9
        assert photons_saved() > before
    assert_resumes_to(unbroken)


def test_a_kill_while_writing_leaves_the_last_good_file(unbroken):
    assert run(then="os.fsync = lambda _: os._exit(9)").returncode == 9
    assert mcpt.read("out.h5")["mcpt"]["status"][-1] == "unfinished"
    assert_resumes_to(unbroken)


def test_a_full_disk_keeps_the_last_good_file(unbroken):
    pytest.importorskip("resource")
    failed = run(then="import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))")
    assert failed.returncode == 3
    assert "cannot be written" in failed.stderr and "Traceback" not in failed.stderr
    assert photons_saved() > 0
    assert_resumes_to(unbroken)


def test_a_second_run_on_one_output_is_refused(unbroken):
    second = "subprocess.run([sys.executable, '-m', 'mcpt', *sys.argv[1:], '--overwrite'])"
    first = run(then=f"print('the second gave', {second}.returncode)")
    assert first.returncode == 0 and "the second gave 2" in first.stdout and "another run" in first.stderr
    assert_identical(mcpt.read("out.h5")["mcpt"], unbroken)


@pytest.mark.parametrize(
    ("first", "more"),
    [
        ({"photons": 2e5}, {"photons": 4e6}),
        ({"photons": 100}, {"photons": 4e6}),
        ({"photons": 1e9, "target_relative_error": 0.01}, {"photons": 1e9, "target_relative_error": 2e-4}),
    ],
)
def test_resuming_extends_a_result(first, more):
    before = mcpt.run(study("wall", **first), "out.h5")["mcpt"]
    after = mcpt.run(study("wall", **more), "out.h5", resume=True)["mcpt"]
    assert after["gain_stderr"] < min(before["gain_stderr"] / 3, 2e-4 * after["gain"])
    assert after["converged"]
    assert_agrees(after["gain"], after["gain_stderr"], 1.6485e-10, 2.5e-14)
    assert_identical(after, mcpt.run(study("wall", **more), "out.h5", resume=True)["mcpt"])


@pytest.mark.parametrize(
    ("key", "value"), [("obstacles.0.height_m", 9), ("mcpt.seed", 2), ("mcpt.photons", 10)]
)
def test_resuming_with_other_physics_names_the_key(key, value):
    mcpt.run(study("wall"), "out.h5")
    before = Path("out.h5").read_bytes()
    with pytest.raises(mcpt.InputError, match=key):
        mcpt.run(study("wall", {key: value}), "out.h5", resume=True)
    assert Path("out.h5").read_bytes() == before


def test_one_failed_save_does_not_end_a_run(unbroken):
    fails_once = "os.fsync = lambda _, sync=os.fsync: setattr(os, 'fsync', sync) or sync(999)"
    done = run(then=fails_once)
    assert done.returncode == 0 and "Bad file descriptor; the run goes on" in done.stderr
    assert_identical(mcpt.read("out.h5")["mcpt"], unbroken)


@pytest.mark.parametrize("number", [errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOSYS, 524])
def test_a_file_system_without_locks(number, monkeypatch, command):
    def flock(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr("fcntl.flock", flock)
    Path(".out.h5.lock").write_text("4242\nanother-node\n")  # as a killed run may have left it
    status, _, messages = command(
        "run", REFERENCE / "wall.yaml", "-o", "out.h5", "--resume", "--set=mcpt.photons=1e5"
    )
    assert (status, [path.name for path in Path().iterdir()]) == (0, ["out.h5"])
    assert "no locks" in messages
    assert mcpt.read("out.h5")["mcpt"]["path_loss_db"] == pytest.approx(97.83, abs=0.02)


def test_another_release_cannot_be_resumed():
    shutil.copy(DATA / "formats" / "v1.h5", "out.h5")
    with pytest.raises(mcpt.InputError, match=r"made by mcpt 0\.1\.0"):
        mcpt.run(mcpt.load("out.h5"), "out.h5", resume=True)
