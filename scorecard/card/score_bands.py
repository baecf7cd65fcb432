"""A card's scores in ten bands, on which the score's PSI is measured."""

import numpy as np
from numpy.typing import ArrayLike

from scorecard.card.card import Card

_BANDS = 10


def score_bands(card: Card) -> np.ndarray:
    """The lowest score of each tenth of the training population."""
    reached = np.cumsum(card.reference_scores) / sum(card.reference_scores)
    last = np.searchsorted(reached, np.arange(1, _BANDS) / _BANDS)
    return card.scale.lowest + np.unique([0, *(last[reached[last] < 1 - 1e-9] + 1)])


def by_band(card: Card, scores: ArrayLike) -> np.ndarray:
    """Counts at each score, summed into the score bands."""
    return np.add.reduceat(np.asarray(scores, float), score_bands(card) - card.scale.lowest)
