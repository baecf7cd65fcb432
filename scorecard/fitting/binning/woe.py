"""WOE, IV, AUC and PSI from counts. Counts are arrays whose first axis is (goods, bads)."""

from bisect import bisect_right
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaln, chdtri

_BANDS: tuple[Literal["useless", "weak", "medium", "strong", "suspicious"], ...]
_BANDS = ("useless", "weak", "medium", "strong", "suspicious")
_PRIOR_LOANS = np.logspace(0, 6, 25)


def woe(counts: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """ln(share of goods / share of bads).

    A bin that lacks a class is topped up with average loans until it holds half a loan of that
    class, so its WOE is finite and has the right sign. An empty bin's is 0.
    """
    goods, bads = counts[0] / totals[0], counts[1] / totals[1]
    extra = np.where(goods <= 0, 0.5 / totals[0], np.where(bads <= 0, 0.5 / totals[1], 0))
    return np.log((goods + extra) / (bads + extra))


def iv_parts(counts: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """Each bin's part of the information value."""
    return (counts[0] / totals[0] - counts[1] / totals[1]) * woe(counts, totals)


def iv_band(iv: float) -> Literal["useless", "weak", "medium", "strong", "suspicious"]:
    return _BANDS[bisect_right((0.02, 0.1, 0.3, 0.5), iv)]


def auc(counts: np.ndarray, scores: np.ndarray) -> float:
    """The AUC of bins with these `scores`, where higher is safer. Ties count half."""
    rank = np.unique(scores, return_inverse=True)[1]
    goods, bads = (np.bincount(rank, each) / each.sum() for each in counts)
    return float(goods @ (bads.cumsum() - bads / 2))


def shrunk_counts(counts: np.ndarray) -> np.ndarray:
    """Categories' counts with each bad rate pulled towards the overall rate.

    The pull is the beta-binomial's most likely: strong when categories differ no more than chance
    would make them, and slight when they clearly do.
    """
    goods, bads = counts
    rows = goods + bads
    if not goods.any() or not bads.any():
        return counts
    rate = bads.sum() / rows.sum()
    a, b = _PRIOR_LOANS[:, None] * rate, _PRIOR_LOANS[:, None] * (1 - rate)
    prior = _PRIOR_LOANS[(betaln(bads + a, goods + b) - betaln(a, b)).sum(1).argmax()]
    rates = (bads + prior * rate) / (rows + prior)
    return np.array([rows * (1 - rates), rows * rates])


def total_by(index: np.ndarray, sums: np.ndarray, size: int) -> np.ndarray:
    """The columns of `sums` added up by `index`. An index of -1 is left out."""
    return np.array([np.bincount(index + 1, each, size + 1)[1:] for each in sums], float)


def psi(reference: ArrayLike, current: ArrayLike) -> float:
    """PSI of two sets of counts. A bin that is empty on one side counts as half a row there."""
    counts = np.array([reference, current], float)
    counts = counts[:, counts.any(axis=0)]
    before, now = np.where(counts > 0, counts, _half_row(counts)) / counts.sum(1, keepdims=True)
    return float(((now - before) * np.log(now / before)).sum())


def _half_row(counts: np.ndarray) -> np.ndarray:
    """The count used for an empty bin: half a row, or the other side's share if that is less."""
    totals = counts.sum(1, keepdims=True)
    return np.minimum(0.5, (counts / totals)[::-1] * totals)


def critical_psi(reference: ArrayLike, current: ArrayLike, significance: float) -> float:
    """The PSI that two samples of one population exceed at this significance level (Yurdakul)."""
    counts = np.array([reference, current], float)
    freedom = max(counts.any(axis=0).sum() - 1, 1)
    return float((1 / counts.sum(1)).sum() * chdtri(freedom, significance))
