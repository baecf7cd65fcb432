"""Monitoring: has the population drifted, or the card decayed?"""

from dataclasses import dataclass
from datetime import date
from functools import reduce
from operator import add

from flows.run import beside_spec, model_flow, running
from scorecard.data.settings import DataSettings
from scorecard.monitoring.alerts import monitoring_alerts
from scorecard.monitoring.history import EVIDENTLY, REPORT
from scorecard.monitoring.observation import Observation
from scorecard.monitoring.result import Monitoring
from scorecard.monitoring.watch import Watch
from tasks.cluster import cluster_for
from tasks.evidently_report import evidently_report
from tasks.ingest import find_data, ingest
from tasks.monitor import find_overdue, measure_drift, observe, read_champion, store_result
from tasks.notify import notify
from tasks.parts import latest_month_of_part, observe_part
from tasks.runs import close_settled_reviews, start_retrain


@dataclass(frozen=True)
class Monitored:
    result: Monitoring
    report: str

    @property
    def evidently_report(self) -> str:
        return self.report.removesuffix(REPORT) + EVIDENTLY


@model_flow
def monitor(
    spec: str, data: str | None = None, as_of: date | None = None, store: str | None = None
) -> Monitored:
    """Check applications for drift on the champion's bins, and mature loans for decay.

    Args:
        spec: The path of the model's spec.
        data: The applications: a path or an s3:// address. Leave it empty for the spec's.
        as_of: The date to monitor as of. Leave it empty for the run's scheduled date.
        store: The folder or s3:// address of the store. Leave it empty for the spec's.
    """
    with running(spec, store, as_of) as (workspace, as_of):
        watch, settings = read_champion(workspace, as_of), workspace.spec.monitoring
        source = beside_spec(workspace, data) or settings.source
        applications = watch.settings(source)
        seen = look(watch, applications, latest_only=source is None)
        if settings.outcomes and not data:
            seen = seen.with_outcomes_of(look(watch, watch.settings(settings.outcomes), False))
        result = measure_drift(watch, seen, applications.source or "the query")
        report = store_result(workspace, result, evidently_report(result))
        alerts = monitoring_alerts(workspace.spec.name, result, report)
        if alerts and settings.retrain_on_alert:
            start_retrain(workspace, alerts[0].finding)
        close_settled_reviews(workspace)
        for alert in alerts + find_overdue(workspace, watch):
            notify(workspace, alert)
        return Monitored(result, report)


def look(watch: Watch, data: DataSettings, latest_only: bool) -> Observation:
    """Count the loans on the card's bins: all at once, or part by part on a cluster."""
    with cluster_for(watch.spec.dask, find_data(data, watch.as_of)) as cluster:
        if cluster is None:
            return observe(watch, ingest(data, watch.as_of), latest_only)
        parts, month = [{"file": file} for file in cluster.files], None
        if latest_only:
            months = cluster.map(latest_month_of_part, parts, watch=watch, data=data)
            month = max((each for each in months if each is not None), default=None)
        return reduce(add, cluster.map(observe_part, parts, watch=watch, data=data, month=month))
