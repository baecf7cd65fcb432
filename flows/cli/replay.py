"""`scorecard replay`."""

from dataclasses import asdict
from datetime import datetime
from statistics import fmean
from typing import Annotated

import typer

from flows.cli.common import AsJson, SpecPath, out, print_json, print_table
from scorecard.errors import InputError


def replay(
    spec: SpecPath,
    first: Annotated[datetime, typer.Option("--from", formats=["%Y-%m"], metavar="MONTH")],
    last: Annotated[datetime, typer.Option("--to", formats=["%Y-%m"], metavar="MONTH")],
    as_json: AsJson = False,
    store: Annotated[str | None, typer.Option(hidden=True)] = None,
) -> None:
    """Run the policy over past months (YYYY-MM) in a scratch store, beside never retraining."""
    from flows.server import any_server
    from scorecard.store.workspace import Workspace

    workspace = Workspace.open(spec, store)
    if first > last:
        raise InputError(f"--from {first:%Y-%m} is after --to {last:%Y-%m}. Swap them.")
    with any_server("flows.replay", "expectations.validate"):
        from flows.replay import replay
        from scorecard.reporting.formats import percent

        done = replay(str(workspace.path), first.date(), last.date())
    months = done.months
    promotions = sum(month.promoted for month in months)
    if as_json:
        print_json(
            {
                "months": [asdict(month) for month in months],
                "promotions": promotions,
                "report": done.report,
            }
        )
    else:
        pairs = [(month.live, month.never_retrained) for month in months]
        print_table(
            [
                "Month",
                ">Bad\nrate",
                ">Mean\nPD",
                ">Never\nretrained",
                ">AUC",
                ">Never\nretrained",
                ">PSI",
                "At month end",
            ],
            [
                [
                    month.month,
                    percent(month.live.bad_rate if month.live else None, 2),
                    *(percent(each.mean_pd if each else None, 2) for each in pair),
                    *(f"{each.auc:.4f}" if each and each.auc else "–" for each in pair),
                    f"{month.live.score_psi:.3f}" if month.live else "–",
                    month.retrain,
                ]
                for month, pair in zip(months, pairs, strict=True)
            ],
        )
        out.print(f"Promotions: {promotions} in {len(months)} months.")
        if gains := [a.auc - b.auc for a, b in pairs if a and b and a.auc and b.auc]:
            out.print(f"Mean AUC against never retraining: {fmean(gains):+.4f}")
        out.print(f"Chart: {done.report}")
    if all(month.retrain.startswith("stopped") for month in months):
        raise InputError(f"No month could be retrained on. The last one {months[-1].retrain}")
