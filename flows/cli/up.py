"""The commands that keep running for the risk team: `up`, and `console` alone."""

import os
import signal
import tempfile
from contextlib import ExitStack, chdir, suppress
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


def up(
    specs: SpecPaths,
    port: Annotated[int, typer.Option(help="The port of the Prefect UI and API.")] = 4200,
    host: Annotated[
        str, typer.Option(help="Off loopback, PREFECT_SERVER_API_AUTH_STRING must be set.")
    ] = "127.0.0.1",
    database: Annotated[
        str | None,
        typer.Option(
            metavar="URL",
            envvar="PREFECT_SERVER_DATABASE_CONNECTION_URL",
            help="PostgreSQL for Prefect's records, instead of SQLite.",
        ),
    ] = None,
    heartbeat: Annotated[
        str | None,
        typer.Option(
            metavar="URL",
            envvar="SCORECARD_HEARTBEAT_URL",
            help="Gets a request every 15 seconds while all is up, for an outside monitor.",
        ),
    ] = None,
    console: Annotated[bool, typer.Option(help="Whether to serve the console too.")] = True,
    console_port: Annotated[
        int | None,
        typer.Option(min=1, max=65535, metavar="N", help="Default: 4300, or any that is free."),
    ] = None,
    store: Store = None,
) -> None:
    """Run each model's schedules, the Prefect UI and the console until stopped."""
    from filelock import FileLock, Timeout

    from flows import lifeline, server
    from scorecard.schema import digest

    workspaces = open_all(specs, store)
    names = [workspace.spec.name for workspace in workspaces]
    if heartbeat and not heartbeat.startswith(("http://", "https://")):
        raise InputError("The heartbeat is not a web address. Give one that starts with https://.")
    configured = server.configure()
    with ExitStack() as stack, suppress(KeyboardInterrupt):
        for name in names:
            lock = server.home() / f"scorecard-{name}-{digest(str(configured).encode())[:8]}.lock"
            try:
                stack.enter_context(FileLock(lock, timeout=0))
            except Timeout:
                out.print(f"{name} is already up, so nothing changed. Stop it first to change it.")
                raise typer.Exit(0 if len(names) == 1 else 2) from None
        shown = (
            start_beside_prefect(stack, workspaces, host, port, console_port) if console else None
        )
        url = configured or stack.enter_context(server.lasting_server(host, port, database))
        stack.enter_context(server.using(url))
        # Prefect imports flows from the working folder first, where a user may have their own.
        os.environ["PREFECT_HOME"] = str(server.home())
        stack.enter_context(chdir(folder := stack.enter_context(tempfile.TemporaryDirectory())))
        stack.enter_context(lifeline.held(folder))
        from flows.deployments import serve
        from flows.watch import watching

        def ready() -> None:
            stack.enter_context(watching(workspaces, url, server.has_died, heartbeat))
            for spec in (workspace.spec for workspace in workspaces):
                when = spec.schedule
                out.print(
                    f"{spec.name}: retrain {when.retrain or 'by hand'}; "
                    f"monitor {when.monitor or 'by hand'} ({when.timezone})"
                )
            if shown:
                out.print(shown.greeting)
            out.print(f"Ready at {url.removesuffix('/api')} (Ctrl-C stops it)", style="bold")

        serve(workspaces, ready)
    out.print("Stopped.")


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
