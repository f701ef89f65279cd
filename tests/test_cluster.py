"""A real Dask scheduler and worker processes, on loopback."""

import json
import os
import shutil
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest
from distributed import Client
from helpers import REFERENCE, ROOT, assert_identical, study

import mcpt


@pytest.fixture
def cluster():
    """The scheduler's address, and a function that starts a worker."""
    processes = []

    def dask(*arguments, **environment):
        command = [sys.executable, "-m", "dask", *arguments, "--host=127.0.0.1", "--no-dashboard"]
        command.append("--dashboard-address=127.0.0.1:0")
        processes.append(subprocess.Popen(command, env=os.environ | environment, stderr=subprocess.DEVNULL))
        return processes[-1]

    scheduler, file = dask("scheduler", "--port=0", "--scheduler-file=scheduler.json"), Path("scheduler.json")
    while not (file.exists() and file.read_text().endswith("}")):
        assert scheduler.poll() is None
        time.sleep(0.05)
    address = json.loads(file.read_text())["address"]
    yield address, lambda **environment: dask("worker", address, "--nthreads=1", "--no-nanny", **environment)
    for process in processes:
        process.kill()
        process.wait()


def test_the_same_bits_although_a_worker_dies(cluster, command):
    address, start_worker = cluster
    victim, _ = start_worker(), start_worker()
    config = study("wall", {"sweep": {"mcpt.seed": [1, 2, 3]}, "models": ["mcpt", "analytic"]}, photons=2e7)
    with Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
        is_over = threading.Event()

        def kill_when_busy():
            while not is_over.wait(0.02):
                done = client.run(lambda dask_worker: dask_worker.state.executed_count)
                if min(done.values()) > 8:
                    return victim.kill()

        killer = threading.Thread(target=kill_when_busy)
        killer.start()
        result = mcpt.run(config, client=client)
        is_over.set()
        killer.join()
    assert victim.poll() == -9
    alone = mcpt.run(config)
    for model in config.models:
        assert_identical(result[model], alone[model])

    assert (
        command("run", REFERENCE / "street.yaml", "--set", "mcpt.photons=2e5", "--scheduler", address)[0] == 0
    )
    assert_identical(mcpt.read("street.h5")["mcpt"], mcpt.run(study("street"))["mcpt"])


def test_a_worker_of_another_version_is_refused(cluster, command):
    address, start_worker = cluster
    shutil.copytree(ROOT / "mcpt", "other/mcpt", ignore=shutil.ignore_patterns("__pycache__"))
    Path("other/mcpt/version.py").write_text('__version__ = "0.0.1"')
    start_worker(PYTHONPATH="other")
    with Client(address, set_as_default=False) as client:
        client.wait_for_workers(1, timeout=120)
    status, _, messages = command("run", REFERENCE / "wall.yaml", "--scheduler", address)
    assert status == 2
    assert "0.0.1" in messages


def test_an_unreachable_scheduler(command, monkeypatch):
    monkeypatch.setattr("mcpt.execution.cluster._CONNECT_SECONDS", 1)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        status, _, messages = command(
            "run", REFERENCE / "wall.yaml", "--scheduler", f"127.0.0.1:{deaf.getsockname()[1]}"
        )
    assert (status, list(Path().iterdir())) == (2, [])
    assert "cannot reach" in messages
