"""`scorecard import`."""

import csv
from datetime import datetime
from enum import StrEnum
from itertools import islice
from pathlib import Path
from typing import Annotated

import typer

from flows.cli.common import (
    AsJson,
    AsOf,
    Loans,
    SpecPath,
    Store,
    Verbose,
    out,
    print_json,
    print_table,
)
from flows.cli.retrain import conclude, version_json
from scorecard.errors import InputError

_SHOWN_ROWS, _SHOWN_COLUMNS = 10, 6


class HigherIs(StrEnum):
    safer = "safer"
    riskier = "riskier"


def import_card(
    spec: SpecPath,
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A points table (CSV or xlsx), PMML or JSON.")
    ],
    by: Annotated[str, typer.Option(metavar="NAME", help="Your name. Someone else must approve.")],
    old_scores: Annotated[
        str | None,
        typer.Option(
            metavar="COLUMN", help="The loans' scores in the old system, to compare with."
        ),
    ] = None,
    fitted_through: Annotated[
        datetime | None,
        typer.Option(
            formats=["%Y-%m", "%Y-%m-%d"],
            metavar="MONTH",
            help="The month of the last loans that the card was fitted on, as YYYY-MM.",
        ),
    ] = None,
    higher_is: Annotated[
        HigherIs | None, typer.Option(help="What a higher score means. Default: as the loans show.")
    ] = None,
    data: Loans = None,
    as_of: AsOf = None,
    as_json: AsJson = False,
    store: Store = None,
    verbose: Verbose = False,
) -> None:
    """Make a candidate of a card that was built elsewhere, measured on the spec's loans."""
    from flows.server import any_server
    from scorecard.data.loans.months import last_day, month_of
    from scorecard.exchange.importing.read import open_card_file
    from scorecard.store.champion import load_metrics
    from scorecard.store.workspace import Workspace, locate

    if not by.strip():
        raise InputError("An import needs a name. Give yours with --by.")
    workspace = Workspace.open(spec, store)
    open_card_file(file)  # so that a broken file is refused before a server is started
    with any_server("flows.import_card", "expectations.validate"):
        from flows.import_card import import_card

        done = import_card(
            str(workspace.path),
            str(file.absolute()),
            by,
            old_scores,
            last_day(month_of(fitted_through.date())) if fitted_through else None,
            higher_is.value if higher_is else None,
            as_of=as_of and as_of.date(),
            data=data and locate(data),
            store=workspace.spec.store,
        )
    notes = load_metrics(workspace.registry, done.version).fit.notes
    if as_json:
        differences = done.differences and str(done.differences)
        print_json(version_json(workspace, done) | {"notes": notes, "differences": differences})
    else:
        from flows.cli.views import print_version

        cautions = {each.message for each in done.version.checks}
        for note in (each for each in notes if each not in cautions):
            out.print(f"Note: {note}")
        print_version(workspace.registry, done.version, done.version_status, verbose)
        if done.differences:
            _print_differences(done.differences)
    conclude(workspace, done, spec, store, as_json)


def _print_differences(path: Path) -> None:
    with path.open(encoding="utf-8", newline="") as file:
        header, *rows = (row[:_SHOWN_COLUMNS] for row in islice(csv.reader(file), _SHOWN_ROWS + 1))
    print_table(header, rows)
    out.print(f"Every row that differs, with its values and points: {path}")
