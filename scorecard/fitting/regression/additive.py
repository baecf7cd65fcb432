"""A model that is a sum of effects, refitted one effect at a time on histograms."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from scorecard.fitting.binning.fine import Fine
from scorecard.fitting.regression.rows import FitRows
from scorecard.fitting.regression.smoothing import FLAT_PRIOR, Effect, learn_size_prior, smooth

_LONGEST_STEP = 1.0  # Newton's method overshoots in a class whose bad rate is far from the mean

Estimator = Callable[[np.ndarray, np.ndarray], Effect]


class Odds:
    """Each row's odds of good, and the gradient and curvature of the likelihood there."""

    def __init__(self, rows: FitRows) -> None:
        self.weight = rows.weight
        self.bads = rows.weight * rows.y
        self._odds = np.full(len(rows), 1 / rows.bad_rate - 1)

    @property
    def pd(self) -> np.ndarray:
        total = self._odds + 1
        return np.reciprocal(total, out=total)

    def derivatives(self) -> tuple[np.ndarray, np.ndarray]:
        """Each row's gradient (expected less actual bads) and curvature (the variance of that)."""
        pd = self.pd
        expected = self.weight * pd
        pd *= self._odds  # in place, since this is the fit's innermost loop
        pd *= expected
        expected -= self.bads
        return expected, pd

    def histograms(self, codes: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Score and curvature by class, for an effect that now has `values`.

        Score over curvature is where Newton's method would move each class, given the rest.
        """
        codes = codes.astype(np.intp, copy=False)
        gradient, curvature = (np.bincount(codes, d, len(values)) for d in self.derivatives())
        return np.array([gradient + curvature * values, curvature])

    def move(self, codes: np.ndarray, steps: np.ndarray) -> None:
        self._odds *= np.exp(steps).take(codes, mode="clip")


@dataclass(eq=False)
class Component:
    """One effect of the model: a column in fine classes, or the cells of a cross."""

    codes: np.ndarray
    estimate: Estimator
    values: np.ndarray
    curvature: np.ndarray
    variance: np.ndarray
    evidence: float = 0
    by_size: np.ndarray | None = None

    @property
    def strength(self) -> float:
        """The size of the effect, as a chi-square statistic."""
        return float(self.curvature @ self.values**2)


class Additive:
    """The smooth model that the card's steps are cut to match."""

    def __init__(self, fines: list[Fine], rows: FitRows) -> None:
        self.odds = Odds(rows)
        self._size_prior = FLAT_PRIOR.copy()  # shared with each estimator, so updated in place
        self._removed: list[Component] = []
        self.parts: dict[str, Component] = {}
        for fine in fines:
            codes = fine.home.astype(fine.codes.dtype).take(fine.codes[rows.index])
            self.add(fine.name, codes, fine.axis.size, partial(smooth, fine, self._size_prior))

    def add(self, name: str, codes: np.ndarray, size: int, estimate: Estimator) -> None:
        self.parts[name] = Component(
            codes, estimate, np.zeros(size), np.zeros(size), np.zeros(size)
        )

    def remove(self, name: str) -> None:
        self._removed.append(part := self.parts.pop(name))
        self.odds.move(part.codes, -part.values)

    def sweep(self, names: list[str] | None = None, rate: float = 1) -> None:
        """Refit each effect given the others."""
        # The survivors alone would overstate how large effects are, and so be shrunk too little.
        every = (*self.parts.values(), *self._removed)
        likelihoods = [part.by_size for part in every if part.by_size is not None]
        self._size_prior[:] = learn_size_prior(self._size_prior, likelihoods)
        for name in names or self.parts:
            part = self.parts[name]
            codes = part.codes.astype(np.intp)  # once, for the counting and for the move
            score, part.curvature = self.odds.histograms(codes, part.values)
            share = part.curvature / part.curvature.sum()
            effect = part.estimate(score, part.curvature)
            part.variance, part.evidence = effect.variance, effect.evidence
            part.by_size = effect.by_size
            level = score.sum() / part.curvature.sum()
            steps = (level + effect.values - part.values).clip(-_LONGEST_STEP, _LONGEST_STEP)
            self.odds.move(codes, rate * steps)
            part.values = part.values + rate * steps
            part.values -= share @ part.values

    def overlaps(self) -> np.ndarray:
        """The inner products of the effects: their strengths, and how much each pair shares."""
        root, parts = np.sqrt(self.odds.derivatives()[1]), list(self.parts.values())
        total, means = np.zeros((len(parts),) * 2), np.zeros(len(parts))
        for at in range(0, len(root), 1 << 14):
            rows = slice(at, at + (1 << 14))
            chunk = np.array([part.values.take(part.codes[rows]) * root[rows] for part in parts])
            total += chunk @ chunk.T
            means += chunk @ root[rows]
        return total - np.outer(means, means) / (root @ root)
