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
    from scorecard.workspace import Workspace

    workspace = Workspace.open(spec, store)
    if first > last:
        raise InputError(f"--from {first:%Y-%m} is after --to {last:%Y-%m}. Swap them.")
    with any_server("flows.replay", "expectations.validate"):
        from flows.replay import replay

        months = replay(str(workspace.path), first.date(), last.date())
    promotions = sum(month.promoted for month in months)
    if as_json:
        print_json({"months": [asdict(month) for month in months], "promotions": promotions})
    else:
        pairs = [(month.live, month.never_retrained) for month in months]
        print_table(
            ["Month", ">AUC", ">Never retrained", ">PSI", ">Never retrained", "At the month's end"],
            [
                [
                    month.month,
                    *(f"{each.auc:.4f}" if each and each.auc else "–" for each in pair),
                    *(f"{each.score_psi:.3f}" if each else "–" for each in pair),
                    month.retrain,
                ]
                for month, pair in zip(months, pairs, strict=True)
            ],
        )
        out.print(f"Promotions: {promotions} in {len(months)} months.")
        if gains := [a.auc - b.auc for a, b in pairs if a and b and a.auc and b.auc]:
            out.print(f"Mean AUC against never retraining: {fmean(gains):+.4f}")
    if all(month.retrain.startswith("stopped") for month in months):
        raise InputError(f"No month could be retrained on. The last one {months[-1].retrain}")
