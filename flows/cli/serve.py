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
    log: Annotated[
        str | None,
        typer.Option(
            "--log", metavar="PLACE", help="Log each decision to this folder or s3:// prefix."
        ),
    ] = None,
    log_every: Annotated[
        float,
        typer.Option(
            "--log-every",
            min=0.01,
            max=3600,
            metavar="SECONDS",
            help="Between the log's files, and so the most that a crash loses.",
        ),
    ] = 60.0,
    shadow: Annotated[
        str | None,
        typer.Option("--shadow", metavar="VERSION", help="Log this version's answers too."),
    ] = None,
    store: Store = None,
) -> None:
    """Serve the champion over HTTP, following approvals and rollbacks."""
    from scorecard.scoring.service.server import serve
    from scorecard.store.workspace import Workspace

    serve(Workspace.open(spec, store), host, port, poll, log, log_every, shadow)
