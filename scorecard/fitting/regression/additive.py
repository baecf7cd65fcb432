"""An additive model on fine classes: each effect is smoothed, shrunk and refitted in turn."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from math import log

import numpy as np
from scipy.special import ndtri, softmax

from scorecard.fitting.binning.fine import Fine
from scorecard.fitting.regression.rows import FitRows

_LONGEST_STEP = 1.0  # Newton's method overshoots in a class whose bad rate is far from the mean

_SIZES = np.geomspace(0.01, 2.5, 13)
"""Standard deviations of an effect on the log-odds, from negligible to overwhelming."""
_WANDER = (0.03, 0.25, 1.0)  # the part of a number's effect that departs from the straight line
_MOST_ORDERED = 60
FLAT_PRIOR = np.full(len(_SIZES), 1 / len(_SIZES))
_PRIOR_COLUMNS = 2  # how many columns the flat prior counts for
_TINY = 1e-9


@dataclass(frozen=True, eq=False)
class Effect:
    values: np.ndarray
    variance: np.ndarray
    """The variance of each value, which is also how far a residual of 1 in the class moves it."""
    evidence: float = 0
    """Twice the log of the likelihood ratio of the best prior against no effect at all."""
    by_size: np.ndarray | None = None
    """The likelihood of each of the sizes, up to a multiple."""


Estimator = Callable[[np.ndarray, np.ndarray], Effect]


@dataclass(frozen=True, eq=False)
class _Shape:
    """The fits under several priors, which index the last axis."""

    evidence: np.ndarray
    values: np.ndarray
    variance: np.ndarray


def learn_size_prior(prior: np.ndarray, likelihoods: list[np.ndarray]) -> np.ndarray:
    """The probability of each effect size, updated from all the columns together by EM.

    Alone, a weak column cannot tell its effect from none, and would be shrunk to nearly nothing.
    """
    for _ in range(20 if likelihoods else 0):
        each = np.array(likelihoods) * prior
        found = (each / each.sum(1, keepdims=True)).sum(0) + _PRIOR_COLUMNS / len(_SIZES)
        found = np.convolve(np.pad(found, 1, "edge"), [0.1, 0.8, 0.1], "valid")
        prior = found / found.sum()
    return prior


def smooth(fine: Fine, size_prior: np.ndarray, score: np.ndarray, curvature: np.ndarray) -> Effect:
    """The effect, about its mean, where `score / curvature` is each class's raw estimate."""
    n = fine.axis.ordinary
    values, variance = np.zeros(len(score)), np.zeros(len(score))
    evidence, by_size = 0.0, None
    if np.count_nonzero(curvature[:n]) > 1:
        inner = _average(_shapes(fine, score[:n], curvature[:n]), size_prior)
        values[:n], variance[:n] = inner.values, inner.variance
        evidence, by_size = inner.evidence, inner.by_size
    if curvature[n:].any():
        # Special codes and missing are compared with the ordinary values as a whole.
        part = np.maximum(np.arange(len(score)) - n + 1, 0)
        outer = unrelated(np.bincount(part, score), np.bincount(part, curvature))
        values, variance = values + outer.values[part], variance + outer.variance[part]
        evidence += outer.evidence
    return Effect(values, variance, evidence, by_size)


def unrelated(score: np.ndarray, curvature: np.ndarray) -> Effect:
    """The shrunk effect of classes that have no order, such as categories."""
    return _average([_independent(score, curvature)])


def _shapes(fine: Fine, score: np.ndarray, curvature: np.ndarray) -> list[_Shape]:
    if fine.axis.type == "number":
        rows = fine.counts[:, : len(score)].sum(0) + _TINY * fine.counts.sum()
        rank = (rows.cumsum() - rows / 2) / rows.sum()
        # Normal scores need no transformation of the values, and give rare extremes room.
        return [_along(ndtri(rank), _WANDER, score, curvature)]
    shapes = [_independent(score, curvature)]
    if 3 < len(score) <= _MOST_ORDERED:  # names such as A1 to G5 sort in order of risk
        shapes.append(_along(np.arange(len(score), dtype=float), (0.25,), score, curvature))
    return shapes


def _along(
    position: np.ndarray, wanders: tuple[float, ...], score: np.ndarray, curvature: np.ndarray
) -> _Shape:
    """Mixtures of a random walk, a straight line and one jump over `position`."""
    share = curvature / curvature.sum()
    score = score - share * score.sum()
    mixes = [(wander, 1 - wander, 0.0) for wander in wanders]
    # A walk alone would blur a threshold, and to reach it would be too rough everywhere else.
    above, chi_square = _clearest_jump(position, score, curvature)
    if chi_square > 2 * log(len(score)):
        mixes += [(0.25 * rest, 0.75 * rest, 1 - rest) for rest in (0.02, 0.5)]
    lines = np.array([position, above])
    lines -= (lines @ share)[:, None]
    lines /= np.sqrt(np.maximum(lines**2 @ share, _TINY))[:, None]
    priors = (np.array(mixes)[:, None] * _SIZES[:, None] ** 2).reshape(-1, 3)
    walk = _centred(np.minimum.outer(position, position), share)
    shape = _fit(walk, lines, priors, score, np.sqrt(curvature + _TINY))
    shape.evidence[priors[:, 2] > 0] -= log(len(score))  # for having picked the jump
    return shape


def _clearest_jump(
    position: np.ndarray, score: np.ndarray, curvature: np.ndarray
) -> tuple[np.ndarray, float]:
    """The classes above the jump that adds most to a straight line, and what it adds."""
    total = curvature.sum()
    x = position - curvature @ position / total
    spread = max(curvature @ x**2, _TINY)
    below, moment = curvature.cumsum()[:-1], (curvature * x).cumsum()[:-1]
    residual = score.cumsum()[:-1] - moment * (score @ x) / spread
    variance = below * (1 - below / total) - moment**2 / spread
    chi_square = residual**2 / (variance.clip(0) + 1)
    return 1.0 * (np.arange(len(x)) > chi_square.argmax()), float(chi_square.max())


def _fit(
    walk: np.ndarray, lines: np.ndarray, priors: np.ndarray, score: np.ndarray, root: np.ndarray
) -> _Shape:
    """Gaussian regression under each of `priors`: variances of the walk and of the two `lines`.

    `root` is the square root of the curvature. One decomposition of the walk serves every prior,
    and the lines join it by Woodbury's identity.
    """
    strength, basis = np.linalg.eigh(root[:, None] * walk * root)
    z, reach, seen = (score / root) @ basis, (walk * root) @ basis, (lines * root) @ basis
    size, spread = priors[:, :1], np.sqrt(priors[:, 1:, None])
    shrink = 1 / (1 + size * strength.clip(0))
    unexplained = spread * seen * shrink[:, None]
    precision = np.eye(2) + unexplained @ seen.T * spread.swapaxes(1, 2)
    covariance, pull = np.linalg.inv(precision), unexplained @ z
    slopes = (covariance @ pull[:, :, None])[:, :, 0]
    fit = (1 - shrink) @ z**2 + (pull * slopes).sum(1)
    evidence = (fit + np.log(shrink).sum(1) - np.log(np.linalg.det(precision))) / 2
    taken = (unexplained.reshape(-1, len(z)) @ reach.T).reshape(unexplained.shape)
    rest = spread * lines - size[:, None] * taken  # of each line, beyond what the walk takes up
    values = (size * shrink * z) @ reach.T + (slopes[:, None] @ rest)[:, 0]
    variance = size * np.diag(walk) - (size**2 * shrink) @ (reach**2).T
    variance += (rest * (covariance @ rest)).sum(1)
    return _Shape(evidence, values.T, variance.clip(0).T)


def _centred(kernel: np.ndarray, share: np.ndarray) -> np.ndarray:
    """The covariance of an effect whose mean is 0, and whose variance over the rows is 1."""
    means = kernel @ share
    kernel = kernel - means - means[:, None] + share @ means
    return kernel / max(share @ np.diag(kernel), _TINY)


def _independent(score: np.ndarray, curvature: np.ndarray) -> _Shape:
    share = curvature / curvature.sum()
    spread = _SIZES**2 / max(1 - share @ share, 0.02)
    score, curvature = (score - share * score.sum())[:, None], curvature[:, None]
    shrink = 1 / (1 + curvature * spread)
    precision = (curvature * shrink).sum(0)
    mean = (score * shrink).sum(0) / precision
    fit = (score**2 * spread * shrink).sum(0) + mean**2 * precision
    evidence = (fit + np.log(shrink).sum(0) - np.log(precision)) / 2 + np.log(curvature.sum()) / 2
    values = mean + spread * shrink * (score - curvature * mean)
    variance = spread * shrink + shrink**2 / precision - 1 / curvature.sum()
    return _Shape(evidence, values, variance.clip(0))


def _average(shapes: list[_Shape], sizes: np.ndarray | float = 1) -> Effect:
    evidence = np.concatenate([shape.evidence for shape in shapes])
    likelihood = softmax(evidence).reshape(-1, len(_SIZES))
    chance = (likelihood * sizes).ravel() / (likelihood * sizes).sum()
    each = np.hstack([shape.values for shape in shapes])
    variance = np.hstack([shape.variance for shape in shapes])
    values = each @ chance
    variance = np.maximum((each**2 + variance) @ chance - values**2, 0)
    return Effect(values, variance, max(2 * evidence.max(), 0), likelihood.sum(0))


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
