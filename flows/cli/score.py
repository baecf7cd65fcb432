"""`scorecard score`: applicants in, scores out. It runs a flow only if the spec names a cluster."""

from typing import Annotated

import typer

from flows.cli.common import AsJson, AsOf, SpecPath, Store, err, out, print_json, suggest

VersionOption = Annotated[
    str | None, typer.Option("--version", metavar="VERSION", help="Default: the champion.")
]


def score(
    spec: SpecPath,
    data: Annotated[str, typer.Argument(metavar="DATA", help="A file, folder or s3:// address.")],
    output: Annotated[
        str,
        typer.Option("-o", "--output", metavar="OUT", help="A .csv, .csv.gz, .parquet or .xlsx."),
    ],
    version: VersionOption = None,
    challenger: Annotated[
        str | None,
        typer.Option("--challenger", metavar="VERSION", help="Also score with this version."),
    ] = None,
    points: Annotated[
        bool, typer.Option("--points", help="Add each characteristic's points.")
    ] = False,
    changes: Annotated[
        bool, typer.Option("--changes", help="Add the smallest change that reaches the cut-off.")
    ] = False,
    as_of: AsOf = None,
    as_json: AsJson = False,
    store: Store = None,
) -> None:
    """Score applicants with the champion."""
    from scorecard.card.scoring import describe
    from scorecard.scoring.batch import score_source
    from scorecard.store.workspace import Workspace, locate

    workspace = Workspace.open(spec, store)
    registry = workspace.registry
    chosen = registry.version(version)
    if version and (status := registry.status(chosen)) != "champion":
        err.print(f"{version} is not the champion: its status is {status.words}.", style="yellow")
    day = as_of.date() if as_of else workspace.day_of()
    if workspace.spec.dask.scheduler:
        from flows.server import any_server

        with any_server("flows.score"):
            from flows.score import score

            places = str(workspace.path), locate(data), locate(output)
            summary = score(
                *places, chosen.name, challenger, points, changes, day, workspace.spec.store
            )
    else:
        summary = score_source(
            registry.card(chosen),
            workspace.spec.data,
            data,
            output,
            as_of=day,
            challenger=registry.card(registry.version(challenger)) if challenger else None,
            points=points,
            changes=changes,
        )
    warnings = summary.warnings.most_common()
    for (kind, column), rows in warnings:
        err.print(f"{describe(kind, column)} in {rows:,} of {summary.rows:,} rows", style="yellow")
    for name, rows in summary.not_reproduced.most_common():
        why = f"{name} answered them. To explain them, give --version {name}."
        if name == chosen.name:
            why = "the same card now reads their fields otherwise. Trust the log."
        err.print(f"{rows:,} rows do not reproduce the logged answer: {why}", style="yellow")
    if as_json:
        listed = [{"kind": kind, "column": name, "rows": rows} for (kind, name), rows in warnings]
        print_json({"version": chosen.name, "output": output, **vars(summary), "warnings": listed})
        return
    out.print(f"Scored {summary.rows - summary.refused:,} rows with {chosen.name}: {output}")
    if summary.refused:
        out.print(f"The card refused {summary.refused:,} more. Their warnings say why.")
    if summary.decisions:
        out.print(", ".join(f"{name} {rows:,}" for name, rows in sorted(summary.decisions.items())))
    suggest("monitor", spec, data, store=store)
