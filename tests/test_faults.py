"""Runs that were once lost, mixed up or refused. Their files are in tests/faults."""

import shutil

from helpers import ROOT

import mcpt
from mcpt.execution.ledger import Ledger
from mcpt.execution.tracing import TraceJob


def case(name):
    """Copies its files into the working folder."""
    shutil.copytree(ROOT / "tests" / "faults" / name, ".", dirs_exist_ok=True)


def test_a_save_may_meet_points_without_an_estimate():
    case("arrival-at-a-save")
    keys = {"sweep.range_m": [10, 20], "impulse_response": {"bin_ns": 5, "duration_ns": 500}}
    ledger = Ledger(mcpt.load("sweep.yaml", keys))
    TraceJob(ledger, ledger.runnable([0, 1])).publish()
    assert (ledger.arrays["mcpt"]["status"] == "unfinished").all()
