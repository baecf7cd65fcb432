"""Merging neighbouring bins whose order of risk does not hold in every vintage."""

import numpy as np
from scipy.special import ndtri

from scorecard.fitting.binning.bins import Bins
from scorecard.fitting.binning.woe import total_by

_PERIODS = 6  # single months seldom hold enough bads to show a flip
_LEVEL = 0.05


def periods(vintage: np.ndarray, weight: np.ndarray | None) -> np.ndarray | None:
    """Each row's period: runs of whole vintages of about equal weight. None if there is one."""
    month = vintage - vintage.min()
    if month.max() > len(month):
        month = np.unique(month, return_inverse=True)[1]
    rows = np.bincount(month, weight)
    period = (_PERIODS * (rows.cumsum() - rows / 2) / rows.sum()).astype(np.int16)
    return period.clip(max=_PERIODS - 1)[month] if np.ptp(period[rows > 0]) else None


def by_period(
    codes: np.ndarray, size: int, period: np.ndarray, amounts: np.ndarray | None
) -> np.ndarray:
    """Sums of `amounts`, indexed [period, class]."""
    index = period.astype(np.intp) * size + codes
    return np.bincount(index, amounts, _PERIODS * size).reshape(_PERIODS, size)


def merge_flips(bins: Bins, weighted_log_odds: np.ndarray, precision: np.ndarray) -> Bins:
    """Merge, worst first, the neighbours that some period significantly puts in reverse order.

    `precision` is the information that each [period, class] holds on its log-odds of good, and
    `weighted_log_odds` is that times their estimate, up to a constant for each period.
    """
    if bins.fine.fixed or bins.fine.rules.method != "optimal":
        return bins
    classes = len(bins.ordinary)
    bound = ndtri(_LEVEL / max(precision.any(1).sum(), 1))
    while bins.ranges > 1:
        sums = total_by(bins.ordinary, weighted_log_odds[:, :classes], bins.ranges)
        known = total_by(bins.ordinary, precision[:, :classes], bins.ranges) + 1e-9
        steps = np.diff(sums / known) * np.sign(np.diff(bins.values[: bins.ranges]))
        z = (steps / np.sqrt(1 / known[:, 1:] + 1 / known[:, :-1])).min(0)
        if z.min() > bound:
            break
        bins = bins.merged(int(z.argmin()))
    return bins
