"""The steps of a comparison with other kinds of model."""

from scorecard.monitoring.alerts.links import file_link
from scorecard.reporting.comparison import comparison_report, result_rows
from scorecard.retraining.compare.benchmark_models import BenchmarkModel
from scorecard.retraining.compare.comparer import ModelComparer
from scorecard.retraining.compare.result import Comparison, ModelResult, save_comparison
from scorecard.retraining.plan import Plan
from scorecard.samples.split import DevelopmentSample
from scorecard.store.workspace import Workspace
from tasks.artifacts import show, table, text
from tasks.step import log, step


@step
def fit_card(plan: Plan, sample: DevelopmentSample) -> ModelComparer:
    log.info(f"Fitting the card on {len(sample.train):,} training rows")
    return ModelComparer(plan, sample)


@step
def fit_benchmark(comparer: ModelComparer, benchmark: BenchmarkModel) -> ModelResult:
    result = comparer.run(benchmark)
    log.info(f"{benchmark.title}: AUC {result.auc:.4f}")
    return result


@step
def store_comparison(workspace: Workspace, comparison: Comparison) -> str:
    """Store it, show it in the UI, and say where its report is."""
    model = workspace.spec.name
    page = comparison_report(model, comparison)
    report = save_comparison(workspace.registry.store, comparison, page)
    headers, *rows = result_rows(comparison)
    results = table([text(header) for header in headers], rows)
    blocks = text(comparison.verdict), results, f"Report: {text(report)}"
    show(model, "comparison", *blocks, page=file_link(workspace, report))
    return report
