"""Why a source's outcomes say nothing of the card: they are too old, too young, or unusable."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import date
from typing import Self

import numpy as np
import pandas as pd

from scorecard.data.loans.load import Loans
from scorecard.data.loans.outcome import Outcome, among, label
from scorecard.data.loans.settings import DataSettings
from scorecard.data.values.dates import add_months
from scorecard.errors import InputError


@dataclass(frozen=True)
class UnusedOutcomes:
    """Counts of rows, which add up across parts. Each fault is a phrase that names its column."""

    learnt: int = 0
    young: int = 0
    new: int = 0
    """The other loans that have an outcome, whether or not it can be used."""
    bads: int = 0
    """Those of them that are known to be bad."""
    faults: Counter[str] = field(default_factory=Counter)
    faults_of_bads: Counter[str] = field(default_factory=Counter)
    """Faults of default dates. They lose only bads, so a few matter."""

    @classmethod
    def of(cls, loans: Loans, data: DataSettings, as_of: date, learnt_to: date | None) -> Self:
        frame = loans.frame
        none, days = np.zeros(len(frame), bool), np.full(len(frame), np.datetime64("NaT", "s"))
        if data.date in frame:
            days = frame[data.date].to_numpy()
        elif not data.window_months:
            data = data.model_copy(update={"date": None})

        def given(column: str | None) -> np.ndarray:
            return frame[column].notna().to_numpy() if column in frame else none

        misdated = none
        if data.went_bad in loans.unreadable:
            misdated = frame.index.isin(loans.unreadable[data.went_bad].index)
        stated = given(data.target) | given(data.went_bad) | misdated
        if data.target in frame and data.target == data.default_date:
            stated = ~none  # a blank is a good
        elif data.target in frame:
            stated &= ~among(frame[data.target], data.indeterminate)
        learnt, young = days <= np.datetime64(learnt_to or date.min), none
        if data.window_months and not data.went_bad:
            young = add_months(days, data.window_months) > np.datetime64(as_of)
        new = stated & ~(learnt | young | (days > np.datetime64(as_of)))
        faults, of_bads, bad = {}, {}, none
        try:
            outcome = label(frame, data, as_of)
        except InputError as error:
            faults[error.public.rstrip(".")] = new
        else:
            faults, bad = _faults(frame, data, outcome, new), outcome.bad == 1
            of_bads[f"{data.went_bad} cannot be read as a date"] = misdated
            for rule, rows in outcome.contradictions.items():
                of_bads[f"they fail the rule that {data.went_bad} {rule}"] = rows & new & ~misdated
        return cls(
            learnt=int((stated & learnt).sum()),
            young=int((young & ~learnt).sum()),
            new=int(new.sum()),
            bads=int((new & bad).sum()),
            faults=+Counter({fault: int(rows.sum()) for fault, rows in faults.items()}),
            faults_of_bads=+Counter({fault: int(rows.sum()) for fault, rows in of_bads.items()}),
        )

    def __add__(self, other: "UnusedOutcomes") -> "UnusedOutcomes":
        return UnusedOutcomes(**{k: own + getattr(other, k) for k, own in vars(self).items()})

    def losses(self) -> list[tuple[float, int, str]]:
        """Each fault's share of the new outcomes or bads, its rows and its phrase, worst first."""
        found = [(rows / self.new, rows, fault) for fault, rows in self.faults.items()]
        found += [(n / (n + self.bads), n, fault) for fault, n in self.faults_of_bads.items()]
        return sorted(found, reverse=True)


def _faults(
    frame: pd.DataFrame, data: DataSettings, outcome: Outcome, new: np.ndarray
) -> dict[str, np.ndarray]:
    undated = new & (frame[data.date].isna().to_numpy() if data.date else False)
    unknown = new & outcome.unreadable & ~undated
    return {
        f"{data.date} is empty, or cannot be read as a date": undated,
        f"{data.target} has a status that the spec lists as neither good nor bad": unknown,
    }
