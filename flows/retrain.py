"""The monthly retrain: from the month's loans to a candidate that waits for a person."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import date

from prefect.runtime import flow_run

from flows.run import beside_spec, model_flow, requester, retried, running, unattended
from flows.signed_in import vouched
from scorecard.errors import StaleDataError
from scorecard.evaluation.challenger import Challenger
from scorecard.monitoring.alerts.messages import IN_PREFECT, candidate_alert, trouble_alert
from scorecard.monitoring.sources import recent_applicants
from scorecard.retraining.candidate import Candidate
from scorecard.retraining.plan import Plan
from scorecard.store.records import Identity, Version
from scorecard.store.status import VersionStatus
from scorecard.store.workspace import Workspace
from tasks.decide import announce
from tasks.engines.choose import engine_for
from tasks.engines.one_machine import Book, Engine
from tasks.evaluate import choose, evaluate
from tasks.fit import bin_columns, fit_holdout_model, prepare, scale, select, tune
from tasks.notify import UndeliveredError, notify
from tasks.publish import read_store, settle, store_candidate, write_report
from tasks.runs import FROM_CONSOLE, review_link, update_reviews
from tasks.step import log

_OUTCOMES = {"candidate": "needs_approval", "no_better": "champion_kept", "champion": "published"}


@dataclass(frozen=True)
class Retrained:
    version: Version
    version_status: VersionStatus

    @property
    def status(self) -> str:
        return self.version_status.as_released(self.version)

    @property
    def outcome(self) -> str:
        """The name of the run's final state."""
        if self.version.data_problems and not self.version_status.decided:
            return "data_problem"
        return _OUTCOMES.get(self.version_status, self.version_status.value)


@model_flow
def retrain(
    spec: str,
    requested_by: str = "schedule",
    as_of: date | None = None,
    data: str | None = None,
    may_publish: bool = True,
    store: str | None = None,
    requester_identity: Identity | None = None,
) -> Retrained:
    """Learn from the month's loans, and recommend the smallest change that improves the card.

    Args:
        spec: The path of the model's spec.
        requested_by: Your name, unless you are the scheduler. Someone else must approve the card.
        as_of: The date to retrain as of. Leave it empty for the run's scheduled date.
        data: Loans to read instead of the spec's source: a path or an s3:// address.
        may_publish: Turn this off to ask a person even where the spec has auto-approval.
        store: The folder or s3:// address of the store. Leave it empty for the spec's.
        requester_identity: Leave it empty. It counts only in a run that the console starts.
    """
    with running(spec, store, as_of) as (workspace, as_of):
        name = requester(requested_by)
        identity = vouched(workspace, name, requester_identity, flow_run.tags, str(flow_run.id))
        plan, versions = read_store(workspace, as_of, name, beside_spec(workspace, data))
        with engine_for(plan.spec.dask) as engine:
            book = engine.read_book(workspace, plan)
            _stop_or_warn_if_stale(workspace, plan, plan.staleness(book.validated, versions))
            if version := plan.duplicate(book.validated, versions, retried()):
                log.info("%s was already made from the same rows and spec", version.name)
            else:
                candidate = assess(plan, engine, book, challenge(plan, engine, book))
                report = write_report(candidate)
                version = store_candidate(workspace, candidate, report, identity)
        return Retrained(version, offer(workspace, version, may_publish))


def challenge(plan: Plan, engine: Engine, book: Book) -> Challenger:
    """Fit the holdout model and then the final card, and choose the smallest change that gains."""
    development = prepare(plan, book.split())
    holdout_model = fit_holdout_model(development)
    binned, inference = bin_columns(development, holdout_model)
    rebuilt = scale(development, tune(select(binned)), inference, holdout_model)
    applicants = None
    if plan.spec.cutoff.chosen == "approval_rate" and plan.champion and not plan.champion.changed:
        applicants = recent_applicants(engine.observe, plan.champion.card, rebuilt)
    return choose(development, rebuilt, applicants)


def assess(plan: Plan, engine: Engine, book: Book, challenger: Challenger) -> Candidate:
    """Measure any challenger on every loan, and run its checks."""
    counts = book.count(challenger.aggregation, challenger.sample)
    applicants = recent_applicants(engine.observe, challenger.card, challenger)
    return evaluate(plan, challenger, counts, applicants)


def offer(workspace: Workspace, version: Version, may_publish: bool) -> VersionStatus:
    """Publish a stored version or ask for a decision on it, and tell whoever should know."""
    status = settle(workspace, version, may_publish)
    update_reviews(workspace)
    held = version.data_problems and not status.decided
    if held or status in (VersionStatus.CANDIDATE, VersionStatus.FAILED_GATES):
        review = review_link(workspace, version.name)
        notify(workspace, candidate_alert(workspace, version).linked(IN_PREFECT, review))
    elif status is VersionStatus.CHAMPION:
        announce(workspace)
    return status


def _stop_or_warn_if_stale(workspace: Workspace, plan: Plan, staleness: str | None) -> None:
    """Stop a deployment on last month's file. A person may mean it, and is only warned."""
    if staleness and unattended() and FROM_CONSOLE not in flow_run.tags:
        raise StaleDataError(staleness)
    if staleness:
        log.warning("%s", staleness)
        alert = trouble_alert("stale-data", plan.spec.name, "retrain", plan.as_of, staleness)
        with suppress(UndeliveredError):  # it waits, and goes with the alert of the candidate
            notify(workspace, alert)
