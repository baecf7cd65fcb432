"""Loans in time: what was known of each on a past day, and how much older ones count."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np

from scorecard.data.loans.emergence import Maturity, survivor_weight
from scorecard.data.loans.labelled import LabelledLoans
from scorecard.data.loans.months import month_of, months_of
from scorecard.data.loans.settings import DataSettings
from scorecard.schema import Schema


@dataclass(frozen=True)
class KnownOutcomes:
    """Each loan's outcome over a period, and the share of a whole outcome that it counts for."""

    bad: np.ndarray
    maturity_weight: np.ndarray

    def only(self, rows: np.ndarray) -> "KnownOutcomes":
        return KnownOutcomes(self.bad, self.maturity_weight * rows)


@dataclass(frozen=True)
class Timeline:
    """Loans in time: their vintages, and what was known of their outcomes between two days."""

    loans: LabelledLoans
    data: DataSettings
    maturity: Maturity | None

    @cached_property
    def vintage(self) -> np.ndarray:
        """Each loan's month. Without a date, every loan is of one vintage."""
        if self.data.date is None:
            return np.zeros(len(self.loans), np.int64)
        return months_of(self.loans.frame[self.data.date])

    @cached_property
    def known(self) -> np.ndarray:
        return self.known_of(self.vintage)

    @property
    def last_month(self) -> int:
        """The month in which the latest outcomes were reported, or else their vintage."""
        return month_of(self.maturity.through) if self.maturity else int(self.vintage.max())

    def known_of(self, vintage: np.ndarray) -> np.ndarray:
        return self.maturity.known(vintage) if self.maturity else np.ones(len(vintage))

    def take(self, which: np.ndarray | slice) -> "Timeline":
        dates = [name for name in (self.data.date, self.data.went_bad) if name]
        return replace(self, loans=replace(self.loans, frame=self.loans.frame[dates]).take(which))

    def between(
        self, after: date | None = None, until: date | None = None, chance: np.ndarray | None = None
    ) -> KnownOutcomes:
        """The outcomes that became known in a period. One with no date has its loan's.

        `chance` is each loan's PD, where a card has already given one.
        """
        loans, maturity = self.loans, self.maturity
        shown = np.ones(len(loans), bool)
        if after or until:
            days = loans.frame[self.data.went_bad or self.data.date].to_numpy()
            shown = (days > np.datetime64(after or date.min)) & (
                days <= np.datetime64(until or date.max)
            )
        bad = (loans.bad * shown).astype(np.int8)
        if maturity is None:
            return KnownOutcomes(bad, shown.astype(float))
        known = maturity.emergence.known(self.vintage, min(until or date.max, maturity.through))
        before = np.minimum(maturity.emergence.known(self.vintage, after), known) if after else 0
        maturity_weight = survivor_weight(
            maturity.emergence.bad_rate if chance is None else chance, known, before
        )
        if after:  # a loan that had gone bad already could show nothing more
            maturity_weight[(loans.bad == 1) & (days <= np.datetime64(after))] = 0
        return KnownOutcomes(bad, np.where(bad, 1, maturity_weight))


class Backtest(Schema):
    half_life: float
    gain: float
    """The gain in AUC over counting every month alike."""
    error: float


class Recency(Schema):
    """The weighting of vintages. With no half-life and no first month, all count alike."""

    half_life: float | None = None
    """In months."""
    first_month: int | None = None
    """The first vintage of a rolling window."""
    backtests: tuple[Backtest, ...] = ()

    def weights(self, vintage: np.ndarray) -> np.ndarray:
        """What each loan counts for, up to a common factor."""
        weights = (vintage >= (self.first_month or vintage.min())).astype(float)
        return weights * 0.5 ** ((vintage.max() - vintage) / (self.half_life or np.inf))
