"""Helpers for tests."""

import os
import subprocess
import sys
import time
from pathlib import Path

import httpx
import pytest

from scorecard.evaluation.recommendation import Check
from scorecard.store.released_keys import released_keys

ROOT = Path(__file__).parents[1]
DATA = ROOT.parent / "shared" / "data"
SCORECARD = Path(sys.executable).with_name("scorecard")


def need(present, what):
    """Skip without `what`. In CI nothing may skip, so fail."""
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


def run(*arguments, **options):
    """Run the installed command in a process of its own, as a user would."""
    command = [SCORECARD, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=600, **options)


def wait_for(found, seconds=240, pause=0.5):
    """Poll until `found()` is truthy, and return it."""
    deadline = time.monotonic() + seconds
    while not (value := found()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(pause)
    return value


def query(api, kind, **filters):
    """The records of a kind, such as flow_runs, on the Prefect server at `api`."""
    return httpx.post(f"{api}/{kind}/filter", json=filters, timeout=60).raise_for_status().json()


def cautions(version):
    """The messages of a version's cautions, apart from its leaks."""
    return released_keys(version.checks)["cautions"]


def gate(code="min_auc", name="minimum AUC", severity="fail", message="too low"):
    return Check(code=code, name=name, severity=severity, message=message)
