"""`scorecard console`: the risk team's pages, alone or beside `up`."""

import os
import signal
from contextlib import ExitStack, suppress
from typing import TYPE_CHECKING, Annotated

import typer

from flows.cli.common import SpecPaths, Store, open_all, out
from scorecard.errors import InputError
from scorecard.monitoring.alerts.links import CONSOLE_URL, console_url
from scorecard.network import listen

if TYPE_CHECKING:
    from flows.console.access.settings import ConsoleSettings
    from scorecard.store.workspace import Workspace

_PORT, _LOOPBACK = 4300, "127.0.0.1"


def console(
    specs: SpecPaths,
    port: Annotated[int, typer.Option("--port", min=1, max=65535, metavar="N")] = _PORT,
    host: Annotated[
        str, typer.Option("--host", help="Off loopback, SCORECARD_OIDC_ISSUER must be set.")
    ] = _LOOPBACK,
    store: Store = None,
) -> None:
    """Serve the web console: see every card, edit bins, approve and roll back."""
    from flows.console.access.settings import ConsoleSettings
    from flows.console.app import serving

    workspaces, settings = open_all(specs, store), ConsoleSettings.from_environment(host, port)
    os.environ[CONSOLE_URL] = settings.address  # for the links in its alerts, and its retrains'
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with (
        listen(host, port) as listener,
        serving(workspaces, settings, listener) as thread,
        suppress(KeyboardInterrupt),
    ):
        out.print(f"{settings.greeting} Ctrl-C stops it.")
        thread.join()
        raise typer.Exit(1)  # the server ends by itself only when it fails


def start_beside_prefect(
    stack: ExitStack, workspaces: "list[Workspace]", host: str, taken: int, port: int | None
) -> "ConsoleSettings":
    """The console of `up`, whose Prefect server will listen on `host` and the port `taken`."""
    from flows.console.access.settings import ConsoleSettings, Provider
    from flows.console.app import serving
    from flows.server import announcing_console

    host = host if Provider.from_environment() else _LOOPBACK
    try:
        if (port or _PORT) == taken:
            raise InputError(f"Prefect has port {taken}. Choose another with --console-port.")
        listener = listen(host, port or _PORT, "--console-port")
    except InputError:
        if port or console_url():  # a proxy or a bookmark expects this very port
            raise
        listener = listen(host, 0)
    port = stack.enter_context(listener).getsockname()[1]
    try:
        settings = ConsoleSettings.from_environment(host, port)
    except InputError as error:
        raise InputError(f"{error} If the console runs elsewhere, add --no-console.") from None
    stack.enter_context(announcing_console(settings.address))
    stack.enter_context(serving(workspaces, settings, listener))
    return settings
