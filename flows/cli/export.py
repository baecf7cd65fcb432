"""`scorecard export`: the card in another system's format. It runs no flow."""

from enum import StrEnum
from typing import Annotated

import typer

from flows.cli.common import SpecPath, Store, err, out
from flows.cli.score import VersionOption
from scorecard.errors import InputError


class Format(StrEnum):
    json = "json"
    sql = "sql"
    pmml = "pmml"
    xlsx = "xlsx"


def export(
    spec: SpecPath,
    format: Annotated[Format, typer.Option("--format", case_sensitive=False)],
    output: Annotated[
        str, typer.Option("-o", "--output", metavar="OUT", help="A file or s3:// address.")
    ],
    version: VersionOption = None,
    dialect: Annotated[
        str | None, typer.Option("--dialect", metavar="NAME", help="For SQL. Default: postgres.")
    ] = None,
    table: Annotated[
        str | None, typer.Option("--table", metavar="NAME", help="For SQL. Default: applicants.")
    ] = None,
    store: Store = None,
) -> None:
    """Write the champion as JSON, SQL, PMML or a workbook."""
    from scorecard.exchange.export.stored import exported
    from scorecard.scoring.output import delivering
    from scorecard.store.registry import CARD
    from scorecard.store.workspace import Workspace

    if format != Format.sql and (dialect or table):
        raise InputError("--dialect and --table are for --format sql. Leave them out.")
    workspace = Workspace.open(spec, store)
    registry, name = workspace.registry, workspace.spec.name
    chosen = registry.version(version)
    stored, status = registry.file(chosen, CARD), registry.status(chosen)
    if status != "champion":
        err.print(f"{version} is not the champion: its status is {status.words}.", style="yellow")
    content = exported(name, chosen, status, stored, format, table=table, dialect=dialect)
    with delivering(output) as scratch:
        scratch.write_bytes(content)
    out.print(f"Exported {chosen.name} as {format}: {output}")
