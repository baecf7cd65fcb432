"""The population stability index, and how large sampling noise alone can make it."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtri

from scorecard.card.card import Card

_BANDS = 10


def psi(reference: ArrayLike, current: ArrayLike) -> float:
    """PSI of two sets of counts. A bin that is empty on one side counts as half a row there."""
    counts = np.array([reference, current], float)
    counts = counts[:, counts.any(axis=0)]
    before, now = np.where(counts > 0, counts, _half_row(counts)) / counts.sum(1, keepdims=True)
    return float(((now - before) * np.log(now / before)).sum())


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


def _half_row(counts: np.ndarray) -> np.ndarray:
    """Half a row, or the other side's share if that is less: an absent rarity is no evidence."""
    totals = counts.sum(1, keepdims=True)
    return np.minimum(0.5, (counts / totals)[::-1] * totals)
