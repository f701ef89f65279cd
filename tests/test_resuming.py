"""Signals, crashes, full disks and --resume."""

import errno
import os
import resource
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from helpers import REFERENCE, ROOT, assert_agrees, assert_identical, shell, study

import mcpt

SETTINGS = [
    "sweep.mcpt.seed=[1, 2, 3]",
    "mcpt.photons=1e7",
    "impulse_response={bin_ns: 50, duration_ns: 900}",
]
ARGUMENTS = [
    "run",
    str(REFERENCE / "wall.yaml"),
    "-o",
    "out.h5",
    *(f"--set={setting}" for setting in SETTINGS),
]
# The real command, with short rounds and frequent checkpoints.
HURRIED = """
import sys
from mcpt.cli import main
from mcpt.runtime import running
from mcpt.sampling import tracing
running.CHECKPOINT_SECONDS, tracing.WORK_PER_ROUND = 0.05, 2**22
{}
sys.exit(main())
"""


def start(*options, code=""):
    command = [sys.executable, "-c", HURRIED.format(code), *ARGUMENTS, *options]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)


def photons_saved():
    return mcpt.read("out.h5")["mcpt"]["photons"].sum() if Path("out.h5").exists() else 0


def wait_for_more_than(photons, process):
    while photons_saved() <= photons:
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.02)


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    path = tmp_path_factory.mktemp("unbroken") / "whole.h5"
    assert start("-o", str(path)).wait() == 0
    return mcpt.read(path)["mcpt"]


def assert_resumes_to(unbroken):
    assert start("--resume").wait() == 0
    assert_identical(mcpt.read("out.h5")["mcpt"], unbroken)
    assert [path.name for path in Path().iterdir()] == ["out.h5"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_a_marked_result(unbroken, number):
    process = start("--threads=1")
    wait_for_more_than(0, process)
    process.send_signal(number)
    assert "Traceback" not in process.communicate()[1]
    assert process.returncode == 128 + number
    assert mcpt.read("out.h5")["mcpt"]["status"][-1] == "unfinished"
    assert "unfinished" in shell("show", "out.h5").stdout
    assert_resumes_to(unbroken)


def test_kills_lose_nothing_that_was_saved(unbroken):
    for _ in range(3):
        before = photons_saved()
        process = start("--resume", "--threads=1")
        wait_for_more_than(before, process)
        process.kill()
        process.wait()
    assert_resumes_to(unbroken)


def test_a_kill_while_writing_leaves_the_last_good_file(unbroken):
    die = "import os; os.fsync = lambda _, n=iter(range(3, -1, -1)): next(n) or os.kill(os.getpid(), 9)"
    assert start(code=die).wait() == -9
    assert mcpt.read("out.h5")["mcpt"]["status"][-1] == "unfinished"
    assert_resumes_to(unbroken)


def test_a_full_disk_keeps_the_last_good_file(unbroken):
    process = start("--threads=1")
    wait_for_more_than(0, process)
    resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (5000, 5000))
    messages = process.communicate()[1]
    assert process.returncode == 3
    assert "cannot be written" in messages and "Traceback" not in messages
    assert photons_saved() > 0
    assert_resumes_to(unbroken)


def test_a_second_run_on_one_output_is_refused(unbroken):
    process = start("--threads=1")
    wait_for_more_than(0, process)
    process.send_signal(signal.SIGSTOP)
    second = shell(*ARGUMENTS, "--overwrite")
    process.send_signal(signal.SIGCONT)
    assert (second.returncode, process.wait()) == (2, 0)
    assert "another run" in second.stderr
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
    fail = (
        "import os; sync, calls = os.fsync, iter(range(10**6))\n"
        "def fsync(file):\n"
        "    if next(calls) == 2: raise OSError(116, 'Stale file handle')\n"
        "    sync(file)\n"
        "os.fsync = fsync"
    )
    process = start(code=fail)
    assert "Stale file handle; the run goes on" in process.communicate()[1]
    assert process.returncode == 0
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
    shutil.copy(ROOT / "tests" / "formats" / "v1.h5", "out.h5")
    with pytest.raises(mcpt.InputError, match=r"made by mcpt 0\.1\.0"):
        mcpt.run(mcpt.load("out.h5"), "out.h5", resume=True)
