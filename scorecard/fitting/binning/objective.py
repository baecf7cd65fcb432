"""What coarse binning maximises. Both objectives use two sums a class, which add up in a bin.

Gains are on the scale of a chi-square statistic, so that costs can be stated as evidence.
"""

from dataclasses import dataclass

import numpy as np

from scorecard.fitting.binning.fine import Fine
from scorecard.fitting.binning.woe import iv_parts, shrunk_counts, woe

_TINY = 1e-12


@dataclass(frozen=True, eq=False)
class InformationValue:
    """The objective of one-way bins: the information value of their goods and bads."""

    sums: np.ndarray
    order: np.ndarray
    """Each class's shrunk WOE, by which categories are ordered."""
    cut_cost: float
    turn_cost = 6.63  # a peak or valley must beat a monotone trend at the 1% level

    @classmethod
    def of(cls, fine: Fine) -> "InformationValue":
        counts, ordinary = fine.pooled(fine.counts), fine.axis.ordinary
        shrunk = counts.copy()
        if fine.axis.type == "category" and not fine.fixed:
            shrunk[:, :ordinary] = shrunk_counts(counts[:, :ordinary])
        # Grouping many categories by their outcome flatters the groups; a few are as they seem.
        sums = shrunk if ordinary > fine.rules.max_bins else counts
        return cls(sums, woe(shrunk, counts.sum(1)), fine.rules.cut_cost)

    def value(self, sums: np.ndarray) -> np.ndarray:
        return woe(sums, self.sums.sum(1))

    def gain(self, sums: np.ndarray) -> np.ndarray:
        totals = self.sums.sum(1)
        return iv_parts(sums, totals) / (1 / totals).sum()


@dataclass(frozen=True, eq=False)
class LeastSquares:
    """The objective of joint and k-means bins: a weighted least-squares fit to class values."""

    sums: np.ndarray
    """For each class, weight × value, and weight."""
    turn_cost: float = 0
    cut_cost = 0.0

    @property
    def order(self) -> np.ndarray:
        return self.value(self.sums)

    def value(self, sums: np.ndarray) -> np.ndarray:
        return sums[0] / np.maximum(sums[1], _TINY)

    def gain(self, sums: np.ndarray) -> np.ndarray:
        return sums[0] * self.value(sums)


Objective = InformationValue | LeastSquares
