"""`scorecard console`: the risk team's pages."""

from contextlib import suppress
from typing import Annotated

import typer

from flows.cli.common import SpecPaths, Store, open_all, out


def console(
    specs: SpecPaths,
    port: Annotated[int, typer.Option("--port", min=1, max=65535, metavar="N")] = 4300,
    host: Annotated[
        str, typer.Option("--host", help="Off loopback, SCORECARD_OIDC_ISSUER must be set.")
    ] = "127.0.0.1",
    store: Store = None,
) -> None:
    """Serve the web console: see every card, edit bins, approve and roll back."""
    from flows.console.access.settings import ConsoleSettings
    from flows.console.server import serving
    from scorecard.network import listen

    workspaces, settings = open_all(specs, store), ConsoleSettings.from_environment(host, port)
    with (
        listen(host, port) as listener,
        serving(workspaces, store, settings, listener) as thread,
        suppress(KeyboardInterrupt),
    ):
        out.print(settings.greeting)
        out.print("Ctrl-C stops it.")
        thread.join()
        raise typer.Exit(1)  # the server ends only when it fails
