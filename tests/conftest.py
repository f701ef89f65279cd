import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

from mcpt.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


def pytest_sessionstart(session):
    """Fills the cache before the tests are spread over processes, so that none of them has to compile."""
    if hasattr(session.config, "workerinput") or session.config.option.markexpr == "quick":
        return
    steps = [
        "from mcpt.sampling.batches import warm_up; warm_up()",
        "from mcpt.sampling.batches import warm_up; warm_up(True)"
        "\nfrom mcpt.runtime.integrating import warm_up; warm_up()"
        "\nfrom mcpt.sampling.reflectors.candidates import warm_up; warm_up()",
    ]
    processes = [subprocess.Popen([sys.executable, "-c", step]) for step in steps]
    assert [process.wait(timeout=1800) for process in processes] == [0, 0]


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.is_relative_to(Path(__file__).parent / "unit") and not item.get_closest_marker(
            "compiles"
        ):
            item.add_marker("quick")


@pytest.fixture(autouse=True)
def quick_tests_compile_nothing(request, monkeypatch):
    def refuse(*_):
        pytest.fail("this needs the compiler; mark it with `compiles`")

    if request.node.get_closest_marker("quick"):
        monkeypatch.setattr("mcpt.kernel.simd.caching._Variant.__call__", refuse)
        monkeypatch.setattr("mcpt.runtime.running._warm_up", refuse)
        monkeypatch.setattr("kernel_harness._looped", refuse)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def command(capsys):
    """Runs the command line in this process; returns its status, output and messages."""

    def run(*arguments):
        status = main(list(map(str, arguments)))
        return status, *capsys.readouterr()

    return run
