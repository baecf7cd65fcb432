"""Running the service under uvicorn."""

import logging
import os
import signal
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

import uvicorn
from fastapi import FastAPI

from scorecard.errors import InputError, UnavailableError
from scorecard.network import http_url, is_loopback, listen
from scorecard.scoring.service.app import create_app
from scorecard.scoring.service.champion import Champion, Shadow
from scorecard.scoring.service.decision_log import DecisionLog, Destination
from scorecard.store.workspace import Workspace

TOKEN = "SCORECARD_SERVE_TOKEN"
_SHORTEST_TOKEN = 16

log = logging.getLogger(__name__)


def serve(
    workspace: Workspace,
    host: str,
    port: int,
    poll: float,
    place: str | None = None,
    seconds: float = 60,
    shadow: str | None = None,
) -> None:
    """Answer until stopped, looking at the store every `poll` seconds.

    With a `place`, log decisions there every so many `seconds`, beside those of the `shadow`.
    """
    token, spec, decisions = token_for(host), workspace.spec, None
    if place is not None:
        challenger = Shadow.of(workspace.registry, shadow) if shadow else None
        destination = Destination.open(place, spec)
        decisions = DecisionLog(destination, spec.name, spec.schedule.timezone, seconds, challenger)
        log.info("Logging decisions to %s.", destination.address)
    elif shadow:
        raise InputError("A shadow's answers go only to the decision log. Add --log PLACE.")
    made = spec.data.history.made if spec.data.history else ()
    champion = Champion(workspace.registry, [*spec.data.columns, *spec.data.reserved, *made])
    champion.refresh()
    stop = threading.Event()
    threading.Thread(target=champion.follow, args=(poll, stop), daemon=True).start()
    try:
        app = create_app(champion, spec.name, token=token, id=spec.data.id, decisions=decisions)
        with written_out(decisions) if decisions else nullcontext():
            run(app, host, port)
    finally:
        stop.set()


@contextmanager
def written_out(decisions: DecisionLog) -> Iterator[None]:
    """Close the log on the way out, and fail if it lacks any record."""
    # Once it has stopped, uvicorn raises the signal again, which by default ends the process.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    try:
        yield
    finally:
        for each in (signal.SIGINT, signal.SIGTERM):
            signal.signal(each, signal.SIG_IGN)  # closing has its own time limit
        if lost := decisions.close():
            raise UnavailableError(
                f"The decision log lost {lost:,} of {decisions.taken:,} records. "
                f"{decisions.fault or ''}".strip()
            )
        log.info("The decision log has all %d records.", decisions.written)


def token_for(host: str) -> str | None:
    """The bearer token from the environment. Only a loopback host may have none."""
    token = os.environ.get(TOKEN, "").strip()
    if token and (len(token) < _SHORTEST_TOKEN or not token.isascii()):
        raise InputError(f"{TOKEN} needs at least {_SHORTEST_TOKEN} ASCII characters.")
    if not token and not is_loopback(host):
        raise InputError(
            f"Other machines could reach {host!r}, so a bearer token is required. Set {TOKEN}, "
            "or leave --host out."
        )
    return token or None


def run(app: FastAPI, host: str, port: int) -> None:
    listener = listen(host, port)
    # Connections inherit this. Without it a reply's body waits 40 ms for its headers' receipt.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    address = http_url(host, port)
    log.info("POST applicants to %s/score. Their fields are in %s/openapi.json.", address, address)
    config = uvicorn.Config(
        app,
        log_level="warning",
        access_log=False,
        server_header=False,
        timeout_graceful_shutdown=10,
    )
    with listener:
        uvicorn.Server(config).run([listener])
