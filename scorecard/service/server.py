"""Running the service under uvicorn."""

import logging
import os
import socket
import threading

import uvicorn
from fastapi import FastAPI

from scorecard.errors import InputError
from scorecard.network import http_url, is_loopback, listen
from scorecard.service.app import create_app
from scorecard.service.champion import Champion
from scorecard.workspace import Workspace

TOKEN = "SCORECARD_SERVE_TOKEN"
_SHORTEST_TOKEN = 16

log = logging.getLogger(__name__)


def serve(workspace: Workspace, host: str, port: int, poll: float) -> None:
    """Answer until stopped, looking at the store every `poll` seconds."""
    token, spec = token_for(host), workspace.spec
    made = spec.data.history.made if spec.data.history else ()
    champion = Champion(workspace.registry, [*spec.data.columns, *spec.data.reserved, *made])
    champion.refresh()
    stop = threading.Event()
    threading.Thread(target=champion.follow, args=(poll, stop), daemon=True).start()
    try:
        run(create_app(champion, spec.name, token=token, id=spec.data.id), host, port)
    finally:
        stop.set()


def token_for(host: str) -> str | None:
    """The bearer token from the environment, which only loopback may do without."""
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
