"""The population stability index, and how large sampling noise alone can make it."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtri

from scorecard.binning.woe import psi as psi
from scorecard.card.card import Card

_BANDS = 10


def critical_psi(reference: ArrayLike, current: ArrayLike, significance: float) -> float:
    """The PSI that two samples of one population exceed with that chance (Yurdakul)."""
    counts = np.array([reference, current], float)
    freedom = max(counts.any(axis=0).sum() - 1, 1)
    return float((1 / counts.sum(1)).sum() * chdtri(freedom, significance))


def score_bands(card: Card) -> np.ndarray:
    """The lowest score of each tenth of the training population."""
    reached = np.cumsum(card.reference_scores) / sum(card.reference_scores)
    last = np.searchsorted(reached, np.arange(1, _BANDS) / _BANDS)
    return card.scale.lowest + np.unique([0, *(last[reached[last] < 1 - 1e-9] + 1)])


def by_band(card: Card, scores: ArrayLike) -> np.ndarray:
    """Counts at each score, summed into the score bands."""
    return np.add.reduceat(np.asarray(scores, float), score_bands(card) - card.scale.lowest)
