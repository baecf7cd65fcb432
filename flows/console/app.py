"""The console's application, and the server that runs it."""

import logging
import socket
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import uvicorn
from fastapi import Depends, FastAPI
from starlette.middleware.sessions import SessionMiddleware
from starlette.responses import FileResponse
from starlette.staticfiles import StaticFiles

from flows.console import files, review
from flows.console.access.guards import Guard, check_form
from flows.console.access.people import requires
from flows.console.access.settings import ConsoleSettings
from flows.console.bins import routes as bins
from flows.console.bins.sessions import Sessions
from flows.console.models import Models
from flows.console.pages import cards, compare, model
from flows.console.pages.stores import Stores
from flows.console.rendering import explain_problems
from flows.console.signing_in import require_sign_in
from scorecard import reporting
from scorecard.schema import digest
from scorecard.store.workspace import Workspace

_REPORT_STYLE = Path(reporting.__file__).with_name("templates") / "style.css"
_PAGES = [
    review.router,
    files.router,
    model.router,
    cards.router,
    compare.router,
    bins.router,
]


def create_app(models: Models, settings: ConsoleSettings) -> FastAPI:
    app = FastAPI(openapi_url=None, redirect_slashes=False)
    app.state.models, app.state.settings = models, settings
    app.state.stores, app.state.sessions = Stores(), Sessions()
    for router in _PAGES:
        app.include_router(router, dependencies=[requires("viewer"), Depends(check_form)])
    app.add_route("/static/report.css", lambda _: FileResponse(_REPORT_STYLE))
    app.mount("/static", StaticFiles(directory=Path(__file__).with_name("static")))
    explain_problems(app)
    if settings.provider:
        require_sign_in(app, settings.provider)
    app.add_middleware(
        SessionMiddleware,
        secret_key=settings.secret,
        # Browsers share a host's cookies between its ports, and so between two consoles.
        session_cookie=f"scorecard-{digest(settings.address.encode())[:8]}",
        max_age=None,
        path=settings.prefix or "/",
        https_only=settings.address.startswith("https://"),
    )
    app.add_middleware(Guard, settings)
    return app


@contextmanager
def serving(
    workspaces: Sequence[Workspace], settings: ConsoleSettings, listener: socket.socket
) -> Iterator[threading.Thread]:
    """Serve the console in a thread until the block ends."""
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
