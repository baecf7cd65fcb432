"""What each alert says."""

import shlex
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from typing import Literal, Self

from scorecard.evaluation.recommendation import needing_a_look
from scorecard.monitoring.alerts.links import version_link
from scorecard.store.edits import edits_in
from scorecard.store.names import UNNAMED
from scorecard.store.records import Entry, Version
from scorecard.store.registry import REPORT
from scorecard.store.workspace import Workspace

Kind = Literal[
    "drift",
    "decay",
    "missing-data",
    "stale-data",
    "data-problem",
    "failed-validation",
    "failed-gates",
    "failed-run",
    "crashed-run",
    "waiting-approval",
    "expired-review",
    "published",
    "rolled-back",
    "broken-spec",
    "server-down",
    "cleared",
]
IN_CONSOLE, IN_PREFECT = "Console", "Prefect run"
GOOD_NEWS = ("waiting-approval", "published", "cleared")

_TROUBLE: dict[Kind, tuple[str, str]] = {
    "missing-data": ("found no data", "Deliver the extract, then start the run again."),
    "stale-data": ("found stale data", "Deliver the new extract, then start the run again."),
    "failed-validation": ("stopped on invalid data", "Mend the extract, then start the run again."),
    "failed-run": ("failed", "Read the run's log in Prefect, mend the cause and start it again."),
    "crashed-run": ("crashed", "Check the machine's memory and disk, then start the run again."),
}
_SERVICE: dict[Kind, tuple[str, str]] = {
    "broken-spec": ("the spec no longer loads", "Mend it. Until then every run fails."),
    "server-down": ("the Prefect server stopped", "Read the server's log, and start `up` again."),
    "expired-review": ("a review expired", "Read the report, and decide."),
    "cleared": ("the spec is mended", "Retry the runs that failed meanwhile."),
}


@dataclass(frozen=True)
class Alert:
    kind: Kind
    title: str
    body: str
    finding: str
    """Two alerts of a kind with the same finding are the same news."""

    def linked(self, label: str, url: str | None) -> Self:
        """The alert with a last line that gives the link, unless it has one of that label."""
        if not url or f"\n{label}: " in self.body:
            return self
        return replace(self, body=f"{self.body}\n{label}: {url}")


def trouble_alert(kind: Kind, model: str, flow: str, as_of: date, message: str) -> Alert:
    what, advice = _TROUBLE[kind]
    title = f"{model}: the {flow} for {as_of:%Y-%m} {what}"
    return Alert(kind, title, f"{message}\nWhat to do: {advice}", f"{title} {message}")


def service_alert(kind: Kind, model: str, message: str, finding: str | None = None) -> Alert:
    """An alert about `up` itself. Without a `finding`, it is sent every time."""
    what, advice = _SERVICE[kind]
    body = f"{message}\nWhat to do: {advice}"
    return Alert(kind, f"{model}: {what}", body, finding or datetime.now(UTC).isoformat())


def decision_alert(workspace: Workspace, entry: Entry) -> Alert | None:
    """The alert that the champion has changed. None if it has not."""
    if not entry.changes_champion:
        return None
    model, version = workspace.spec.name, entry.subject.version
    reason = " ".join(entry.reason.split())  # so that no line of it passes for one of our links
    lines = [f"By {entry.signature} on {entry.at:%Y-%m-%d at %H:%M} UTC: {reason}"]
    lines += [f"- Overridden: {gate}" for gate in entry.overridden]
    lines += ["What to do: The service follows by itself. Export the SQL or PMML again."]
    body, finding = "\n".join(lines), f"{entry.sequence} {entry.at}"
    if entry.action == "rollback":
        alert = Alert("rolled-back", f"{model}: rolled back to {version}", body, finding)
    else:
        alert = Alert("published", f"{model}: {version} is published", body, finding)
    return alert.linked(IN_CONSOLE, version_link(model, version))


def how_to_accept(workspace: Workspace, run: str) -> str:
    """The two ways out of a data problem. `run` names a version or a monitoring run."""
    command = f"scorecard accept {shlex.quote(str(workspace.path))} {run} --by NAME --reason TEXT"
    how = "accept it in the console" if workspace.registry.verified_only() else f"run `{command}`"
    return f"Mend the extract and run again. If the change is real and meant, {how}."


def candidate_alert(workspace: Workspace, version: Version, reminder: bool = False) -> Alert:
    """The alert that a version waits for a decision, has failed a gate or has a data problem."""
    model, spec = workspace.spec.name, shlex.quote(str(workspace.path))
    command = f"scorecard approve {spec} {version.name} --by NAME --reason TEXT"
    lines = [f"Holdout AUC {version.holdout_auc:.3f}; requested on {version.created:%Y-%m-%d}."]
    lines += [f"Recommendation: {version.advice.title}."]
    lines += [f"- {each.line}" for each in needing_a_look(version.checks)]
    if note := edits_in(workspace.registry, version).note:
        lines += [f"- {note}"]
    if version.requested_by == UNNAMED:
        lines += ["- It was started by hand with no name, so approving it needs --override."]
    page, verified_only = version_link(model, version.name), workspace.registry.verified_only()
    kind: Kind
    if version.data_problems:
        held = "still has" if reminder else "has"
        kind, title = (
            "data-problem",
            f"{model}: the extract of {version.name} {held} a data problem",
        )
        advice = f"Nothing was published. {how_to_accept(workspace, version.name)}"
    elif version.failed_gates:
        kind, title = "failed-gates", f"{model}: {version.name} failed its gates"
        how = "override in the console" if verified_only else f"run `{command} --override`"
        advice = f"Nothing was published. Mend the cause and retrain, or {how}."
    else:
        waits = "still waits" if reminder else "waits"
        kind, title = "waiting-approval", f"{model}: {version.name} {waits} for approval"
        how = "decide in the console" if page or verified_only else "resume its review in Prefect"
        advice = f"Read the report, then {how}{'' if verified_only else f' or run `{command}`'}."
    lines += [f"What to do: {advice}", f"Report: {workspace.registry.location(version, REPORT)}"]
    return Alert(kind, title, "\n".join(lines), title).linked(IN_CONSOLE, page)
