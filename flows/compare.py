"""The card against other kinds of model. It makes no version, and is not on the monthly path."""

from dataclasses import dataclass
from datetime import date

from flows.retrain import take_in
from flows.run import beside_spec, model_flow, running
from scorecard.compare.result import Comparison
from scorecard.compare.rivals import rivals
from tasks.cluster import cluster_for
from tasks.compare import fit_card, fit_rival, store_comparison
from tasks.fit import split
from tasks.ingest import find_data
from tasks.publish import read_store


@dataclass(frozen=True)
class Compared:
    comparison: Comparison
    report: str


@model_flow
def compare(
    spec: str, as_of: date | None = None, data: str | None = None, store: str | None = None
) -> Compared:
    """Measure the card beside regressions, k-NN, trees, forests and boosting on one holdout.

    Args:
        spec: The path of the model's spec.
        as_of: The date to compare as of. Leave it empty for today.
        data: Loans to read instead of the spec's source: a path or an s3:// address.
        store: The folder or s3:// address of the store. Leave it empty for the spec's.
    """
    with running(spec, store, as_of) as (workspace, as_of):
        plan, _ = read_store(workspace, as_of, "compare", beside_spec(workspace, data))
        with cluster_for(plan.spec.dask, find_data(plan.spec.data, as_of)) as cluster:
            intake, parts = take_in(workspace, plan, cluster)
            intake = parts.sample(intake) if parts else intake
        trial = fit_card(plan, intake, split(plan, intake, parts.borrowers if parts else None))
        standings = [fit_rival(trial, rival) for rival in rivals(plan.spec.compare)]
        comparison = trial.conclude(standings)
        return Compared(comparison, store_comparison(workspace, comparison))
