"""Working on whole tables, in this process."""

from dataclasses import dataclass
from datetime import date
from typing import Any

from scorecard.batch.score import Summary
from scorecard.card.card import Card
from scorecard.challenger.counts import Census, Counts
from scorecard.challenger.plan import Plan
from scorecard.loans.settings import DataSettings
from scorecard.monitoring.monitored import MonitoredCard
from scorecard.monitoring.observation import Observation
from scorecard.training.split import TrainAndHoldout
from scorecard.validation.validated import ValidatedLoans
from tasks.evaluate import count
from tasks.fit import split
from tasks.ingest import find_data, ingest
from tasks.monitor import observe
from tasks.score import score_whole
from tasks.validate import validate


@dataclass(frozen=True)
class WholeBook:
    plan: Plan
    validated: ValidatedLoans

    def split(self) -> TrainAndHoldout:
        return split(self.plan, self.validated)

    def count(self, census: Census, sides: TrainAndHoldout) -> Counts:
        return count(census, sides)


class OneMachine:
    def read_book(self, plan: Plan) -> WholeBook:
        find_data(plan.spec.data, plan.as_of)
        return WholeBook(plan, validate(plan, ingest(plan.spec.data, plan.as_of)))

    def observe(
        self, monitored: MonitoredCard, data: DataSettings, latest_only: bool
    ) -> Observation:
        find_data(data, monitored.as_of)
        loans = ingest(data, monitored.as_of, monitored.recent_log)
        return observe(monitored, loans, latest_only)

    def score(
        self, card: Card, data: DataSettings, output: str, as_of: date, **options: Any
    ) -> Summary:
        find_data(data, as_of)
        return score_whole(card, data, data.source, output, as_of=as_of, **options)
