"""What a flow can ask of the loans, done in this process. `parts.py` does the same on Dask."""

from dataclasses import dataclass
from datetime import date
from typing import Any

from scorecard.card.card import Card
from scorecard.data.loans.settings import DataSettings
from scorecard.evaluation.counts import AggregationPlan, Counts
from scorecard.monitoring.monitored import MonitoredCard
from scorecard.monitoring.observation import Observation
from scorecard.retraining.plan import Plan
from scorecard.samples.split import DevelopmentSample
from scorecard.samples.validation import ValidatedLoans
from scorecard.scoring.batch import Summary, score_source
from scorecard.store.workspace import Workspace
from tasks.evaluate import count
from tasks.fit import split
from tasks.ingest import find_data, ingest
from tasks.monitor import observe
from tasks.step import step
from tasks.validate import admit, validate

score_whole = step(score_source)


@dataclass(frozen=True)
class Book:
    """The validated loans of one run."""

    plan: Plan
    validated: ValidatedLoans

    def split(self) -> DevelopmentSample:
        """The rows to fit and test on, in memory: all of them, or a weighted sample."""
        return split(self.plan, self.validated)

    def count(self, aggregation: AggregationPlan, sample: DevelopmentSample) -> Counts:
        """The challenger and the champion, counted on every row."""
        return count(aggregation, sample)


class Engine:
    def read_book(self, workspace: Workspace, plan: Plan) -> Book:
        """Read and validate the loans, and stop if they are unfit."""
        admit(workspace, plan, (book := self._read(plan)).validated)
        return book

    def _read(self, plan: Plan) -> Book:
        find_data(plan.spec.data, plan.as_of)
        return Book(plan, validate(plan, ingest(plan.spec.data, plan.as_of)))

    def observe(
        self, monitored: MonitoredCard, data: DataSettings, latest_only: bool
    ) -> Observation:
        """A source's rows, counted on the card's bins."""
        find_data(data, monitored.as_of)
        loans = ingest(data, monitored.as_of, monitored.recent_log)
        return observe(monitored, loans, latest_only)

    def score(
        self, card: Card, data: DataSettings, output: str, as_of: date, **options: Any
    ) -> Summary:
        find_data(data, as_of)
        return score_whole(card, data, data.source, output, as_of=as_of, **options)
