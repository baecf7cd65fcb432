"""Reading the store, storing a candidate, and publishing it where the spec allows."""

from dataclasses import replace
from datetime import date

from scorecard.card.card import Card
from scorecard.errors import RefusedError
from scorecard.monitoring.alerts.links import version_link
from scorecard.reporting.review import review_report
from scorecard.retraining.candidate import Candidate
from scorecard.retraining.plan import Plan
from scorecard.samples.rejects import declined_fingerprint
from scorecard.schema import digest
from scorecard.store import decisions
from scorecard.store.champion import load_metrics
from scorecard.store.extracts import ExtractHistory
from scorecard.store.names import AUTOMATIC
from scorecard.store.presence import require_present
from scorecard.store.records import Identity, Version
from scorecard.store.registry import CARD, REPORT, Registry
from scorecard.store.status import VersionStatus
from scorecard.store.workspace import Workspace
from tasks.artifacts import comparison, show, show_card
from tasks.step import log, step


@step
def read_store(
    workspace: Workspace, as_of: date, requested_by: str, data: str | None
) -> tuple[Plan, list[Version]]:
    require_present(workspace)
    plan = Plan.of(workspace, as_of, requested_by, data)
    # A new file of declined applications makes a new retrain too.
    if declined := declined_fingerprint(plan.spec.reject_inference, plan.spec.data, as_of):
        plan = replace(plan, spec_fingerprint=digest(f"{plan.spec_fingerprint}{declined}".encode()))
    return plan, _standing(workspace.registry)


def _standing(registry: Registry) -> list[Version]:
    """The versions that a run may turn out to repeat."""
    history = ExtractHistory(registry)
    return [each for each in registry.versions() if not history.outdates(each)]


@step
def write_report(candidate: Candidate) -> str:
    log.info(f"Holdout AUC {candidate.version.holdout_auc:.4f}; writing the report")
    return review_report(candidate)


@step
def store_candidate(
    workspace: Workspace, candidate: Candidate, report: str, requester: Identity | None = None
) -> Version:
    """Store the version, unless an earlier release has stored it under another name."""
    registry, files = workspace.registry, candidate.files() | {REPORT: report.encode()}
    version = candidate.version.model_copy(update={"requester_identity": requester})
    for each in _standing(registry):
        if each.made_from == version.made_from and registry.same_card(each, files[CARD]):
            return each
    return registry.add(version, files)


@step
def settle(workspace: Workspace, version: Version, may_publish: bool) -> VersionStatus:
    """Show the version in the UI, publish it if no person is needed, and return its status."""
    registry, model = workspace.registry, workspace.spec.name
    show_card(model, registry.card(version))
    gates = comparison(version, load_metrics(registry, version))
    show(model, "gates", gates, page=version_link(model, version.name))
    automatic = may_publish and workspace.spec.approval.auto
    if automatic and registry.status(version) is VersionStatus.CANDIDATE:
        try:
            reason = f"approval.auto is on, and it passed every gate. {version.why}"
            decisions.approve(registry, version.name, AUTOMATIC, reason)
        except RefusedError as refusal:
            log.warning("%s", refusal)
    return registry.status(version)


@step
def read_version_card(workspace: Workspace, version: str | None) -> Card:
    return workspace.registry.card(workspace.registry.version(version))
