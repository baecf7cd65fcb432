"""Logistic regression by Newton's method, for selection, and the statistics of any fit."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import chdtrc, expit, logit

_CHUNK = 1 << 12
_RIDGE = 1e-8  # keeps a duplicated or separating column solvable


@dataclass(frozen=True, eq=False)
class Logit:
    beta: np.ndarray
    """The intercept, then a coefficient for each column."""
    covariance: np.ndarray
    deviance: float

    @property
    def aic(self) -> float:
        return self.deviance + 2 * len(self.beta)

    @property
    def wald(self) -> np.ndarray:
        return self.beta**2 / np.diag(self.covariance)

    @property
    def p(self) -> np.ndarray:
        return chdtrc(1, self.wald)

    def log_odds(self, X: Any) -> np.ndarray:
        return self.beta[0] + X @ self.beta[1:]


def fit_logit(
    X: np.ndarray,
    y: np.ndarray,
    weight: np.ndarray,
    start: np.ndarray | None = None,
    c: float | None = None,
    offset: np.ndarray | float = 0,
) -> Logit:
    """Maximum likelihood, under scikit-learn's L2 penalty if its `c` is given."""
    flat = np.append(logit(weight @ y / weight.sum()), np.zeros(X.shape[1]))
    beta, ridge = flat if start is None else start, penalties(X.shape[1], c)
    log_odds = beta[0] + offset + X @ beta[1:]
    loss = deviance(log_odds, y, weight)
    for _ in range(50):
        p = expit(log_odds)
        residual = weight * (y - p)
        gradient = np.append(residual.sum(), residual @ X) - ridge * beta
        covariance = np.linalg.inv(information(X, weight * p * (1 - p)) + np.diag(ridge))
        step = covariance @ gradient
        if step @ gradient < 1e-8:
            break
        move, before = step[0] + X @ step[1:], loss + ridge @ beta**2
        for size in 0.5 ** np.arange(20):
            lower = deviance(log_odds + size * move, y, weight)
            if lower + ridge @ (beta + size * step) ** 2 < before:
                break
        else:
            break
        beta, log_odds, loss = beta + size * step, log_odds + size * move, lower
    return Logit(beta, covariance, loss)


def penalties(columns: int, c: float | None) -> np.ndarray:
    """What the penalty adds to the information of the intercept and of each coefficient."""
    return np.append(_RIDGE, np.full(columns, 1 / c if c else _RIDGE))


def deviance(log_odds: np.ndarray, y: np.ndarray, weight: np.ndarray) -> float:
    softplus = np.maximum(log_odds, 0) + np.log1p(np.exp(-abs(log_odds)))
    return float(2 * weight @ (softplus - y * log_odds))


def null_deviance(y: np.ndarray, weight: np.ndarray) -> float:
    totals = np.bincount(y, weight)
    return float(-2 * totals @ np.log(totals / totals.sum()))


def information(X: Any, curvature: np.ndarray) -> np.ndarray:
    """X'HX with a column of ones first, in chunks so that X is never copied."""
    total = np.zeros((X.shape[1] + 1,) * 2)
    for start in range(0, X.shape[0], _CHUNK):
        chunk, root = X[start : start + _CHUNK], np.sqrt(curvature[start : start + _CHUNK])
        scaled = (chunk.toarray() if sparse.issparse(chunk) else chunk) * root[:, None]
        total[1:, 1:] += scaled.T @ scaled
        total[0, 1:] += root @ scaled
    total[0, 0], total[1:, 0] = curvature.sum(), total[0, 1:]
    return total


def intercept_shift(log_odds: np.ndarray, y: np.ndarray, weight: np.ndarray) -> float:
    """What to add to the log-odds for the mean PD to equal the bad rate."""
    shift = 0.0
    for _ in range(100):
        p = expit(log_odds + shift)
        step = float(weight @ (y - p) / (weight @ (p * (1 - p)) + 1e-12))
        shift += min(max(step, -1), 1)
        if abs(step) < 1e-6:
            break
    return shift
