"""What each alert says."""

import shlex
from dataclasses import dataclass
from datetime import date
from typing import Literal

from scorecard.monitoring.result import Monitoring
from scorecard.registry.records import Version
from scorecard.registry.registry import REPORT
from scorecard.workspace import Workspace

Kind = Literal[
    "drift",
    "decay",
    "missing-data",
    "stale-data",
    "failed-validation",
    "failed-gates",
    "failed-run",
    "crashed-run",
    "waiting-approval",
]

_TROUBLE: dict[Kind, tuple[str, str]] = {
    "missing-data": ("found no data", "Deliver the extract, then start the run again."),
    "stale-data": ("found stale data", "Deliver the new extract, then start the run again."),
    "failed-validation": ("stopped on invalid data", "Mend the extract, then start the run again."),
    "failed-run": ("failed", "Read the run's log in Prefect, mend the cause and start it again."),
    "crashed-run": ("crashed", "Check the machine's memory and disk, then start the run again."),
}
_ADVICE = {
    "drift": "First ask whether the extract or the application form changed, and mend that. "
    "If the applicants really differ, review the cut-off and retrain.",
    "decay": "Check that outcomes are recorded as before. If so, retrain, and until a new card "
    "is approved consider a higher cut-off.",
}


@dataclass(frozen=True)
class Alert:
    kind: Kind
    title: str
    body: str
    finding: str
    """Two alerts of a kind with the same finding are the same news."""


def monitoring_alerts(model: str, result: Monitoring, report: str) -> list[Alert]:
    """At most one for drift and one for decay. The same subjects in one month are the same news."""
    alerts = []
    for kind in ("drift", "decay"):
        found = [finding for finding in result.findings if finding.kind == kind]
        if subjects := [finding.subject for finding in found if finding.level == "alert"]:
            lines = [f"Card {result.version}, {result.rows:,} rows as of {result.as_of}."]
            lines += [f"- {finding.text}" for finding in found[:8]]
            lines += [f"What to do: {_ADVICE[kind]}", f"Report: {report}"]
            title = f"{model}: {kind} in {', '.join(subjects[:3])}"
            finding = f"{result.version} {result.as_of:%Y-%m} {sorted(subjects)}"
            alerts.append(Alert(kind, title, "\n".join(lines), finding))
    return alerts


def trouble_alert(kind: Kind, model: str, flow: str, as_of: date, message: str) -> Alert:
    what, advice = _TROUBLE[kind]
    title = f"{model}: the {flow} for {as_of:%Y-%m} {what}"
    return Alert(kind, title, f"{message}\nWhat to do: {advice}", f"{title} {message}")


def candidate_alert(workspace: Workspace, version: Version, reminder: bool = False) -> Alert:
    """That a new version waits for a decision, or has failed a gate."""
    model, spec = workspace.spec.name, shlex.quote(str(workspace.path))
    command = f"scorecard approve {spec} {version.name} --by NAME --reason TEXT"
    lines = [f"Holdout AUC {version.holdout_auc:.3f}; requested on {version.created:%Y-%m-%d}."]
    lines += [f"- {gate.name}: {gate.detail}" for gate in version.failed_gates]
    lines += [f"- {leak.column} may be a leak: {leak.why}" for leak in version.leaks]
    kind: Kind
    if version.failed_gates:
        kind, title = "failed-gates", f"{model}: {version.name} failed its gates"
        advice = (
            f"Nothing was published. Mend the cause and retrain, or run `{command} --override`."
        )
    else:
        waits = "still waits" if reminder else "waits"
        kind, title = "waiting-approval", f"{model}: {version.name} {waits} for approval"
        advice = f"Read the report, then resume the review run in Prefect or run `{command}`."
    lines += [f"What to do: {advice}", f"Report: {workspace.registry.location(version, REPORT)}"]
    return Alert(kind, title, "\n".join(lines), title)
