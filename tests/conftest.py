import pytest
from hypothesis import settings

from mcpt.cli import main
from mcpt.estimation import batches
from mcpt.execution import integrating

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def compiled_kernels():
    """Fills the cache, so that no subprocess of a test has to compile."""
    batches.warm_up()
    integrating.warm_up()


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
