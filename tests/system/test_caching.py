"""Compilation, on copies of the package."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import llvmlite.binding
import pytest
from helpers import REFERENCE, ROOT, shell, trace

from mcpt.atmosphere import mie
from mcpt.kernel.simd.compiling import FINGERPRINT

ARGUMENTS = (
    "run",
    REFERENCE / "open_air.yaml",
    "--set",
    "mcpt={photons: 2e5, estimator: classic}",
    "--json",
    "--overwrite",
)


def gain_of(done):
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)["points"][0]["mcpt"]["gain"]


def copy_package():
    """With its cache; `python -m` finds this copy first."""
    shutil.copytree(ROOT / "mcpt", "mcpt")
    return {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}


def test_an_edited_callee_is_compiled_again_although_nothing_can_be_cached():
    environment = copy_package() | dict.fromkeys(("HOME", "XDG_CACHE_HOME"), str(Path("home").resolve()))
    callee = Path("mcpt/kernel/integrators/classic.py")
    callee.write_text(callee.read_text().replace("score = weight *", "score = 2 * weight *"))
    asking = "from mcpt.kernel.simd.compiling import FINGERPRINT; print(FINGERPRINT)"
    name = subprocess.run(
        [sys.executable, "-c", asking], capture_output=True, text=True, env=environment
    ).stdout
    assert len(name.strip()) == len(FINGERPRINT) and name.strip() != FINGERPRINT

    folders = {file.parent / "__pycache__" for file in Path("mcpt/kernel").rglob("*.py")}
    for blocked in *folders, Path("home"):  # files in the way stop even root
        shutil.rmtree(blocked, ignore_errors=True)
        blocked.touch()
    done = shell(*ARGUMENTS, env=environment)
    assert "compiling" in done.stderr and "NUMBA_CACHE_DIR" in done.stderr
    assert gain_of(done) == pytest.approx(2 * trace(estimator="classic")["gain"], rel=1e-6, abs=0)
    assert not list(Path().rglob("*.nbi"))


DOUBLING = """
from {} as compiled
@compiled
def double(x: int) -> int:
    return 2 * x
print(double(21))
"""


@pytest.mark.parametrize(
    "source",
    ["mcpt.kernel.simd.compiling import entry_point", "analytic.compiling import called_from_python"],
)
def test_a_full_or_truncated_cache_costs_only_a_compilation(source):
    Path("doubling.py").write_text(DOUBLING.format(source))

    def run(**options):
        environment = os.environ | {"NUMBA_CACHE_DIR": "cache"}
        done = subprocess.run(
            [sys.executable, "-B", "doubling.py"], capture_output=True, text=True, env=environment, **options
        )
        assert (done.stdout, done.stderr) == ("42\n", "")

    resource = pytest.importorskip("resource")
    run(preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)))
    run()
    for ending in "nbc", "nbi":
        (file,) = Path("cache").rglob(f"*.{ending}")
        whole = file.read_bytes()
        file.write_bytes(whole[: len(whole) // 2])
        run()
        assert len(file.read_bytes()) == pytest.approx(len(whole), rel=0.05)
    assert "".join(filter(str.isalnum, llvmlite.binding.get_host_cpu_name())) in file.name


def test_without_the_compiler_the_cause_is_named():
    done = shell(*ARGUMENTS, env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    assert done.returncode == 2
    assert "NUMBA_DISABLE_JIT" in done.stderr and "Traceback" not in done.stderr


def test_own_particles_need_no_writable_cache():
    """Numba is told to look nowhere but in NUMBA_CACHE_DIR, as root can write to miepython's own folder."""
    code = (
        "from mcpt.atmosphere.mie import *; print(optics(Sizes(True, 0.5, 1.3), 1.33 + 0j, 265.0).extinction)"
    )
    environment = os.environ | {
        "NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator",
        "NUMBA_CACHE_DIR": "",
    }
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, env=environment)
    assert done.returncode == 0, done.stderr
    assert float(done.stdout) == pytest.approx(
        mie.optics(mie.Sizes(True, 0.5, 1.3), 1.33 + 0j, 265.0).extinction
    )


FAILING = """
import numpy as np
from analytic.compiling import called_from_python as compiled
@compiled
def fail(calls, divisor):
    calls[0] += 1
    if divisor is None:
        raise ValueError("from the kernel")
    return 1 / divisor
calls = np.zeros(1)
fail(calls, 2.0)
try:
    fail(calls, None)
except ValueError as error:
    print(error, calls[0])
"""


def test_an_integral_that_fails_runs_once_and_each_kind_of_call_has_its_own_index():
    Path("failing.py").write_text(FAILING)
    environment = os.environ | {"NUMBA_CACHE_DIR": "cache"}
    done = subprocess.run([sys.executable, "failing.py"], capture_output=True, text=True, env=environment)
    assert (done.stdout, done.stderr) == ("from the kernel 2.0\n", "")
    assert len(list(Path("cache").rglob("*.nbi"))) == 2


def without_one_piece():
    """A copy of the package whose cache lacks only the quickest entry point."""
    environment = copy_package()
    if "NUMBA_CACHE_DIR" in os.environ:
        pytest.skip("needs the cache that lies in the package")
    for file in Path("mcpt").rglob("entry_points.first_hits*"):
        file.unlink()
    return environment


def test_compile_fills_the_cache_and_shows_its_progress():
    environment = without_one_piece()
    first, second = shell("compile", env=environment), shell("compile", env=environment)
    assert first.returncode == 0 and "100%" in first.stderr
    assert second.stderr == "everything is compiled already\n"


STOPPED = """
import signal, subprocess, mcpt
workers, start = [], subprocess.Popen
def started(*arguments, **options):
    workers.append(start(*arguments, **options))
    signal.raise_signal(signal.SIGINT)
    return workers[-1]
study = mcpt.load({!r})
import mcpt.runtime.running
subprocess.Popen = started
try:
    mcpt.run(study)
except KeyboardInterrupt:
    print([worker.poll() is not None for worker in workers])
"""


def test_ctrl_c_in_python_ends_the_compilers():
    code = STOPPED.format(str(REFERENCE / "open_air.yaml"))
    done = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, env=without_one_piece()
    )
    assert done.stdout == "[True]\n" and "compiling" in done.stderr
    assert not list(Path("mcpt").rglob("entry_points.first_hits*"))


@pytest.mark.parametrize(
    ("arguments", "spared"),
    [
        (["example", "link"], {"numpy"}),
        (["check", str(REFERENCE / "wall.yaml")], {"numba", "scipy", "matplotlib"}),
        (["run", "missing.yaml"], {"numba", "scipy"}),
        (["show", str(ROOT / "tests/data/formats/v4.h5")], {"numba", "scipy", "pydantic"}),
    ],
)
def test_a_command_imports_only_what_it_needs(arguments, spared):
    code = "import sys; from mcpt.cli import main; main(); print(*sys.modules, file=sys.stderr)"
    done = subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, text=True)
    assert "mcpt.cli" in done.stderr.split() and not spared & set(done.stderr.split())
