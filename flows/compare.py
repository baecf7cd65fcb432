"""The card against other kinds of model. It makes no version, and is not on the monthly path."""

from datetime import date
from typing import NamedTuple

from flows.run import beside_spec, model_flow, running
from scorecard.retraining.compare.benchmark_models import benchmark_models
from scorecard.retraining.compare.result import Comparison
from tasks.compare import fit_benchmark, fit_card, store_comparison
from tasks.engines.choose import engine_for
from tasks.publish import read_store


class Compared(NamedTuple):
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
        with engine_for(plan.spec.dask) as engine:
            book = engine.read_book(workspace, plan)
            sample = book.split()
        comparer = fit_card(plan, sample)
        results = [
            fit_benchmark(comparer, benchmark) for benchmark in benchmark_models(plan.spec.compare)
        ]
        comparison = comparer.conclude(results)
        return Compared(comparison, store_comparison(workspace, comparison))
