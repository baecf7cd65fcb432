"""The statistics of a review: curves, confusion, concentration and decline reasons."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc, ndtri

from scorecard.card.assignment import assign_bins
from scorecard.card.card import Card, scorer
from scorecard.card.scale import Scale
from scorecard.data.loans.labelled import LabelledLoans
from scorecard.evaluation.measures import Performance, Scored

_MOST_ROWS = 200_000


@dataclass(frozen=True)
class Curves:
    """The shares of goods and bads at or below each score, from the lowest score up."""

    scores: np.ndarray
    goods: np.ndarray
    bads: np.ndarray
    """Shares of all goods and of all bads: the ROC curve, and the two curves of KS."""
    precision: np.ndarray

    @classmethod
    def of(cls, scored: Scored) -> "Curves":
        goods, bads = (each.cumsum() for each in scored.by_score()[1:])
        return cls(
            np.unique(scored.score), goods / goods[-1], bads / bads[-1], bads / (goods + bads)
        )

    @property
    def average_precision(self) -> float:
        return float(np.diff(self.bads, prepend=0) @ self.precision)


@dataclass(frozen=True)
class Confusion:
    """A confusion matrix. Bad is the positive class, and a decline predicts it."""

    declined_bads: float
    declined_goods: float
    accepted_bads: float
    accepted_goods: float

    @classmethod
    def of(cls, scored: Scored, cutoff: float) -> "Confusion":
        kind = 2 * (scored.score >= cutoff) + 1 - scored.bad
        return cls(*np.bincount(kind, scored.weight, 4))

    @property
    def precision(self) -> float | None:
        declined = self.declined_bads + self.declined_goods
        return self.declined_bads / declined if declined else None

    @property
    def recall(self) -> float:
        return self.declined_bads / (self.declined_bads + self.accepted_bads)

    @property
    def f1(self) -> float:
        return 2 * self.declined_bads / (2 * self.declined_bads + self._wrong)

    @property
    def accuracy(self) -> float:
        right = self.declined_bads + self.accepted_goods
        return right / (right + self._wrong)

    @property
    def _wrong(self) -> float:
        return self.declined_goods + self.accepted_bads


def auc_interval(performance: Performance, level: float = 0.95) -> tuple[float, float]:
    reach = float(ndtri((1 + level) / 2)) * performance.auc_error
    return max(performance.auc - reach, 0), min(performance.auc + reach, 1)


def reliability(scored: Scored, scale: Scale, bands: int) -> tuple[np.ndarray, np.ndarray]:
    """The mean PD and the bad rate in score bands of about equal size, riskiest first."""
    rank, goods, bads = scored.by_score()
    loans = goods + bads
    middle = (loans.cumsum() - loans / 2) / loans.sum()
    band = np.unique((bands * middle).astype(int), return_inverse=True)[1]
    expected = np.bincount(band[rank], scored.weight * scale.pd(scored.score))
    return expected / np.bincount(band, loans), np.bincount(band, bads) / np.bincount(band, loans)


def concentration(loans: ArrayLike) -> tuple[float, float]:
    """The ECB's coefficient of variation and Herfindahl index of loans over grades."""
    shares = np.asarray(loans, float) / np.sum(loans)
    grades = len(shares)
    cv = float(np.sqrt(grades * ((shares - 1 / grades) ** 2).sum()))
    return cv, float(1 + np.log((cv**2 + 1) / grades) / np.log(grades)) if grades > 1 else 1.0


def split_chi_square(rows: np.ndarray) -> tuple[float, float]:
    """Pearson's statistic and p for equal bad rates, from the goods and bads of each side."""
    expected = np.outer(rows.sum(1), rows.sum(0) / rows.sum())
    statistic = float(((rows - expected) ** 2 / expected).sum())
    return statistic, float(chdtrc(1, statistic))


class ReasonShare(NamedTuple):
    """How often one reason is given, as shares of the loans under the cut-off."""

    reason: str
    first: float
    at_all: float


def reason_shares(card: Card, loans: LabelledLoans, cutoff: int) -> list[ReasonShare]:
    """Each reason's shares, the commonest first. Empty if no loan scores under `cutoff`."""
    rows = slice(None, None, len(loans) // _MOST_ROWS + 1)
    assigned, ranking = assign_bins(card, loans.frame.iloc[rows]), scorer(card).ranking
    weight = loans.stands_for[rows] * ((assigned.scores < cutoff) & ~assigned.refused)
    if not weight.any():
        return []
    ranked = ranking.rank(assigned.cells, assigned.scores) + 1
    shares = np.array([np.bincount(each, weight, len(ranking.labels) + 1) for each in ranked])
    shares = shares[:, 1:] / weight.sum()
    found = map(ReasonShare, ranking.labels, shares[0].tolist(), shares.sum(0).tolist())
    return sorted(found, key=lambda each: -each.at_all)
