"""The monthly retrain: from the month's loans to a candidate that waits for a person."""

from dataclasses import dataclass
from datetime import date

from flows.run import beside_spec, model_flow, running, unattended
from scorecard.alerts.messages import candidate_alert, trouble_alert
from scorecard.challenger.candidate import Candidate
from scorecard.challenger.plan import Plan
from scorecard.errors import StaleDataError
from scorecard.registry.decisions import UNDECIDED
from scorecard.registry.records import Status, Version
from scorecard.workspace import Workspace
from tasks.engines.choose import engine_for
from tasks.engines.interface import Book
from tasks.evaluate import evaluate
from tasks.fit import bin_columns, prepare, scale, select, tune
from tasks.notify import notify
from tasks.publish import read_store, settle, store_candidate, write_report
from tasks.runs import close_settled_reviews, open_review
from tasks.step import log
from tasks.validate import admit


@dataclass(frozen=True)
class Retrained:
    version: Version
    status: Status


@model_flow
def retrain(
    spec: str,
    requested_by: str = "schedule",
    as_of: date | None = None,
    data: str | None = None,
    may_publish: bool = True,
    store: str | None = None,
) -> Retrained:
    """Rebuild the card from the month's loans and test it against the champion.

    Args:
        spec: The path of the model's spec.
        requested_by: Your name. Someone else must approve the card.
        as_of: The date to retrain as of. Leave it empty for the run's scheduled date.
        data: Loans to read instead of the spec's source: a path or an s3:// address.
        may_publish: Turn this off to ask a person even where the spec has auto-approval.
        store: The folder or s3:// address of the store. Leave it empty for the spec's.
    """
    with running(spec, store, as_of) as (workspace, as_of):
        plan, versions = read_store(workspace, as_of, requested_by, beside_spec(workspace, data))
        with engine_for(plan.spec.dask) as engine:
            book = engine.read_book(plan)
            admit(workspace, plan, book.validated)
            _stop_or_warn_if_stale(workspace, plan, plan.staleness(book.validated, versions))
            if version := plan.twin(book.validated, versions):
                log.info("%s was made from the same rows, spec and champion", version.name)
            else:
                candidate = challenge(plan, book)
                version = store_candidate(workspace, candidate, write_report(candidate))
        status = settle(workspace, version, may_publish)
        close_settled_reviews(workspace)
        if status == "candidate":
            open_review(workspace, version)
        if status in UNDECIDED:
            notify(workspace, candidate_alert(workspace, version))
        return Retrained(version, status)


def challenge(plan: Plan, book: Book) -> Candidate:
    """Fit a card, and measure it beside the champion."""
    sides = book.split()
    training = prepare(plan, book.validated, sides)
    card, details = scale(plan, training, tune(select(bin_columns(plan, training))))
    return evaluate(plan, book.validated, sides, training, card, details, book.count(card, sides))


def _stop_or_warn_if_stale(workspace: Workspace, plan: Plan, staleness: str | None) -> None:
    """A deployment stops on last month's file. A person may mean it, and is told."""
    if staleness and unattended():
        raise StaleDataError(staleness)
    if staleness:
        log.warning("%s", staleness)
        notify(
            workspace, trouble_alert("stale-data", plan.spec.name, "retrain", plan.as_of, staleness)
        )
