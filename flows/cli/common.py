"""What the commands share: their options and their two output streams."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.console import Console

SpecPath = Annotated[Path, typer.Argument(metavar="SPEC", help="The model's YAML spec.")]
Store = Annotated[
    str | None,
    typer.Option(
        "--store",
        help="A folder or s3://bucket/prefix. Else SCORECARD_STORE, the spec, or beside the spec.",
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of text.")]

# Markup is off because column names and categories are the user's text.
out = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
err = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)


def print_json(content: dict[str, Any]) -> None:
    print(json.dumps(content, allow_nan=False))
