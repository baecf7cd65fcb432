"""Running the console under uvicorn."""

import logging
import socket
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import uvicorn

from flows.console.access.settings import ConsoleSettings
from flows.console.app import create_app
from flows.console.models import Models
from scorecard.store.workspace import Workspace


@contextmanager
def serving(
    workspaces: Sequence[Workspace],
    settings: ConsoleSettings,
    listener: socket.socket,
) -> Iterator[threading.Thread]:
    """Answer in a thread for as long as the block lasts."""
    # Connections inherit this. Without it a reply's body waits 40 ms for its headers' receipt.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    errors = logging.getLogger("uvicorn.error")
    # Under `up`, Prefect's logging would swallow a page's traceback.
    errors.handlers, errors.propagate = [logging.StreamHandler()], False
    config = uvicorn.Config(
        create_app(Models(workspaces), settings),
        log_config=None,
        log_level="warning",
        access_log=False,
        server_header=False,
        proxy_headers=False,  # links come from the configured address, never from a request
        ws="none",
        timeout_graceful_shutdown=5,
    )
    server = uvicorn.Server(config)
    (thread := threading.Thread(target=server.run, args=[[listener]], daemon=True)).start()
    try:
        yield thread
    finally:
        server.should_exit = True
        thread.join(10)
