"""`scorecard retrain`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from flows.cli.common import AsJson, AsOf, Loans, SpecPath, Store, Verbose, out, print_json, suggest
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
    verbose: Verbose = False,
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
    }


def conclude(
    workspace: "Workspace", done: "Retrained", spec: Path, store: str | None, as_json: bool
) -> None:
    """Say what comes next, and exit with 3 if a gate stands in the way."""
    if not as_json:
        _suggest_next(workspace, done, spec, store)
    if done.version.recommendation == "do_not_approve" and not done.version_status.decided:
        raise typer.Exit(3)


def _suggest_next(workspace: "Workspace", done: "Retrained", spec: Path, store: str | None) -> None:
    page = version_link(workspace.spec.name, done.version.name)
    if done.version_status == "failed_gates":
        out.print("Next: mend the cause and retrain, or `approve --override`", style="bold")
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
