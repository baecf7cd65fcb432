"""Measures of a card. Each takes weights, so rows and counts of rows give the same answer."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import betainc, logit, ndtr

from scorecard.card.assignment import grade_indices
from scorecard.card.card import Card
from scorecard.card.scale import Scale
from scorecard.schema import Schema

PORTFOLIO = "all"


@dataclass(frozen=True)
class Scored:
    """Scores (higher is safer), outcomes (1 is bad), and how many loans each entry stands for."""

    score: np.ndarray
    bad: np.ndarray
    weight: np.ndarray
    unit: np.ndarray | float = 1.0
    """How much of that weight rests on one outcome that was seen. Weights add no evidence."""

    @property
    def evidence(self) -> float:
        """How many loans, seen one by one, would give the bad rate as precisely (Kish)."""
        loans = self.weight.sum()
        rate = self.bads / loans
        spread = (self.bad - rate) ** 2 if 0 < rate < 1 else np.ones(len(self.bad))
        return float(loans * (self.weight @ spread) / ((self.weight * self.unit) @ spread))

    @property
    def bads(self) -> float:
        return float(self.weight @ self.bad)

    @property
    def goods(self) -> float:
        return float(self.weight @ (1 - self.bad))

    def cutoff_accepting(self, loans: float) -> int:
        """The cut-off that comes nearest to accepting so much weight."""
        scores = np.append(np.unique(self.score), self.score.max() + 1)
        accepted = np.append(np.add(*self.by_score()[1:])[::-1].cumsum()[::-1], 0)
        return int(scores[abs(accepted - loans).argmin()])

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
    def of(
        cls, bad: np.ndarray, weight: np.ndarray, unit: np.ndarray | float = 1.0, **keys: np.ndarray
    ) -> "ScoreTally":
        sums = {"weight": weight, "square": weight * unit}
        return cls._summed(pd.DataFrame({**keys, "bad": bad, **sums}))

    def __add__(self, other: "ScoreTally") -> "ScoreTally":
        return self._summed(pd.concat([self.table, other.table]))

    def scored(self, column: str = "score") -> Scored:
        score, bad, weight, square = (self[name] for name in (column, "bad", "weight", "square"))
        return Scored(score, bad, weight, square / weight)

    def __getitem__(self, column: str) -> np.ndarray:
        return self.table[column].to_numpy()

    def where(self, entries: np.ndarray) -> "ScoreTally":
        return ScoreTally(self.table[entries])

    @classmethod
    def _summed(cls, table: pd.DataFrame) -> "ScoreTally":
        summed = table.groupby(list(table.columns.drop(["weight", "square"])), as_index=False).sum()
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


def implied_auc(scored: Scored, scale: Scale) -> float:
    """The AUC that these scores would have if every PD were right.

    It is lower where scores lie closer together, as among loans that a cut-off let through.
    """
    scores, rank = np.unique(scored.score, return_inverse=True)
    loans, chance = np.bincount(rank, scored.weight), scale.pd(scores)
    weight = np.append(loans * (1 - chance), loans * chance)
    return auc(Scored(np.tile(scores, 2), np.repeat([0, 1], len(scores)), weight))[0]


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
    variance = 0.0
    for weight in (bads, scored.weight - bads):
        square = weight * scored.unit
        seen = weight.sum() ** 2 / square.sum()
        variance += np.average((placements - mean) ** 2, weights=square) / max(seen - 1, 1)
    return float(mean), float(np.sqrt(variance))


class GradeTest(Schema):
    grade: str
    loans: float
    bads: float
    pd: float
    """The mean PD of the grade's loans."""
    p: float
    """Of the Jeffreys test. A small one says that the PD is too low."""

    @property
    def bad_rate(self) -> float:
        return self.bads / self.loans


def grade_tests(card: Card, scored: Scored) -> list[GradeTest]:
    """One test for each grade that has loans, best first, and last one for the portfolio."""
    index, pd = grade_indices(card, scored.score), card.scale.pd(scored.score)
    groups = [(grade.name, index == i) for i, grade in enumerate(card.grades)]
    tests = []
    for name, rows in [*groups, (PORTFOLIO, np.ones(len(index), bool))]:
        weight = scored.weight * rows
        if loans := weight.sum():
            bads, mean = weight @ scored.bad, weight @ pd / loans
            seen = replace(scored, weight=weight).evidence
            p = jeffreys(mean, seen, seen * bads / loans)
            tests.append(GradeTest(grade=name, loans=loans, bads=bads, pd=mean, p=p))
    return tests


@dataclass(frozen=True)
class Sampling:
    """The file's bad rate, and the portfolio's if that is another."""

    sampled: float
    portfolio: float | None

    @property
    def shift(self) -> float:
        """What over-sampling added to the log-odds of bad."""
        return float(logit(self.sampled) - logit(self.portfolio)) if self.portfolio else 0.0

    def as_portfolio(self, scored: Scored) -> Scored:
        """The loans, weighted to the portfolio's mix of goods and bads."""
        if self.portfolio is None:
            return scored
        factor = self.factors.take(scored.bad.astype(int))
        return replace(scored, weight=scored.weight * factor, unit=scored.unit * factor)

    @property
    def factors(self) -> np.ndarray:
        """How many of the portfolio's loans a good and a bad of the file stand for."""
        rate = self.portfolio or self.sampled
        return np.array([(1 - rate) / (1 - self.sampled), rate / self.sampled])

    def as_sampled(self, scale: Scale) -> Scale:
        """The scale whose PDs the file's own bad rates should match."""
        return scale.model_copy(update={"offset": scale.offset + scale.factor * self.shift})
