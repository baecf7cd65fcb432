"""What monitoring needs to know of a source, as counts that add up across parts."""

from collections import Counter
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

import numpy as np

from scorecard.data.loans.extract_counts import ExtractCounts
from scorecard.evaluation.measures import ScoreTally
from scorecard.evaluation.population import Population
from scorecard.monitoring.logged import ShadowCounts
from scorecard.monitoring.protected_groups import GroupCounts
from scorecard.monitoring.unused_outcomes import UnusedOutcomes


@dataclass(frozen=True)
class Observation:
    rows: int
    population: Population
    unreadable: Counter[str]
    month: int | None
    """The latest in which those rows are dated."""
    first_month: int | None
    outcomes: ScoreTally
    """Loans that the card never saw, by score, vintage and the age at which they went bad."""
    open_outcomes: ScoreTally
    """The same of loans that were young and still good when the card learnt from them."""
    segment_outcomes: dict[tuple[str, str], ScoreTally]
    through: date | None
    """The last day on which anything is dated."""
    labelled: np.ndarray
    """The weight of every good and bad in the source, whether or not the card learnt from it."""
    booked: bool
    """Whether the rows have a status, and so are loans and not applications."""
    notes: tuple[str, ...] = ()
    fingerprint: int = 0
    groups: GroupCounts = field(default_factory=GroupCounts)
    shadows: ShadowCounts = field(default_factory=ShadowCounts)
    unused: UnusedOutcomes = field(default_factory=UnusedOutcomes)
    untested: str = ""
    """Why the outcomes cannot test the card, where the choice of source says so."""
    extract: ExtractCounts | None = None

    def __add__(self, other: "Observation") -> "Observation":
        mine, theirs = self.segment_outcomes, other.segment_outcomes
        return Observation(
            self.rows + other.rows,
            self.population + other.population,
            self.unreadable + other.unreadable,
            _later(self.month, other.month),
            min((m for m in (self.first_month, other.first_month) if m is not None), default=None),
            self.outcomes + other.outcomes,
            self.open_outcomes + other.open_outcomes,
            mine | theirs | {key: mine[key] + theirs[key] for key in mine.keys() & theirs.keys()},
            _later(self.through, other.through),
            self.labelled + other.labelled,
            self.booked or other.booked,
            tuple(dict.fromkeys(self.notes + other.notes)),
            self.fingerprint + other.fingerprint,
            self.groups + other.groups,
            self.shadows + other.shadows,
            self.unused + other.unused,
            extract=self.extract and other.extract and self.extract + other.extract,
        )

    def with_outcomes_of(self, other: "Observation") -> "Observation":
        names = "outcomes", "open_outcomes", "segment_outcomes", "through", "unused", "untested"
        taken = {name: getattr(other, name) for name in names}
        return replace(self, **taken).noting(*other.notes)

    def noting(self, *notes: str) -> "Observation":
        return replace(self, notes=self.notes + notes)


def _later(one: Any, other: Any) -> Any:
    return max((each for each in (one, other) if each is not None), default=None)
