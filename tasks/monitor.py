"""Counting a population on the champion's bins, judging it, and storing the result."""

from datetime import UTC, date, datetime, timedelta

from scorecard.data.loans.load import Loans
from scorecard.data.loans.settings import DataSettings
from scorecard.data.sources.locations import find_parts
from scorecard.data.tables.decision_log import is_log
from scorecard.errors import MissingDataError
from scorecard.extracts.summary import ExtractSummary
from scorecard.monitoring import history
from scorecard.monitoring.alerts.episodes import Topic
from scorecard.monitoring.alerts.links import file_link
from scorecard.monitoring.alerts.messages import IN_PREFECT, Alert, candidate_alert
from scorecard.monitoring.assess import assess
from scorecard.monitoring.data_problems import examine_sources
from scorecard.monitoring.final_decisions import LOG_COLUMNS, final_decisions
from scorecard.monitoring.monitored import MonitoredCard
from scorecard.monitoring.observation import Observation
from scorecard.monitoring.overrides import with_overrides
from scorecard.monitoring.policy import TOPICS
from scorecard.monitoring.result import Monitoring
from scorecard.monitoring.sources import MonitoredData
from scorecard.monitoring.staleness import Occasion, with_staleness
from scorecard.reporting.monitoring import monitoring_report
from scorecard.store.workspace import Workspace
from tasks.artifacts import show_drift
from tasks.ingest import files_of, read_loans
from tasks.runs import review_link
from tasks.step import log, step


@step
def read_champion(workspace: Workspace, as_of: date) -> MonitoredCard:
    return MonitoredCard.of(workspace, as_of)


@step
def observe(monitored: MonitoredCard, loans: Loans, latest_only: bool) -> Observation:
    if latest_only:
        monitored = monitored.in_month(monitored.latest_month(loans))
    return monitored.observe(loans)


@step
def judge(workspace: Workspace, found: MonitoredData, occasion: Occasion) -> list[Monitoring]:
    """The last run of each earlier month, and then this one."""
    monitored = found.monitored
    log.info(f"Checking {found.seen.rows:,} rows on card {monitored.card.version}")
    earlier = history.earlier_runs(workspace.registry.store, monitored.as_of)
    result = assess(monitored, found.seen, found.source, found.then, earlier)
    return [*earlier, with_staleness(result, found, earlier, occasion)]


@step
def reconcile(workspace: Workspace, found: MonitoredData) -> list[ExtractSummary]:
    return examine_sources(workspace, found)


@step
def judge_overrides(
    workspace: Workspace, monitored: MonitoredCard, given: str | None, result: Monitoring
) -> Monitoring:
    """The result with its overrides. They are matched across files, so never on Dask."""

    def read(data: DataSettings) -> Loans:
        files = files_of(data, monitored.as_of)
        logged = files and is_log(find_parts(files[0]))
        return read_loans(data, monitored.as_of, columns=LOG_COLUMNS if logged else None)

    try:
        return with_overrides(result, monitored, final_decisions(read, workspace, monitored, given))
    except MissingDataError as error:
        if not given:
            raise
        return result.noting(f"Overrides were not checked. {error.public}")


@step
def store_result(
    workspace: Workspace, runs: list[Monitoring], evidently: str, extracts: list[ExtractSummary]
) -> str:
    store, model = workspace.registry.store, workspace.spec.name
    page, result = monitoring_report(model, runs), runs[-1]
    report = history.save_run(
        store, result, {history.REPORT: page, history.EVIDENTLY: evidently}, extracts
    )
    show_drift(model, result, report, file_link(workspace, report))
    return report


@step
def read_topics(workspace: Workspace) -> list[Topic]:
    """What people were last told."""
    return [Topic(workspace.registry.store, name) for name in TOPICS]


@step
def find_overdue(workspace: Workspace) -> list[Alert]:
    """A reminder for each candidate that has waited long."""
    before = datetime.now(UTC) - timedelta(days=workspace.spec.alerts.remind_after_days)
    return [
        candidate_alert(workspace, version, reminder=True).linked(
            IN_PREFECT, review_link(workspace, version.name)
        )
        for version in workspace.registry.candidates()
        if version.created <= before
    ]
