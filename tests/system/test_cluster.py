"""A real Dask scheduler and worker processes, on loopback."""

import itertools
import json
import os
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import dask.config
import pytest
from distributed import Client, LocalCluster
from helpers import REFERENCE, ROOT, assert_identical, shell, study, trace
from random_scenes import district

import mcpt
from mcpt.runtime import cluster as cluster_module
from mcpt.runtime.cluster import Cluster
from mcpt.runtime.jobs import Task
from mcpt.runtime.tracing import TraceJob


@pytest.fixture
def cluster():
    """The scheduler's address, and a function that starts a worker."""
    processes = []

    def start(*arguments, **environment):
        command = [sys.executable, "-m", "dask", *arguments, "--host=127.0.0.1", "--no-dashboard"]
        command.append("--dashboard-address=127.0.0.1:0")
        processes.append(subprocess.Popen(command, env=os.environ | environment, stderr=subprocess.DEVNULL))
        return processes[-1]

    scheduler = start("scheduler", "--port=0", "--scheduler-file=scheduler.json")
    file = Path("scheduler.json")
    while not (file.exists() and file.read_text().endswith("}")):
        assert scheduler.poll() is None
        time.sleep(0.05)
    address = json.loads(file.read_text())["address"]
    yield address, lambda **environment: start("worker", address, "--nthreads=1", "--no-nanny", **environment)
    for process in processes:
        process.kill()
        process.wait()


def test_the_same_bits_although_a_worker_dies(cluster, command, monkeypatch):
    address, start_worker = cluster
    victim, _ = start_worker(), start_worker()
    config = study("wall", {"sweep": {"mcpt.seed": [1, 2, 3]}, "models": ["mcpt", "analytic"]}, photons=1e7)
    with Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
        accept, outcomes = TraceJob.accept, itertools.count()

        def accept_and_kill(*given):
            accept(*given)
            if next(outcomes) == 10:
                victim.kill()

        monkeypatch.setattr(TraceJob, "accept", accept_and_kill)
        result = mcpt.run(config, client=client)
    assert victim.wait() == -9
    alone = mcpt.run(config)
    for model in config.models:
        assert_identical(result[model], alone[model])

    assert (
        command("run", REFERENCE / "street.yaml", "--set", "mcpt.photons=2e5", "--scheduler", address)[0] == 0
    )
    assert_identical(mcpt.read("street.h5")["mcpt"], mcpt.run(study("street"))["mcpt"])


@pytest.mark.parametrize(
    ("environment", "message"),
    [({"PYTHONPATH": "other"}, "0.0.1"), ({"NUMBA_LOOP_VECTORIZE": "0"}, "lanes: 1")],
)
def test_a_worker_of_another_version_or_width_is_refused(cluster, command, environment, message):
    address, start_worker = cluster
    shutil.copytree(ROOT / "mcpt", "other/mcpt", ignore=shutil.ignore_patterns("__pycache__"))
    Path("other/mcpt/version.py").write_text('__version__ = "0.0.1"')
    start_worker(**environment)
    with Client(address, set_as_default=False) as client:
        client.wait_for_workers(1, timeout=120)
    status, _, messages = command("run", REFERENCE / "wall.yaml", "--scheduler", address)
    assert status == 2
    assert message in messages


# The real command, which kills its worker once a point is finished, and is stopped when it has noticed.
BEREFT = """
import logging, os, signal, sys
from mcpt.cli import main
from mcpt.runtime.cluster import Cluster
from mcpt.runtime.tracing import TraceJob
def publish(self, publish=TraceJob.publish):
    publish(self)
    if self.is_finished:
        os.kill({}, getattr(signal, "SIGKILL", signal.SIGTERM))
TraceJob.publish, Cluster.tasks_each = publish, 1
def stop(record):
    if "no workers" in record.getMessage():
        signal.raise_signal(signal.SIGTERM)
logging.getLogger("mcpt").addFilter(stop)
sys.exit(main())
"""


def test_a_run_whose_last_worker_dies_can_be_stopped_and_resumed(cluster):
    address, start_worker = cluster
    worker = start_worker()
    settings = ["--set=sweep.mcpt.seed={start: 1, stop: 200, step: 1}", "--set=mcpt.photons=3e5"]
    arguments = ["run", str(REFERENCE / "wall.yaml"), *settings, "--resume"]
    with Client(address, set_as_default=False) as client:
        client.wait_for_workers(1, timeout=120)
    run = subprocess.run(
        [sys.executable, "-c", BEREFT.format(worker.pid), *arguments, "--scheduler", address]
    )
    assert run.returncode == 143
    saved = mcpt.read("wall.h5")["mcpt"]
    assert {"done", "unfinished"} == set(saved["status"])
    assert shell(*arguments).returncode == 0
    assert mcpt.read("wall.h5")["mcpt"]["gain"][-1] == trace("wall", photons=3e5, seed=200)["gain"]


def test_a_task_outlives_the_scheduler_giving_up_on_it():
    def die_at_first(_):
        if not Path("died").exists():
            Path("died").touch()
            os._exit(1)
        return 42

    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        local_cluster(n_workers=1) as workers,
        Client(workers, set_as_default=False) as client,
    ):
        assert Cluster(client).submit(Task(die_at_first, None)).result(timeout=120) == 42
    assert Path("died").exists()


def local_cluster(**options):
    return LocalCluster(host="127.0.0.1", dashboard_address="127.0.0.1:0", threads_per_worker=1, **options)


def test_a_cluster_that_grows_is_sent_the_site_once(monkeypatch):
    sent, whole = [], cluster_module._Held.__init__
    monkeypatch.setattr(
        cluster_module._Held, "__init__", lambda own, value: sent.append(1) or whole(own, value)
    )
    town = {"obstacles": district(8), "receiver.position_m.2": 40}
    config = study("street", town | {"sweep": {"mcpt.photons": [1e6, 1e7]}})
    with local_cluster(n_workers=1) as workers, Client(workers, set_as_default=False) as client:
        accept = TraceJob.accept

        def accept_and_grow(*given):
            accept(*given)
            workers.scale(2)
            client.wait_for_workers(2, timeout=120)

        monkeypatch.setattr(TraceJob, "accept", accept_and_grow)
        result = mcpt.run(config, client=client)
        monkeypatch.undo()
    assert len(sent) == 1
    assert result["mcpt"]["gain"][0] == trace("street", town, photons=1e6)["gain"]


def test_a_search_on_a_cluster_finds_the_same():
    config = study("wall", {"optimize": {"receiver.elevation_deg": [0, 90]}})
    with local_cluster(n_workers=1) as workers, Client(workers, set_as_default=False) as client:
        result = mcpt.run(config, client=client)
    for group in "optimum", "mcpt":
        assert_identical(result[group], mcpt.run(config)[group])


def test_an_unreachable_scheduler(command, monkeypatch):
    monkeypatch.setattr("mcpt.runtime.cluster._CONNECT_SECONDS", 1)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        status, _, messages = command(
            "run", REFERENCE / "wall.yaml", "--scheduler", f"127.0.0.1:{deaf.getsockname()[1]}"
        )
    assert (status, list(Path().iterdir())) == (2, [])
    assert "cannot reach" in messages
