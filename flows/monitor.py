"""Monitoring: has the population drifted, or the card decayed?"""

from dataclasses import dataclass
from datetime import date

from flows.run import beside_spec, model_flow, running, unattended
from scorecard.monitoring.alerts.links import file_link
from scorecard.monitoring.data_problems import with_data_problems
from scorecard.monitoring.history import EVIDENTLY, REPORT
from scorecard.monitoring.policy import (
    calls_for_retrain,
    conclusion_of,
    monitoring_alert,
    status_of,
)
from scorecard.monitoring.result import Level, Monitoring
from scorecard.monitoring.sources import read_sources
from scorecard.monitoring.staleness import Occasion
from tasks.engines.choose import engine_for
from tasks.evidently_report import evidently_report
from tasks.monitor import (
    find_overdue,
    judge,
    judge_overrides,
    read_champion,
    read_topics,
    reconcile,
    store_result,
)
from tasks.notify import notify, saving
from tasks.runs import start_retrain, update_reviews


@dataclass(frozen=True)
class MonitorRun:
    result: Monitoring
    report: str

    @property
    def status(self) -> Level:
        return status_of(self.result)

    @property
    def outcome(self) -> str:
        if self.result.data_problems:
            return "data_problem"
        conclusion = conclusion_of(self.result)
        return "healthy" if conclusion == "ok" else conclusion.replace(" ", "_")

    @property
    def evidently_report(self) -> str:
        return self.report.removesuffix(REPORT) + EVIDENTLY


@model_flow
def monitor(
    spec: str, data: str | None = None, as_of: date | None = None, store: str | None = None
) -> MonitorRun:
    """Check applications for drift on the champion's bins, and newer loans for decay.

    Args:
        spec: The path of the model's spec.
        data: The applications: a path or an s3:// address. Leave it empty for the spec's.
        as_of: The date to monitor as of. Leave it empty for the run's scheduled date.
        store: The folder or s3:// address of the store. Leave it empty for the spec's.
    """
    occasion = Occasion(unattended(), dated=as_of is not None, file_named=bool(data))
    with running(spec, store, as_of) as (workspace, as_of):
        monitored, settings = read_champion(workspace, as_of), workspace.spec.monitoring
        with engine_for(workspace.spec.dask) as engine:
            found = read_sources(engine.observe, monitored, given := beside_spec(workspace, data))
        *earlier, result = judge(workspace, found, occasion)
        result = with_data_problems(result, extracts := reconcile(workspace, found), found)
        if settings.overrides:
            result = judge_overrides(workspace, found.monitored, given, result)
        report = store_result(workspace, [*earlier, result], evidently_report(result), extracts)
        topics = read_topics(workspace)
        if not (occasion.may_clear(found) or any(f.kind == "stale" for f in result.findings)):
            topics = [each for each in topics if each.name != "stale"]
        shown = file_link(workspace, report) or report
        alerts = [a for t in topics if (a := monitoring_alert(workspace, result, shown, t))]
        if settings.retrain_on_alert and calls_for_retrain(result):
            for alert in [each for each in alerts if each.kind != "cleared"][:1]:
                start_retrain(workspace, f"{workspace.spec.store} {alert.finding}")
        with saving(*topics):
            notify(workspace, *alerts, *find_overdue(workspace))
        update_reviews(workspace)
        return MonitorRun(result, report)
