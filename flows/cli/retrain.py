"""`scorecard retrain`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from flows.cli.common import AsJson, AsOf, Loans, SpecPath, Store, out, print_json, suggest
from scorecard.monitoring.alerts.links import version_link

if TYPE_CHECKING:
    from flows.retrain import Retrained
    from scorecard.store.workspace import Workspace


def retrain(
    spec: SpecPath,
    data: Loans = None,
    as_of: AsOf = None,
    by: Annotated[
        str | None, typer.Option(metavar="NAME", help="The requester. Default: your login name.")
    ] = None,
    as_json: AsJson = False,
    store: Store = None,
) -> None:
    """Learn from the loans, test against the champion, and recommend whether to change it."""
    from flows.server import any_server
    from scorecard.store.workspace import Workspace, locate

    workspace = Workspace.open(spec, store)
    with any_server("flows.retrain", "expectations.validate"):
        from flows.cli.views import print_version
        from flows.retrain import retrain

        done = retrain(
            str(workspace.path),
            requested_by=by or "",
            as_of=as_of and as_of.date(),
            data=data and locate(data),
            store=workspace.spec.store,
        )
    if as_json:
        print_json(version_json(workspace, done))
    else:
        print_version(workspace.registry, done.version, done.status)
    conclude(workspace, done, spec, store, as_json)


def version_json(workspace: "Workspace", done: "Retrained") -> dict[str, Any]:
    from scorecard.store.registry import REPORT

    version = done.version
    return {
        "version": version.name,
        "status": done.status,
        "recommendation": version.recommendation,
        "change": version.change,
        "why": version.why,
        "cautions": version.cautions,
        "holdout_auc": version.holdout_auc,
        "report": workspace.registry.location(version, REPORT),
        "gates": [gate.model_dump() for gate in version.gates],
        "leaks": [leak.column for leak in version.leaks],
    }


def conclude(
    workspace: "Workspace", done: "Retrained", spec: Path, store: str | None, as_json: bool
) -> None:
    """Say what comes next, and exit with the status of the gates."""
    if done.version.recommendation == "keep_champion":
        return
    if done.status == "candidate" and not as_json:
        _suggest_approval(workspace, done.version.name, spec, store)
    if done.status == "failed_gates":
        raise typer.Exit(3)


def _suggest_approval(workspace: "Workspace", version: str, spec: Path, store: str | None) -> None:
    page = version_link(workspace.spec.name, version)
    if workspace.registry.verified_only():
        out.print(f"Next: an approver signs in to {page or 'the console'}", style="bold")
        return
    if page:
        out.print(f"Console: {page}")
    suggest("approve", spec, version, "--by", "NAME", "--reason", "TEXT", store=store)
