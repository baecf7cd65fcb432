"""Scores counted within each value of a column."""

import numpy as np
import pandas as pd

from scorecard.card.card import Card
from scorecard.errors import InputError
from scorecard.values.inputs import category_key

MOST_SEGMENTS = 200
SMALLEST_SEGMENT = 20  # the figures of fewer rows would describe individuals


SegmentScores = dict[tuple[str, str], np.ndarray]
"""Rows at each score, by column and value."""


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
            counted[column, name] = at_each_score(card, scores[rows], weight[rows])
    return counted


def at_each_score(card: Card, scores: np.ndarray, weight: np.ndarray | None = None) -> np.ndarray:
    return np.bincount(scores - card.scale.lowest, weight, len(card.scale.scores))
