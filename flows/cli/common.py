"""What the commands share: their options and their two output streams."""

import json
import shlex
from collections.abc import Iterable, Sequence
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich import box
from rich.console import Console
from rich.table import Table

from scorecard.errors import InputError

if TYPE_CHECKING:
    from scorecard.store.workspace import Workspace

SpecPaths = Annotated[list[Path], typer.Argument(metavar="SPEC...", help="Each model's spec.")]
SpecPath = Annotated[Path, typer.Argument(metavar="SPEC", help="The model's YAML spec.")]
Store = Annotated[
    str | None,
    typer.Option(
        "--store",
        help="A folder or s3://bucket/prefix. Else SCORECARD_STORE, the spec, or beside the spec.",
    ),
]
Loans = Annotated[
    str | None,
    typer.Option("--data", metavar="SOURCE", help="Loans to read instead of the spec's."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of text.")]
Verbose = Annotated[
    bool, typer.Option("--verbose", help="Also print the card, its measures and every check.")
]
AsOf = Annotated[
    datetime | None,
    typer.Option(
        "--as-of",
        formats=["%Y-%m-%d", "%Y-%m"],
        metavar="DATE",
        help="YYYY-MM-DD, or YYYY-MM for the 1st. Default: today.",
    ),
]

# Markup is off because column names and categories are the user's text.
out = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
err = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)


def open_all(specs: Sequence[Path], store: str | None) -> "list[Workspace]":
    from scorecard.store.workspace import Workspace

    workspaces = [Workspace.open(spec, store) for spec in specs]
    names = [workspace.spec.name for workspace in workspaces]
    if twice := {name for name in names if names.count(name) > 1}:
        raise InputError(f"Two specs are named {min(twice)!r}. Give each model its own name.")
    return workspaces


def print_json(content: dict[str, Any]) -> None:
    print(json.dumps(content, allow_nan=False))


def print_table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a table. A header that starts with `>` heads a column of numbers."""
    table = Table(box=box.SIMPLE_HEAD)
    for header in headers:
        justify: Any = "right" if header.startswith(">") else "left"
        table.add_column(header.lstrip(">"), justify=justify, overflow="fold")
    for row in rows:
        table.add_row(*map(str, row))
    out.print(table, soft_wrap=False, width=None if out.is_terminal else 160)


def suggest(*words: object, store: str | None = None) -> None:
    """Print the next command, ready to paste."""
    out.print(f"Next: {_command(*words, store=store)}", style="bold")


def suggest_accepting(spec: Path, run: str, store: str | None) -> None:
    command = _command("accept", spec, run, "--by", "NAME", "--reason", "TEXT", store=store)
    out.print("Next: mend the extract, and run this again.", style="bold")
    out.print(f"Only if the change is real and meant: {command}")


def _command(*words: object, store: str | None) -> str:
    return shlex.join(["scorecard", *map(str, words), *(["--store", store] if store else [])])


def run_options(workspace: "Workspace", data: str | None, as_of: datetime | None) -> dict[str, Any]:
    """The parameters that every flow takes, from a command's options."""
    from scorecard.store.workspace import locate

    given = {"data": data and locate(data), "as_of": as_of and as_of.date()}
    return given | {"spec": str(workspace.path), "store": workspace.spec.store}
