"""What the console asks of Prefect, which is imported only then: a retrain, and a review's end."""

import json
import logging
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from importlib import import_module
from typing import Any

import httpx

from flows import server
from scorecard.errors import ScorecardError, UnavailableError
from scorecard.registry.decisions import Decider
from scorecard.workspace import Workspace

log = logging.getLogger("scorecard")
_importing = threading.Lock()  # two threads that import Prefect at once can see half of it


def request_retrain(workspace: Workspace, person: Decider, as_of: date | None = None) -> str:
    """Start a retrain in the person's name, which cannot publish, and say how it was started."""
    with _prefect() as runs:
        if runs and runs.submit_retrain(workspace, person.name, person.identity, as_of):
            return f"A retrain is queued in Prefect in the name of {person.name}."
    identity = person.identity and person.identity.model_dump()
    asked = [str(workspace.path), workspace.spec.store, person.name, identity, as_of and str(as_of)]
    output = workspace.local_folder / "retrain.log"
    try:
        output.parent.mkdir(parents=True, exist_ok=True)
        with output.open("ab") as written:
            child = subprocess.Popen(
                [sys.executable, "-P", "-m", "flows.requested_retrain", json.dumps(asked)],
                stdin=subprocess.DEVNULL,
                stdout=written,
                stderr=written,
            )
    except OSError as error:
        raise UnavailableError(f"Cannot start a retrain that logs to {output}: {error}.") from None
    threading.Thread(target=child.wait, daemon=True).start()
    return f"A retrain has started in the name of {person.name}. Its log is {output}."


def settle_review(workspace: Workspace) -> None:
    """End the waiting runs of whatever is decided. If this cannot, `up` does when it is back."""
    try:
        with _prefect() as runs:
            if runs:
                runs.plainly(runs.close_settled_reviews)(workspace)
    except ScorecardError as error:
        log.warning("The decision stands, but its review run still waits. %s", error)


@contextmanager
def _prefect() -> Iterator[Any]:
    """The module `tasks.runs`, pointed at the running server. None if there is no server."""
    with _importing:
        url = server.running_server()
        runs = import_module("tasks.runs") if url else None
    if runs is None:
        yield None
        return
    from prefect.exceptions import PrefectException
    from prefect.settings import PREFECT_API_URL, temporary_settings

    try:
        with temporary_settings({PREFECT_API_URL: url}):
            yield runs
    except (httpx.HTTPError, PrefectException) as error:
        raise UnavailableError(
            f"The Prefect server does not answer ({type(error).__name__}). Have it started again."
        ) from None
