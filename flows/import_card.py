"""Importing a card that was built elsewhere, as a candidate that waits for a person."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

from flows.retrain import Retrained, assess, offer
from flows.run import beside_spec, model_flow, requester, running
from scorecard.exchange.importing.challenger import Request
from scorecard.exchange.importing.lender_card import Direction
from scorecard.exchange.importing.read import open_card_file
from tasks.engines.choose import engine_for
from tasks.importing import read_card
from tasks.publish import read_store, store_candidate, write_report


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
            book = engine.read_book(workspace, plan)
            challenger, differences = read_card(workspace, plan, book.split(), request)
            candidate = assess(plan, engine, book, challenger)
        version = store_candidate(workspace, candidate, write_report(candidate))
        # Only a person can say that this is the right file, so it is never approved automatically.
        return Imported(version, offer(workspace, version, may_publish=False), differences)
