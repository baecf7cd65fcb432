"""Monitoring: has the population drifted, or the card decayed?"""

from dataclasses import dataclass
from datetime import date

from flows.run import beside_spec, model_flow, running
from scorecard.alerts.messages import monitoring_alerts
from scorecard.monitoring.history import EVIDENTLY, REPORT
from scorecard.monitoring.result import Monitoring
from scorecard.monitoring.survey import survey
from tasks.engines.choose import engine_for
from tasks.evidently_report import evidently_report
from tasks.monitor import find_overdue, judge, read_champion, store_result
from tasks.notify import notify
from tasks.runs import close_settled_reviews, start_retrain


@dataclass(frozen=True)
class MonitorRun:
    result: Monitoring
    report: str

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
    with running(spec, store, as_of) as (workspace, as_of):
        monitored, settings = read_champion(workspace, as_of), workspace.spec.monitoring
        with engine_for(workspace.spec.dask) as engine:
            found = survey(engine.observe, monitored, beside_spec(workspace, data))
        *_, result = runs = judge(workspace, found)
        report = store_result(workspace, runs, evidently_report(result))
        alerts = monitoring_alerts(workspace.spec.name, result, report)
        if alerts and settings.retrain_on_alert:
            start_retrain(workspace, alerts[0].finding)
        close_settled_reviews(workspace)
        for alert in alerts + find_overdue(workspace, monitored):
            notify(workspace, alert)
        return MonitorRun(result, report)
