"""A characteristic's effect in each fine class, shrunk as far as the evidence says.

The effect has a Gaussian prior of unknown size and shape: a straight line, a line that wanders
or jumps, or unrelated classes. The estimate averages over these, weighted by marginal likelihood,
so a small sample gets one gentle slope and a large one gets every step that it can show.
"""

from dataclasses import dataclass, replace
from math import log

import numpy as np
from scipy.special import ndtri, softmax

from scorecard.binning.fine import Fine

_SIZES = np.geomspace(0.01, 2.5, 13)
"""Standard deviations of an effect on the log-odds, from negligible to overwhelming."""
_WANDER = (0.03, 0.25, 1.0)  # the part of a number's effect that departs from the straight line
_MOST_ORDERED = 60
_TINY = 1e-9


@dataclass(frozen=True, eq=False)
class Effect:
    values: np.ndarray
    variance: np.ndarray
    """Of each value. It is also how far a residual of 1 in the class moves the value."""


@dataclass(frozen=True, eq=False)
class _Shape:
    """One shape's fit at each of `_SIZES`, which index the last axis."""

    evidence: np.ndarray
    values: np.ndarray
    variance: np.ndarray


def smooth(fine: Fine, score: np.ndarray, curvature: np.ndarray) -> Effect:
    """The effect, about its mean, where `score / curvature` is each class's raw estimate."""
    n = fine.axis.ordinary
    values, variance = np.zeros(len(score)), np.zeros(len(score))
    if np.count_nonzero(curvature[:n]) > 1:
        inner = _average(_shapes(fine, score[:n], curvature[:n]))
        values[:n], variance[:n] = inner.values, inner.variance
    if curvature[n:].any():
        # Special codes and missing are compared with the ordinary values as a whole.
        part = np.maximum(np.arange(len(score)) - n + 1, 0)
        outer = unrelated(np.bincount(part, score), np.bincount(part, curvature))
        values, variance = values + outer.values[part], variance + outer.variance[part]
    return Effect(values, variance)


def unrelated(score: np.ndarray, curvature: np.ndarray) -> Effect:
    """The effect of classes that tell nothing about each other."""
    return _average([_independent(score, curvature)])


def _shapes(fine: Fine, score: np.ndarray, curvature: np.ndarray) -> list[_Shape]:
    if fine.axis.type == "number":
        rows = fine.counts[:, : len(score)].sum(0) + _TINY * fine.counts.sum()
        rank = (rows.cumsum() - rows / 2) / rows.sum()
        # Normal scores need no transformation of the values, and give rare extremes room.
        return _along(ndtri(rank), _WANDER, score, curvature)
    shapes = [_independent(score, curvature)]
    if 3 < len(score) <= _MOST_ORDERED:  # names such as A1 to G5 sort in order of risk
        shapes += _along(np.arange(len(score), dtype=float), (0.25,), score, curvature)
    return shapes


def _along(
    position: np.ndarray, wanders: tuple[float, ...], score: np.ndarray, curvature: np.ndarray
) -> list[_Shape]:
    """Mixtures of a straight line, a random walk and one jump over `position`."""
    share, root = curvature / curvature.sum(), np.sqrt(curvature + _TINY)
    line = _centred(np.outer(position, position), share)
    walk = _centred(np.minimum.outer(position, position), share)
    score = score - share * score.sum()
    shapes = [_fit((1 - wander) * line + wander * walk, score, root) for wander in wanders]
    # A walk alone would blur a threshold, and to reach it would be too rough everywhere else.
    above, chi_square = _clearest_jump(position, score, curvature)
    if chi_square > 2 * log(len(score)):
        jump = _centred(np.outer(above, above), share)
        for rest in (0.02, 0.5):
            shape = _fit((1 - rest) * jump + rest * (0.75 * line + 0.25 * walk), score, root)
            shapes.append(replace(shape, evidence=shape.evidence - log(len(score))))
    return shapes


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


def _fit(kernel: np.ndarray, score: np.ndarray, root: np.ndarray) -> _Shape:
    """Gaussian regression at every size at once. `root` is the square root of the curvature."""
    strength, basis = np.linalg.eigh(root[:, None] * kernel * root)
    gain = _SIZES**2 / (1 + strength.clip(0)[:, None] * _SIZES**2)
    z, reach = (score / root) @ basis, (kernel * root) @ basis
    evidence = ((z**2 * strength) @ gain + np.log(gain / _SIZES**2).sum(0)) / 2
    variance = np.diag(kernel)[:, None] * _SIZES**2 - reach**2 @ (gain * _SIZES**2)
    return _Shape(evidence, reach @ (z[:, None] * gain), variance.clip(0))


def _centred(kernel: np.ndarray, share: np.ndarray) -> np.ndarray:
    """The covariance of an effect whose mean is 0, and whose variance over the rows is 1."""
    means = kernel @ share
    kernel = kernel - means - means[:, None] + share @ means
    return kernel / max(share @ np.diag(kernel), _TINY)


def _independent(score: np.ndarray, curvature: np.ndarray) -> _Shape:
    share = curvature / curvature.sum()
    spread = _SIZES**2 / max(1 - share @ share, 0.02)
    score, curvature = (score - share * score.sum())[:, None], curvature[:, None]
    doubt = 1 / (1 + curvature * spread)
    precision = (curvature * doubt).sum(0)
    mean = (score * doubt).sum(0) / precision
    fit = (score**2 * spread * doubt).sum(0) + mean**2 * precision
    evidence = (fit + np.log(doubt).sum(0) - np.log(precision)) / 2 + np.log(curvature.sum()) / 2
    values = mean + spread * doubt * (score - curvature * mean)
    variance = spread * doubt + doubt**2 / precision - 1 / curvature.sum()
    return _Shape(evidence, values, variance.clip(0))


def _average(shapes: list[_Shape]) -> Effect:
    chance = softmax(np.array([shape.evidence for shape in shapes]))
    pairs = list(zip(shapes, chance, strict=True))
    values = sum(shape.values @ each for shape, each in pairs)
    squares = sum((shape.values**2 + shape.variance) @ each for shape, each in pairs)
    return Effect(np.asarray(values), np.maximum(squares - values**2, 0))
