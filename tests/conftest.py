import subprocess
import sys

import pytest
from hypothesis import settings

from mcpt.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


def pytest_sessionstart(session):
    """Fills the cache before the tests are spread over processes, so that none of them has to compile."""
    if hasattr(session.config, "workerinput"):
        return
    steps = [
        "from mcpt.sampling.batches import warm_up; warm_up()",
        "from mcpt.sampling.batches import warm_up; warm_up(True)"
        "\nfrom mcpt.runtime.integrating import warm_up; warm_up()"
        "\nfrom mcpt.sampling.reflectors.candidates import warm_up; warm_up()",
    ]
    processes = [subprocess.Popen([sys.executable, "-c", step]) for step in steps]
    assert [process.wait() for process in processes] == [0, 0]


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
