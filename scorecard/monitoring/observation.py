"""What monitoring needs to know of a population, as counts that add up across parts."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from scorecard.card.card import Card
from scorecard.card.placement import Placement
from scorecard.data.types import category_key
from scorecard.errors import InputError
from scorecard.evaluation.metrics import ScoreTally

MOST_SEGMENTS = 200
SegmentScores = dict[tuple[str, str], np.ndarray]
"""Rows at each score, by column and value."""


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
        scores=_at_each_score(card, placed.scores[scored]),
        unreadable=+Counter({n: int(mask[current].sum()) for n, mask in placed.unreadable.items()}),
        segments=segment_scores(card, placed.scores, segments, scored.astype(float)),
        outcomes=ScoreTally.of(bad[known], np.ones(known.sum()), score=placed.scores[known]),
    )


def segment_scores(
    card: Card, scores: np.ndarray, segments: pd.DataFrame, weight: np.ndarray
) -> SegmentScores:
    counted = {}
    for column in segments:
        codes, values = pd.factorize(segments[column], use_na_sentinel=False)
        if len(values) > MOST_SEGMENTS:
            raise InputError(
                f"The segment column {column!r} has {len(values):,} values; at most "
                f"{MOST_SEGMENTS} make sense. Remove it from `monitoring.segments`."
            )
        for code, value in enumerate(values):
            rows = codes == code
            name = category_key(value) or "missing"
            counted[column, name] = _at_each_score(card, scores[rows], weight[rows])
    return counted


def _at_each_score(card: Card, scores: np.ndarray, weight: np.ndarray | None = None) -> np.ndarray:
    return np.bincount(scores - card.scale.lowest, weight, len(card.scale.scores))
