"""What a flow can ask of the loans, without knowing where they are held."""

from datetime import date
from typing import Any, Protocol

from scorecard.card.card import Card
from scorecard.data.loans.settings import DataSettings
from scorecard.evaluation.counts import AggregationPlan, Counts
from scorecard.monitoring.monitored import MonitoredCard
from scorecard.monitoring.observation import Observation
from scorecard.retraining.plan import Plan
from scorecard.samples.split import DevelopmentSample
from scorecard.samples.validation import ValidatedLoans
from scorecard.scoring.batch import Summary


class Book(Protocol):
    """The validated loans of one retrain."""

    @property
    def validated(self) -> ValidatedLoans:
        """The exact account of every row. It need not hold the rows themselves."""

    def split(self) -> DevelopmentSample:
        """The rows to fit and test on, in memory: all of them, or a weighted sample."""

    def count(self, aggregation: AggregationPlan, sample: DevelopmentSample) -> Counts:
        """The challenger and the champion, counted on every row."""


class Engine(Protocol):
    def read_book(self, plan: Plan) -> Book:
        """Read and validate the loans."""

    def observe(
        self, monitored: MonitoredCard, data: DataSettings, latest_only: bool
    ) -> Observation:
        """Count a source's rows on the card's bins."""

    def score(
        self, card: Card, data: DataSettings, output: str, as_of: date, **options: Any
    ) -> Summary:
        """Score a source into one file."""
