"""Decisions made in the UI. The rules are those of the command line."""

from scorecard.monitoring.alerts.links import version_link
from scorecard.monitoring.alerts.messages import decision_alert
from scorecard.store import decisions
from scorecard.store.champion import load_metrics
from scorecard.store.edits import edits_in
from scorecard.store.registry import REPORT
from scorecard.store.workspace import Workspace
from tasks.artifacts import comparison, links, show, text
from tasks.notify import notify
from tasks.step import plainly, step

approve = step(decisions.approve)
reject = step(decisions.reject)
roll_back = step(decisions.rollback)


@step
def announce(workspace: Workspace) -> None:
    """Tell of the latest decision, if it changed the champion."""
    entries = workspace.registry.decisions()
    if entries and (alert := decision_alert(workspace, entries[-1])):
        plainly(notify)(workspace, alert)


@step
def brief(workspace: Workspace, name: str) -> str:
    """What the approver is shown."""
    registry = workspace.registry
    version = registry.version(name)
    question = (
        f"{comparison(version, load_metrics(registry, version))}\n\n"
        f"Requested by {text(version.requested_by)}. "
        f"Report: {text(registry.location(version, REPORT))}"
    )
    if note := edits_in(registry, version).note:
        question = f"{text(note)}\n\n{question}"
    if registry.verified_only():
        rule = "**Sign in to the console to decide.** This form cannot verify your name."
        question = f"{rule}\n\n{question}"
    page = version_link(workspace.spec.name, name)
    show(workspace.spec.name, "review", question, page=page)
    return f"{links(page)}\n\n{question}".lstrip()
