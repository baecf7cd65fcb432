"""The final regression on every row, repaired until points follow each trend."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc, expit, logit
from sklearn import config_context
from sklearn.preprocessing import StandardScaler

from scorecard.fitting.binning.bins import Bins
from scorecard.fitting.binning.coarse import shape_of
from scorecard.fitting.binning.layout import Term
from scorecard.fitting.regression.design import Design
from scorecard.fitting.regression.details import LikelihoodRatio, TuningDetails
from scorecard.fitting.regression.logit import (
    Logit,
    deviance,
    fit_logit,
    information,
    null_deviance,
    penalties,
)
from scorecard.fitting.regression.rows import FitRows
from scorecard.fitting.regression.search import pool, regression, scaler
from scorecard.fitting.regression.settings import TuningSettings

_CHUNK, _RUNAWAY, _LONG = 1 << 16, 8, 10_000
_SCALED_ON = 4 * _CHUNK  # the rows are shuffled, and so many tell each column's spread


@dataclass(frozen=True, eq=False)
class Regression:
    design: Design
    model: Logit
    """On the unscaled columns."""
    likelihood_ratio: LikelihoodRatio
    converged: bool
    vif: tuple[float, ...] = ()

    @property
    def separated(self) -> bool:
        """Whether an unpenalised coefficient ran off towards infinity, as its error then does."""
        beta, errors = self.model.beta[1:], np.sqrt(np.diag(self.model.covariance)[1:])
        return bool(((abs(beta) > _RUNAWAY) & (errors > _RUNAWAY)).any())

    @property
    def contributions(self) -> list[np.ndarray]:
        return self.design.contributions(self.model.beta[1:]) if self.design.terms else []


def regress(
    design: Design,
    rows: FitRows,
    settings: TuningSettings,
    choice: TuningDetails,
    start: np.ndarray | None = None,
) -> Regression:
    """Fit StandardScaler and LogisticRegression, and fold the first into the second."""
    y, weight = rows.y, rows.weight
    if not design.terms:
        variance = np.array([[(1 / np.bincount(y, weight)).sum()]])
        flat = Logit(np.array([logit(rows.bad_rate)]), variance, null_deviance(y, weight))
        return Regression(design, flat, LikelihoodRatio(g2=0, degrees_of_freedom=0, p=1), True)
    X, plain = design.matrix(rows), (weight == 1).all()
    offset = 0 if design.offset is None else design.offset[rows.index]
    scale = scaler(settings, design.is_sparse)
    model = regression(settings, choice.c, choice.solver)
    with config_context(assume_finite=True):
        for at in range(0, min(len(rows), _SCALED_ON), _CHUNK):  # one fit would copy X
            part = weight[at : at + _CHUNK]
            scale.partial_fit(X[at : at + _CHUNK], sample_weight=None if plain else part)
        X = scale.transform(X, copy=False)
        unscale = _unscaling(scale, X.shape[1])
        unscale[:, 1:] = unscale[:, 1:] @ pool(X, design, scale)
        scaled = None if start is None else np.linalg.solve(unscale, start)
        if design.offset is not None or (len(rows) > _LONG and not design.is_sparse):
            # These steps copy nothing, and leave the solver little to do.
            scaled = fit_logit(X, y, weight, scaled, choice.c, offset).beta
        if scaled is not None:
            model.warm_start, model.intercept_, model.coef_ = True, scaled[:1], scaled[None, 1:]
        converged = True
        if design.offset is None:  # LogisticRegression takes none
            model.fit(X, y, sample_weight=weight)
            converged = bool(model.n_iter_[0] < settings.max_iterations)
    beta = np.append(model.intercept_, model.coef_)
    log_odds = beta[0] + offset + X @ beta[1:]
    p = expit(log_odds)
    known = information(X, weight * p * (1 - p))
    precision = known + np.diag(penalties(X.shape[1], choice.c))
    covariance = unscale @ np.linalg.inv(precision) @ unscale.T
    fitted = Logit(unscale @ beta, covariance, deviance(log_odds, y, weight))
    g2 = max(null_deviance(y, weight) - fitted.deviance, 0)
    ratio = LikelihoodRatio(g2=g2, degrees_of_freedom=X.shape[1], p=chdtrc(X.shape[1], g2))
    rescale = np.linalg.inv(unscale)
    return Regression(design, fitted, ratio, converged, _inflation(rescale.T @ known @ rescale))


def _inflation(information: np.ndarray) -> tuple[float, ...]:
    """Each column's VIF, with rows weighted as the regression weighs them."""
    centred = information[1:, 1:] - np.outer(*[information[0, 1:]] * 2) / information[0, 0]
    size = np.sqrt(np.diag(centred).clip(1e-12))
    correlation = centred / np.outer(size, size)
    np.fill_diagonal(correlation, 1 + 1e-9)
    return tuple(np.diag(np.linalg.inv(correlation)).tolist())


def _unscaling(scale: StandardScaler, columns: int) -> np.ndarray:
    """The matrix that takes coefficients on scaled columns to those on the columns themselves."""
    slopes = 1 / scale.scale_ if scale.with_std else np.ones(columns)
    unscale = np.diag(np.append(1, slopes))
    if scale.with_mean:
        unscale[0, 1:] = -scale.mean_ * slopes
    return unscale


def worst_reversal(fit: Regression) -> Term | None:
    """Under WOE coding, the term whose points most clearly run against its WOE."""
    beta = fit.model.beta[1:]
    if fit.design.is_sparse or not (beta >= 0).any():
        return None
    return fit.design.terms[int(np.where(beta >= 0, fit.model.wald[1:], -1).argmax())]


def repaired(term: Term, contributions: np.ndarray) -> Term:
    """Under dummy coding, the term with the two ranges merged that most break its trend."""
    if not isinstance(term, Bins) or term.trend == "none" or term.ranges < 2:
        return term
    allowed = {"peak": ("ascending", "descending"), "valley": ("ascending", "descending")}
    steps = np.diff(contributions[: term.ranges])
    if not steps.any() or shape_of(contributions[: term.ranges]) in (
        term.trend,
        *allowed.get(term.trend, ()),
    ):
        return term
    agreement = steps * np.sign(np.diff(term.values[: term.ranges]))
    return replace(term.merged(int(agreement.argmin())), trend=term.trend)
