from pathlib import Path

import pytest
from hypothesis import settings

from mcpt.cli import main
from mcpt.runtime import compiling

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


def pytest_sessionstart(session):
    """Fills the cache before the tests are spread over processes, so that none of them has to compile."""
    if hasattr(session.config, "workerinput") or session.config.option.markexpr == "quick":
        return
    compiling.make_ready(compiling.NEEDS)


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
        monkeypatch.setattr("mcpt.kernel.simd.linking.Compiled.load", refuse)
        monkeypatch.setattr("mcpt.runtime.running._warm_up", refuse)
        monkeypatch.setattr("kernel_harness._looped", refuse)


@pytest.fixture(autouse=True)
def kernels_are_ready(request):
    """Tests call stages directly, and a stage may call a unit."""
    if not request.node.get_closest_marker("quick"):
        compiling.make_ready(compiling.NEEDS)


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
