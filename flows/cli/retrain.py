"""`scorecard retrain`."""

from typing import Annotated

import typer

from flows.cli.common import AsJson, AsOf, Loans, SpecPath, Store, print_json, suggest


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
    from scorecard.registry.registry import REPORT
    from scorecard.workspace import Workspace, locate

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
    version = done.version
    if as_json:
        print_json(
            {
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
        )
    else:
        print_version(workspace.registry, version, done.status)
        if done.status == "candidate" and version.recommendation != "keep_champion":
            suggest("approve", spec, version.name, "--by", "NAME", "--reason", "TEXT", store=store)
    if done.status == "failed_gates" and version.recommendation != "keep_champion":
        raise typer.Exit(3)
