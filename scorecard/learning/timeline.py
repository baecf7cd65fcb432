"""What was known of each loan on any past day, and what came to light afterwards."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np

from scorecard.evaluation.metrics import ScoreTally
from scorecard.loans.emergence import Clock, survivor_weight
from scorecard.loans.labelled import LabelledLoans
from scorecard.loans.months import month_of, months_of
from scorecard.loans.settings import DataSettings


@dataclass(frozen=True)
class KnownOutcomes:
    """Each loan's outcome over some stretch of time, and how much of a whole one that is."""

    bad: np.ndarray
    credit: np.ndarray


@dataclass(frozen=True)
class Timeline:
    loans: LabelledLoans
    data: DataSettings
    clock: Clock | None

    @cached_property
    def vintage(self) -> np.ndarray:
        """Without a date, every loan is of one vintage."""
        if self.data.date is None:
            return np.zeros(len(self.loans), np.int64)
        return months_of(self.loans.frame[self.data.date])

    @cached_property
    def known(self) -> np.ndarray:
        return self.known_of(self.vintage)

    @property
    def last_month(self) -> int:
        """The month in which the latest outcomes came to light, or else their vintage."""
        return month_of(self.clock.through) if self.clock else int(self.vintage.max())

    def known_of(self, vintage: np.ndarray) -> np.ndarray:
        return self.clock.known(vintage) if self.clock else np.ones(len(vintage))

    def take(self, which: np.ndarray | slice) -> "Timeline":
        dates = [name for name in (self.data.date, self.data.went_bad) if name]
        return replace(self, loans=replace(self.loans, frame=self.loans.frame[dates]).take(which))

    def between(
        self, after: date | None = None, until: date | None = None, chance: np.ndarray | None = None
    ) -> KnownOutcomes:
        """What came to light in a stretch. An outcome with no date of its own has its loan's.

        `chance` is each loan's PD, where a card has already given one.
        """
        loans, clock = self.loans, self.clock
        shown = np.ones(len(loans), bool)
        if after or until:
            days = loans.frame[self.data.went_bad or self.data.date].to_numpy()
            shown = (days > np.datetime64(after or date.min)) & (
                days <= np.datetime64(until or date.max)
            )
        bad = (loans.bad * shown).astype(np.int8)
        if clock is None:
            return KnownOutcomes(bad, shown.astype(float))
        known = clock.emergence.known(self.vintage, min(until or date.max, clock.through))
        before = np.minimum(clock.emergence.known(self.vintage, after), known) if after else 0
        credit = survivor_weight(
            clock.emergence.bad_rate if chance is None else chance, known, before
        )
        if after:  # a loan that had gone bad already could show nothing more
            credit[(loans.bad == 1) & (days <= np.datetime64(after))] = 0
        return KnownOutcomes(bad, np.where(bad, 1, credit))

    def tally(self, scores: np.ndarray, counted: np.ndarray) -> ScoreTally:
        """The loans by vintage, score, and the month on book in which they went bad."""
        loans, age = self.loans, np.zeros(len(scores), np.int64)
        if self.clock:
            age = np.where(loans.bad, months_of(loans.frame[self.data.went_bad]) - self.vintage, 0)
        weight = loans.stands_for * counted
        return ScoreTally.of(
            loans.bad, weight, loans.unit, vintage=self.vintage, score=scores, age=age
        )
