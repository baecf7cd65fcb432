"""What the rules on an extract look at, and what they yield."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from scorecard.data.loans.extract_counts import ExtractCounts
from scorecard.data.loans.months import month_name
from scorecard.data.loans.settings import DataSettings
from scorecard.evaluation.rules import Rule
from scorecard.extracts.summary import ExtractSummary

DATA: list[Rule] = []
Problems = Iterator[dict[str, Any]]
"""The fields of each `DataProblem`, but for its code."""
_SPANS_NAMED, _ON_OLD_BASIS = 3, 0.15


class Accepted(NamedTuple):
    """An earlier extract that had no problem, or whose problems a person accepted."""

    folder: str
    summary: ExtractSummary

    @property
    def name(self) -> str:
        return f"the extract of {self.summary.as_of}"


@dataclass(frozen=True)
class Evidence:
    counts: ExtractCounts
    data: DataSettings
    scored: frozenset[str]
    """The columns that a card reads or might read. A step in any other harms nobody."""
    earlier: tuple[Accepted, ...]
    """Of the same feed: the last one, and then the last that was approved or accepted by name."""
    champions: Accepted | None = None
    """The champion's own, for a feed that has no earlier extract."""
    pd_ratio: float = 1
    """The mean PD of the card that was made from it, over the champion's."""

    @property
    def outcome(self) -> str:
        return self.data.default_date or self.data.target

    def is_long_past(self, month: int, size: float) -> bool:
        """Whether a card would learn from a year after a break, and from little before it. `size`
        is the share of the earlier loans that were recorded otherwise."""
        vintages, loans = self.counts.vintages, self.counts.loans
        before = loans[vintages < month].sum() / loans.sum()
        return bool(vintages[-1] - month >= 12 and before < 1 / 3 and before * size < _ON_OLD_BASIS)


def in_words(months: np.ndarray) -> str:
    """Months as spans, such as `2021-03 to 2021-08, 2022-01`."""
    runs = np.split(months, np.flatnonzero(np.diff(months) > 1) + 1)
    if len(runs) > _SPANS_NAMED:
        return f"{month_name(months[0])} to {month_name(months[-1])} ({len(months)} of them)"
    return ", ".join(" to ".join(dict.fromkeys(map(month_name, run[[0, -1]]))) for run in runs)
