"""Counting a population on the champion's bins, judging it, and storing the result."""

from datetime import UTC, date, datetime, timedelta

from scorecard.alerts.messages import Alert, candidate_alert
from scorecard.loans.load import Loans
from scorecard.monitoring import history
from scorecard.monitoring.assess import assess
from scorecard.monitoring.monitored import MonitoredCard
from scorecard.monitoring.observation import Observation
from scorecard.monitoring.result import Monitoring
from scorecard.report.monitoring import monitoring_report
from scorecard.workspace import Workspace
from tasks.artifacts import show_drift
from tasks.step import log, step


@step
def read_champion(workspace: Workspace, as_of: date) -> MonitoredCard:
    return MonitoredCard.of(workspace, as_of)


@step
def observe(monitored: MonitoredCard, loans: Loans, latest_only: bool) -> Observation:
    return monitored.observe(loans, monitored.latest_month(loans) if latest_only else None)


@step
def measure_drift(monitored: MonitoredCard, seen: Observation, source: str) -> Monitoring:
    log.info(f"Comparing {seen.rows:,} rows with the training rows of {monitored.version.name}")
    return assess(monitored.baseline, seen, monitored.settings, monitored.as_of, source)


@step
def store_result(workspace: Workspace, result: Monitoring, evidently: str) -> str:
    store, model = workspace.registry.store, workspace.spec.name
    page = monitoring_report(model, history.history(store, result))
    report = history.save_run(store, result, {history.REPORT: page, history.EVIDENTLY: evidently})
    show_drift(model, result, report)
    return report


@step
def find_overdue(workspace: Workspace, monitored: MonitoredCard) -> list[Alert]:
    """A reminder for each candidate that could still be approved, and has waited long."""
    registry = workspace.registry
    before = datetime.now(UTC) - timedelta(days=workspace.spec.alerts.remind_after_days)
    return [
        candidate_alert(workspace, version, reminder=True)
        for version in registry.versions()
        if version.compared_with == monitored.version.name and version.created <= before
        if registry.status(version) == "candidate"
    ]
