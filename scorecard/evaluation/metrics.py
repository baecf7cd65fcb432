"""Measures of a card. Each takes weights, so rows and counts of rows give the same answer."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import betainc, ndtr

from scorecard.card.scale import Scale
from scorecard.schema import Schema


@dataclass(frozen=True)
class Scored:
    """Scores (higher is safer), outcomes (1 is bad), and how many loans each entry stands for."""

    score: np.ndarray
    bad: np.ndarray
    weight: np.ndarray

    @property
    def bads(self) -> float:
        return float(self.weight @ self.bad)

    @property
    def goods(self) -> float:
        return float(self.weight @ (1 - self.bad))

    def by_score(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each entry's rank among the distinct scores, and the goods and bads at each of those."""
        rank = np.unique(self.score, return_inverse=True)[1]
        bads = self.weight * self.bad
        return rank, np.bincount(rank, self.weight - bads), np.bincount(rank, bads)


@dataclass(frozen=True)
class ScoreTally:
    """Loans counted by outcome and score (on one card or two). Tallies of parts add up exactly."""

    table: pd.DataFrame

    @classmethod
    def of(cls, bad: np.ndarray, weight: np.ndarray, **scores: np.ndarray) -> "ScoreTally":
        return cls._summed(pd.DataFrame({**scores, "bad": bad, "weight": weight}))

    def __add__(self, other: "ScoreTally") -> "ScoreTally":
        return self._summed(pd.concat([self.table, other.table]))

    def scored(self, column: str = "score") -> Scored:
        return Scored(*(self.table[name].to_numpy() for name in (column, "bad", "weight")))

    @classmethod
    def _summed(cls, table: pd.DataFrame) -> "ScoreTally":
        summed = table.groupby(list(table.columns.drop("weight")), as_index=False).sum()
        return cls(summed[summed["weight"] > 0])


class Performance(Schema):
    loans: float
    bad_rate: float
    mean_pd: float
    auc: float
    auc_error: float
    """DeLong's standard error."""
    gini: float
    ks: float
    brier: float


def measure(scored: Scored, scale: Scale) -> Performance:
    pds, (area, error) = scale.pd(scored.score), auc(scored)
    return Performance(
        loans=scored.weight.sum(),
        bad_rate=np.average(scored.bad, weights=scored.weight),
        mean_pd=np.average(pds, weights=scored.weight),
        auc=area,
        auc_error=error,
        gini=2 * area - 1,
        ks=ks(scored),
        brier=np.average((pds - scored.bad) ** 2, weights=scored.weight),
    )


def auc(scored: Scored) -> tuple[float, float]:
    """The AUC and its standard error (DeLong)."""
    return _mean_and_error(_placements(scored), scored)


def auc_difference(one: Scored, other: Scored) -> tuple[float, float]:
    """One AUC less the other, on the same loans, and the paired standard error (DeLong)."""
    return _mean_and_error(_placements(one) - _placements(other), one)


def p_of_loss(change: float, error: float) -> float:
    """The one-sided p-value of a change as far below zero as this."""
    return float(ndtr(change / error)) if error > 0 else float(change >= 0)


def ks(scored: Scored) -> float:
    _, goods, bads = scored.by_score()
    return float(np.abs(bads.cumsum() / bads.sum() - goods.cumsum() / goods.sum()).max())


def jeffreys(mean_pd: float, loans: float, bads: float) -> float:
    """The p-value of the Jeffreys test. A small one says that the PD is too low."""
    return float(betainc(bads + 0.5, loans - bads + 0.5, min(mean_pd, 1.0)))


def _placements(scored: Scored) -> np.ndarray:
    """For each loan, the share of the other class that it ranks correctly against."""
    rank, goods, bads = scored.by_score()
    goods_above = 1 - (goods.cumsum() - goods / 2) / goods.sum()
    bads_below = (bads.cumsum() - bads / 2) / bads.sum()
    return np.where(scored.bad, goods_above[rank], bads_below[rank])


def _mean_and_error(placements: np.ndarray, scored: Scored) -> tuple[float, float]:
    bads = scored.weight * scored.bad
    mean = np.average(placements, weights=bads)  # the goods' mean is the same
    variance = sum(
        np.average((placements - mean) ** 2, weights=weight) / max(weight.sum() - 1, 1)
        for weight in (bads, scored.weight - bads)
    )
    return float(mean), float(np.sqrt(variance))
