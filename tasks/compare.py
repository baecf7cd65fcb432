"""The steps of a comparison with other kinds of model."""

from scorecard.monitoring.alerts.links import file_link
from scorecard.reporting.comparison import comparison_report, standing_rows
from scorecard.retraining.compare.comparer import ModelComparer
from scorecard.retraining.compare.result import Comparison, ModelResult, save_comparison
from scorecard.retraining.compare.rivals import Rival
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
def fit_rival(comparer: ModelComparer, rival: Rival) -> ModelResult:
    standing = comparer.run(rival)
    log.info(f"{rival.title}: AUC {standing.auc:.4f}")
    return standing


@step
def store_comparison(workspace: Workspace, comparison: Comparison) -> str:
    """Store it, show it in the UI, and say where its report is."""
    model = workspace.spec.name
    page = comparison_report(model, comparison)
    report = save_comparison(workspace.registry.store, comparison, page)
    headers, *rows = standing_rows(comparison)
    standings = table([text(header) for header in headers], rows)
    blocks = text(comparison.verdict), standings, f"Report: {text(report)}"
    show(model, "comparison", *blocks, page=file_link(workspace, report))
    return report
