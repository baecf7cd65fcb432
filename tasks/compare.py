"""The steps of a comparison with other kinds of model."""

from scorecard.alerts.links import file_link
from scorecard.challenger.plan import Plan
from scorecard.compare.comparer import ModelComparer
from scorecard.compare.result import Comparison, ModelResult, save_comparison
from scorecard.compare.rivals import Rival
from scorecard.report.comparison import comparison_report, standing_rows
from scorecard.training.split import TrainAndHoldout
from scorecard.validation.validated import ValidatedLoans
from scorecard.workspace import Workspace
from tasks.artifacts import show, table, text
from tasks.step import log, step


@step
def fit_card(plan: Plan, validated: ValidatedLoans, sides: TrainAndHoldout) -> ModelComparer:
    log.info(f"Fitting the card on {len(sides.train):,} training rows")
    return ModelComparer(plan, validated, sides)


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
