"""The `scorecard` command: its sub-commands, its progress log and its exit status."""

import logging
import sys
from typing import Annotated

import typer

from flows.cli import compare, demo, export, init, monitor, replay, retrain, score, serve, store, up
from flows.cli.common import err, out
from scorecard.errors import ScorecardError
from scorecard.release import this_release

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    demo.demo,
    init.init,
    retrain.retrain,
    retrain.import_card,
    store.versions,
    store.approve,
    store.reject,
    store.rollback,
    store.accept,
    store.verify,
    score.score,
    export.export,
    serve.serve,
    monitor.monitor,
    replay.replay,
    compare.compare,
    up.console,
    up.up,
):
    app.command("import" if command is retrain.import_card else None)(command)


def _print_release(asked: bool) -> None:
    if asked:
        out.print("scorecard {version}, commit {commit}".format(**this_release()))
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_release)] = False,
) -> None:
    """Retrain, approve, publish and monitor credit scorecards."""


class _Progress(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        err.print(record.getMessage(), style="yellow" if record.levelno > logging.INFO else "dim")


def main() -> None:
    log = logging.getLogger("scorecard")
    log.handlers, log.propagate = [_Progress()], False
    log.setLevel(logging.INFO)
    try:
        app()
    except ScorecardError as error:
        err.print(f"Error: {error.in_full or error}", style="red")
        sys.exit(error.exit_status)
