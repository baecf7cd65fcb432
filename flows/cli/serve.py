"""`scorecard serve`: the champion over HTTP. It runs no flow."""

from typing import Annotated

import typer

from flows.cli.common import SpecPath, Store


def serve(
    spec: SpecPath,
    port: Annotated[int, typer.Option("--port", min=1, max=65535, metavar="N")] = 8000,
    host: Annotated[
        str, typer.Option("--host", help="Off loopback, set a token in SCORECARD_SERVE_TOKEN.")
    ] = "127.0.0.1",
    poll: Annotated[
        float,
        typer.Option("--poll", min=0.01, metavar="SECONDS", help="Between looks at the store."),
    ] = 2.0,
    store: Store = None,
) -> None:
    """Serve the champion over HTTP, following approvals and rollbacks."""
    from scorecard.service.server import serve
    from scorecard.workspace import Workspace

    serve(Workspace.open(spec, store), host, port, poll)
