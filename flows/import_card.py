"""Importing a card that was built elsewhere, as a candidate that waits for a person."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

from flows.retrain import Retrained
from flows.run import beside_spec, model_flow, requester, running
from scorecard.exchange.importing.challenger import Request, judged
from scorecard.exchange.importing.lender_card import Direction
from scorecard.exchange.importing.read import open_card_file
from scorecard.monitoring.alerts.messages import candidate_alert
from scorecard.monitoring.sources import recent_applicants
from scorecard.retraining.candidate import plan_census, recent_from
from scorecard.store.decisions import UNDECIDED
from tasks.engines.choose import engine_for
from tasks.evaluate import evaluate
from tasks.importing import adopt_card, prove_agreement
from tasks.notify import notify
from tasks.publish import read_store, settle, store_candidate, write_report
from tasks.runs import open_review
from tasks.validate import admit


@dataclass(frozen=True)
class Imported(Retrained):
    differences: Path | None
    """The local file of the rows whose score is not the old system's."""


@model_flow
def import_card(
    spec: str,
    file: str,
    requested_by: str,
    old_scores: str | None = None,
    fitted_through: date | None = None,
    higher_is: Direction | None = None,
    as_of: date | None = None,
    data: str | None = None,
    store: str | None = None,
) -> Imported:
    """Read a card from a file, measure it on the spec's loans, and store it as a candidate."""
    with running(spec, store, as_of) as (workspace, as_of):
        request = Request(open_card_file(file), old_scores, fitted_through, higher_is)
        name = requester(requested_by)
        plan = request.planned(read_store(workspace, as_of, name, beside_spec(workspace, data))[0])
        with engine_for(plan.spec.dask) as engine:
            book = engine.read_book(plan)
            admit(workspace, plan, book.validated)
            adoption = adopt_card(plan, book.validated, book.split(), request)
            agreement, differences = prove_agreement(workspace, plan, adoption)
            development, rebuild, choice = adoption.development, adoption.rebuild, adoption.choice
            aggregation = plan_census(plan, development, rebuild, choice)
            counts = book.count(aggregation, development.sample)
            applicants = recent_applicants(
                engine.observe, choice.card, plan.spec, as_of, recent_from(development)
            )
        measured = evaluate(
            plan, book.validated, development, rebuild, choice, aggregation, counts, applicants
        )
        candidate = judged(measured, adoption, agreement)
        version = store_candidate(workspace, candidate, write_report(candidate))
        # Auto-approval trusts the recipe. Of an import, only a person can say it is the right file.
        status = settle(workspace, version, may_publish=False)
        if status == "candidate":
            open_review(workspace, version)
        if status in UNDECIDED:
            notify(workspace, candidate_alert(workspace, version))
        return Imported(version, status, differences)
