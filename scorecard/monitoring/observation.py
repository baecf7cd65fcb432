"""What monitoring needs to know of a population, as counts that add up across parts."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from scorecard.card.card import Card
from scorecard.card.placement import Placement
from scorecard.evaluation.metrics import ScoreTally
from scorecard.evaluation.segments import SegmentScores, at_each_score, segment_scores


@dataclass(frozen=True)
class Observation:
    rows: int
    cells: dict[str, np.ndarray]
    scores: np.ndarray
    unreadable: Counter[str]
    segments: SegmentScores
    outcomes: ScoreTally
    notes: tuple[str, ...] = ()

    def __add__(self, other: "Observation") -> "Observation":
        segments = {
            key: self.segments.get(key, 0) + other.segments.get(key, 0)
            for key in self.segments | other.segments
        }
        return Observation(
            self.rows + other.rows,
            {name: cells + other.cells[name] for name, cells in self.cells.items()},
            self.scores + other.scores,
            self.unreadable + other.unreadable,
            {key: np.asarray(scores) for key, scores in segments.items()},
            self.outcomes + other.outcomes,
            tuple(dict.fromkeys(self.notes + other.notes)),
        )

    def with_outcomes_of(self, other: "Observation") -> "Observation":
        return replace(self, outcomes=other.outcomes, notes=self.notes + other.notes)


def observe(
    card: Card, placed: Placement, current: np.ndarray, segments: pd.DataFrame, bad: np.ndarray
) -> Observation:
    """Count the `current` rows for drift, and the rows whose `bad` is not NaN for decay."""
    scored, known = current & ~placed.refused, ~np.isnan(bad) & ~placed.refused
    cells = {
        each.name: np.bincount(placed.cells[each.name][current], minlength=len(each.reference))
        for each in card.characteristics
    }
    return Observation(
        rows=int(current.sum()),
        cells=cells,
        scores=at_each_score(card, placed.scores[scored]),
        unreadable=+Counter({n: int(mask[current].sum()) for n, mask in placed.unreadable.items()}),
        segments=segment_scores(card, placed.scores, segments, scored.astype(float)),
        outcomes=ScoreTally.of(bad[known], np.ones(known.sum()), score=placed.scores[known]),
    )
