"""Starting a retrain and ending a review. Prefect is imported only when one is asked for."""

import json
import logging
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from importlib import import_module

import httpx

from flows import server
from flows.signed_in import vouch_for
from scorecard.errors import ScorecardError, UnavailableError
from scorecard.store.decisions import Decider
from scorecard.store.workspace import Workspace

log = logging.getLogger("scorecard")
_importing = threading.Lock()  # two threads that import Prefect at once can see half of it


def request_retrain(workspace: Workspace, person: Decider, as_of: date | None = None) -> str:
    """Start a retrain in the person's name, which cannot publish, and say how it was started."""
    tags = vouch_for(workspace, person)
    if url := _running_server():
        from tasks.runs import submit_retrain

        with _asking(url):
            if submit_retrain(workspace, person.name, person.identity, as_of, tags):
                return f"A retrain is queued in Prefect in the name of {person.name}."
    identity = person.identity and person.identity.model_dump()
    asked = [str(workspace.path), workspace.spec.store, person.name, identity, as_of and str(as_of)]
    output = workspace.local_folder / "retrain.log"
    try:
        output.parent.mkdir(parents=True, exist_ok=True)
        with output.open("ab") as written:
            child = subprocess.Popen(
                [sys.executable, "-P", "-m", "flows.requested_retrain", json.dumps([*asked, tags])],
                stdin=subprocess.DEVNULL,
                stdout=written,
                stderr=written,
            )
    except OSError as error:
        raise UnavailableError(f"Cannot start a retrain that logs to {output}: {error}.") from None
    threading.Thread(target=child.wait, daemon=True).start()
    return f"A retrain has started in the name of {person.name}. Its log is {output}."


def settle_review(workspace: Workspace) -> None:
    """End the review runs of decided versions. If Prefect is down, `up` ends them later."""
    try:
        if url := _running_server():
            from tasks.runs import update_reviews
            from tasks.step import plainly

            with _asking(url):
                plainly(update_reviews)(workspace)
    except ScorecardError as error:
        log.warning("The decision stands, but its review run still waits. %s", error)


def _running_server() -> str | None:
    with _importing:
        if url := server.running_server():
            import_module("tasks.runs")
    return url


@contextmanager
def _asking(url: str) -> Iterator[None]:
    from prefect.exceptions import PrefectException
    from prefect.settings import PREFECT_API_URL, temporary_settings

    try:
        with temporary_settings({PREFECT_API_URL: url}):
            yield
    except (httpx.HTTPError, PrefectException) as error:
        raise UnavailableError(
            f"The Prefect server does not answer ({type(error).__name__}). Have it started again."
        ) from None
