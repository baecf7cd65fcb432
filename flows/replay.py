"""Replaying the policy over past months, to see what retraining would have been worth."""

import tempfile
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from flows.retrain import challenge
from flows.run import model_flow
from scorecard.card.placement import place
from scorecard.errors import InputError, RefusedError
from scorecard.evaluation.metrics import Scored, auc
from scorecard.loans.labelled import weights_of
from scorecard.loans.months import months_of
from scorecard.loans.outcome import label
from scorecard.monitoring.assess import assess
from scorecard.monitoring.monitored import MonitoredCard
from scorecard.registry import decisions
from scorecard.workspace import Workspace
from tasks.engines.choose import engine_for
from tasks.ingest import read_loans
from tasks.publish import read_store, store_candidate
from tasks.step import log, step
from tasks.validate import admit


@dataclass(frozen=True)
class MonthResult:
    """How a card did on one month's loans."""

    version: str
    loans: int
    auc: float | None
    score_psi: float


@dataclass(frozen=True)
class Month:
    month: str
    live: MonthResult | None
    """The champion that the policy had in use during the month."""
    never_retrained: MonthResult | None
    promoted: bool
    retrain: str
    """What came of the retrain at the month's end."""


@model_flow
def replay(spec: str, first: date, last: date, store: str | None = None) -> list[Month]:
    """Retrain at the end of each past month in a scratch store, publishing whatever passes."""
    real = Workspace.open(spec, store)
    if real.spec.data.date is None:
        raise InputError(f"Replay needs each loan's date. Set data.date in {spec}.")
    if real.spec.data.window_months is None:
        log.warning("With no data.window_months, each outcome counts as known in its loan's month.")
    months, original = [], None
    with tempfile.TemporaryDirectory() as scratch:
        apart = {"store": scratch, "name": f"{real.spec.name}-replay"}
        workspace = Workspace(Path(scratch) / real.path.name, real.spec.model_copy(update=apart))
        for period in pd.period_range(first, last, freq="M"):
            end = period.end_time.date()
            log.info("%s", period)
            live = MonitoredCard.of(workspace, end) if workspace.registry.champion() else None
            original = original or live
            standings = [
                judge_month(w, end, real.day_of()) if w else None for w in (live, original)
            ]
            months.append(Month(str(period), standings[0], standings[1], *_retrain(workspace, end)))
    return months


@step
def judge_month(monitored: MonitoredCard, end: date, today: date) -> MonthResult | None:
    """Judge a card on the month's loans. Only this yardstick uses outcomes that came later."""
    monitored, data = replace(monitored, as_of=end), monitored.reading(None)
    month = int(np.datetime64(end, "M").astype(int))
    try:
        loans = read_loans(data, end)
        result = assess(
            monitored.baseline, monitored.observe(loans, month), monitored.settings, end, ""
        )
        bad = label(loans.frame, data, today).bad
    except InputError as error:
        log.warning("No figures for %s: %s", f"{end:%Y-%m}", error)
        return None
    known = (months_of(loans.frame[data.date]) == month) & ~np.isnan(bad)
    placed = place(monitored.baseline.card, loans.frame[known])
    weight = np.nan_to_num(weights_of(loans.frame[known], data.weight)) * ~placed.refused
    scored = Scored(placed.scores, bad[known], weight)
    area = auc(scored)[0] if scored.goods and scored.bads else None
    return MonthResult(monitored.version.name, result.rows, area, result.score.psi)


def _retrain(workspace: Workspace, as_of: date) -> tuple[bool, str]:
    plan, _ = read_store(workspace, as_of, "replay", None)
    try:
        with engine_for(plan.spec.dask) as engine:
            book = engine.read_book(plan)
            admit(workspace, plan, book.validated)
            candidate = challenge(plan, book)
    except InputError as error:
        return False, f"stopped: {error}"
    version = store_candidate(workspace, candidate, "")
    try:
        decisions.approve(workspace.registry, version.name, decisions.AUTOMATIC, "replay")
    except RefusedError:
        causes = [gate.name for gate in version.failed_gates] or ["a suspected leak"]
        return False, f"held back: {', '.join(causes)}"
    return True, f"promoted {version.name}"
