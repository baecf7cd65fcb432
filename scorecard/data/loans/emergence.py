"""Bad emergence: when in the performance window bads appear, and so how mature a loan is."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Self

import numpy as np
import pandas as pd

from scorecard.data.loans.labelled import LabelledLoans
from scorecard.data.loans.months import last_day, month_of, months_of
from scorecard.data.loans.settings import DataSettings
from scorecard.errors import InputError
from scorecard.schema import Schema

_WHOLE_MONTH = 0.95
_LATE_DAYS, _MISSED_BADS = 45, 15
_QUIET_DAYS = 7  # a small book may date nothing for so long


class Emergence(Schema):
    shares: tuple[float, ...]
    """The share of a window's bads that have shown by the end of each calendar month on book."""
    days: tuple[float, ...]
    """The share of a month's bads that are dated by each of its days. Many lenders use one day."""
    bad_rate: float
    """The bad rate over the whole performance window."""

    @classmethod
    def of(cls, loans: LabelledLoans, data: DataSettings, through: date) -> Self:
        """The emergence curve, by chain ladder: each month's growth in the vintages old enough."""
        window, bad = data.window_months or 0, loans.bad == 1
        vintage, went_bad = months_of(loans.frame[data.date]), loans.frame[data.went_bad][bad]
        weight, age = loans.weight[bad], months_of(went_bad) - vintage[bad]
        days = np.bincount(went_bad.dt.day - 1, weight, 31).cumsum() / weight.sum()
        reached = month_of(through) - vintage[bad] - (days[through.day - 1] < _WHOLE_MONTH)
        if not (reached >= window).any():
            raise InputError(
                f"No vintage with a bad has completed the {window} months of "
                f"data.window_months by {through}, so nothing shows how many bads are still to "
                "come. Add older loans, or shorten the window."
            )
        shares = np.ones(window + 1)
        for month in range(window, 0, -1):
            shown = weight * ((reached >= month) & (age <= month))
            shares[month - 1] = shares[month] * shown[age < month].sum() / (shown.sum() or 1)
        curve = cls(shares=shares.tolist(), days=days.tolist(), bad_rate=0)
        exposure = loans.weight @ curve.known(vintage, through)
        return curve.model_copy(update={"bad_rate": min(weight.sum() / exposure, 0.99)})

    def known(self, vintage: np.ndarray, through: date) -> np.ndarray:
        """The share of each vintage's bads that should have shown by a day."""
        shares, age = np.array([0, *self.shares]), month_of(through) - vintage
        before, after = (shares.take(each, mode="clip") for each in (age, age + 1))
        return before + (after - before) * self.days[through.day - 1]


def survivor_weight(
    loan_pd: np.ndarray | float, known: np.ndarray, before: np.ndarray | float = 0
) -> np.ndarray:
    """The maturity weight of a loan that has stayed good from `before` until `known`.

    With each bad counted whole, the odds of bad then come out as over the whole window. `loan_pd`
    is the loan's PD, which matters little: it allows for the bads that survivors still hide.
    """
    return (known - before) * (1 - loan_pd) / (1 - loan_pd * known)


def latest_day(frame: pd.DataFrame, data: DataSettings, as_of: date) -> date | None:
    """The last day up to `as_of` on which anything is dated.

    An extract may be older than the run, and its loans must not seem to have survived the gap.
    """
    dates = [frame[name] for name in (data.date, data.went_bad) if name in frame]
    past = [each[each <= np.datetime64(as_of)].max() for each in dates]
    if (latest := max((each.date() for each in past if not pd.isna(each)), default=None)) is None:
        return None
    end = min(last_day(month_of(latest)), as_of)
    return end if (end - latest).days <= _QUIET_DAYS else latest


@dataclass(frozen=True)
class Maturity:
    """Vintage maturity: the share of each vintage's bads that should have shown by `through`."""

    emergence: Emergence
    through: date
    cut_short: bool = False
    """Whether default dates stop well before the loans do, so that `through` is their last."""

    @classmethod
    def of(
        cls, loans: LabelledLoans, usable: np.ndarray, data: DataSettings, as_of: date
    ) -> Self | None:
        """The maturity of these loans on `as_of`; None if the data has no default dates."""
        if not data.went_bad:
            return None
        dated = replace(loans, frame=loans.frame[[data.date, data.went_bad]]).take(usable)
        through = latest_day(loans.frame, data, as_of) or as_of
        defaults = _defaults_through(dated.frame[data.went_bad], through)
        return cls(
            Emergence.of(dated, data, defaults), defaults, (through - defaults).days > _LATE_DAYS
        )

    def known(self, vintage: np.ndarray) -> np.ndarray:
        return self.emergence.known(vintage, self.through)

    def weights(self, vintage: np.ndarray, bad: np.ndarray) -> np.ndarray:
        return np.where(bad, 1, survivor_weight(self.emergence.bad_rate, self.known(vintage)))


def _defaults_through(dates: pd.Series, through: date) -> date:
    """The day that default dates are complete to: `through`, unless they stop too early."""
    dates = dates[dates <= np.datetime64(through)]
    if dates.empty:
        return through
    last = last_day(month_of(dates.max().date()))
    a_day = (dates > np.datetime64(last) - np.timedelta64(180, "D")).sum() / 180
    return last if a_day * (through - last).days >= _MISSED_BADS else through
