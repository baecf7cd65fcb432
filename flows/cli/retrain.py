"""The commands that make a version: `retrain` and `import`."""

import csv
from datetime import datetime
from enum import StrEnum
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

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
    run_options,
    suggest,
    suggest_accepting,
)
from scorecard.errors import InputError
from scorecard.monitoring.alerts.links import version_link
from scorecard.store.names import stated

if TYPE_CHECKING:
    from flows.retrain import Retrained
    from scorecard.store.workspace import Workspace
_SHOWN_ROWS, _SHOWN_COLUMNS = 10, 6


def retrain(
    spec: SpecPath,
    data: Loans = None,
    as_of: AsOf = None,
    by: Annotated[
        str | None, typer.Option(metavar="NAME", help="The requester. Default: your login name.")
    ] = None,
    as_json: AsJson = False,
    store: Store = None,
    verbose: Verbose = False,
) -> None:
    """Learn from the loans, test against the champion, and recommend whether to change it."""
    from flows.server import any_server
    from scorecard.store.workspace import Workspace

    workspace, by = Workspace.open(spec, store), stated(by or "")
    with any_server("flows.retrain", "expectations.validate"):
        from flows.cli.views import print_version
        from flows.retrain import retrain

        done = retrain(requested_by=by, **run_options(workspace, data, as_of))
    if as_json:
        print_json(version_json(workspace, done))
    else:
        print_version(workspace.registry, done.version, done.version_status, verbose)
    conclude(workspace, done, spec, store, as_json)


def version_json(workspace: "Workspace", done: "Retrained") -> dict[str, Any]:
    from scorecard.store.registry import REPORT
    from scorecard.store.released_keys import released_keys

    version = done.version
    return released_keys(version.checks) | {
        "version": version.name,
        "status": done.status,
        "version_status": done.version_status,
        "recommendation": version.recommendation,
        "change": version.change,
        "why": version.why,
        "holdout_auc": version.holdout_auc,
        "report": workspace.registry.location(version, REPORT),
        "leaks": version.leaks,
        "checks": [each.model_dump() for each in version.checks],
        "unreviewed_edit": _unreviewed_edit(workspace, done),
    }


def _unreviewed_edit(workspace: "Workspace", done: "Retrained") -> str | None:
    from scorecard.store.edits import edits_in

    waits = done.version_status == "candidate"
    return edits_in(workspace.registry, done.version).note if waits else None


def conclude(
    workspace: "Workspace", done: "Retrained", spec: Path, store: str | None, as_json: bool
) -> None:
    """Say what comes next, and exit with 3 if a gate stands in the way."""
    if not as_json:
        if note := _unreviewed_edit(workspace, done):
            out.print(note, style="yellow")
        _suggest_next(workspace, done, spec, store)
    if done.version.recommendation == "do_not_approve" and not done.version_status.decided:
        raise typer.Exit(3)


def _suggest_next(workspace: "Workspace", done: "Retrained", spec: Path, store: str | None) -> None:
    page = version_link(workspace.spec.name, done.version.name)
    if done.version.data_problems and not done.version_status.decided:
        suggest_accepting(spec, done.version.name, store)
    elif done.version_status == "failed_gates":
        suggest("retrain", spec, store=store)
    elif done.version_status == "superseded":
        suggest("versions", spec, store=store)
    elif done.version_status != "candidate":
        suggest("monitor" if workspace.registry.champion() else "versions", spec, store=store)
    elif workspace.registry.verified_only():
        out.print(f"Next: an approver signs in to {page or 'the console'}", style="bold")
    else:
        if page:
            out.print(f"Console: {page}")
        suggest("approve", spec, done.version.name, "--by", "NAME", "--reason", "TEXT", store=store)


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
    from scorecard.store.workspace import Workspace

    if not stated(by):
        raise InputError("An import needs a name. Give yours with --by.")
    workspace = Workspace.open(spec, store)
    open_card_file(file)  # so that a broken file is refused before a server is started
    with any_server("flows.import_card", "expectations.validate"):
        from flows.import_card import import_card

        done = import_card(
            file=str(file.absolute()),
            requested_by=by,
            old_scores=old_scores,
            fitted_through=last_day(month_of(fitted_through.date())) if fitted_through else None,
            higher_is=higher_is.value if higher_is else None,
            **run_options(workspace, data, as_of),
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
