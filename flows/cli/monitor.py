"""`scorecard monitor`."""

from typing import Annotated

import typer

from flows.cli.common import (
    AsJson,
    AsOf,
    SpecPath,
    Store,
    print_json,
    run_options,
    suggest_accepting,
)


def monitor(
    spec: SpecPath,
    data: Annotated[
        str | None,
        typer.Argument(
            metavar="DATA", help="Recent applications, or a decision log. Default: the spec's."
        ),
    ] = None,
    as_of: AsOf = None,
    as_json: AsJson = False,
    store: Store = None,
) -> None:
    """Check a population for drift, and mature outcomes for decay. An alert exits with 3."""
    from flows.server import any_server
    from scorecard.monitoring.headlines import headlines, not_tested
    from scorecard.monitoring.history import run_name
    from scorecard.store.workspace import Workspace

    workspace = Workspace.open(spec, store)
    with any_server("flows.monitor", "evidently"):
        from flows.cli.views import print_monitoring
        from flows.monitor import monitor

        done = monitor(**run_options(workspace, data, as_of))
    result = done.result
    if as_json:
        print_json(
            {
                "status": done.status,
                "headlines": {
                    each.test: {"verdict": each.verdict, "text": each.text}
                    for each in headlines(result)
                },
                "not_tested": not_tested(result),
                "score_psi": result.score.psi,
                "psi": {each.name: each.psi for each in result.characteristics},
                "report": done.report,
                "evidently_report": done.evidently_report,
                "version": result.version,
                "run": run_name(result),
                "findings": [finding.model_dump() for finding in result.findings],
                "overrides": result.overrides and result.overrides.model_dump(),
                "shadows": [
                    each.model_dump() | {"compared": each.compared, "changed": each.changed}
                    for each in result.shadows
                ],
            }
        )
    else:
        print_monitoring(done)
        if result.data_problems:
            suggest_accepting(spec, run_name(result), store)
    if done.status == "alert":
        raise typer.Exit(3)
