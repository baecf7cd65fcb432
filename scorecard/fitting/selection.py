"""Choosing the characteristics: filters, then a method, then the card's limits."""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import expit

from scorecard.errors import InputError
from scorecard.fitting.binning.bins import Bins
from scorecard.fitting.binning.oneway import OneWay
from scorecard.fitting.binning.woe import auc
from scorecard.fitting.budget import allocate_or_drop, rows_of
from scorecard.fitting.joint import Joint, flip_note
from scorecard.fitting.regression.design import woe_matrix
from scorecard.fitting.regression.logit import Logit, fit_logit
from scorecard.fitting.regression.rows import FitRows
from scorecard.fitting.settings import ModelSettings, SelectionSettings
from scorecard.fitting.stages import NO_ROOM, NO_ROWS, WRONG_SIGN, Binned, Selected

_SHORTLIST = 3  # of the candidates that the score test ranks highest, so many are fitted
Dropped = Iterator[tuple[str, str]]
"""Columns that leave, and why."""


def choose_terms(binned: Binned) -> Selected:
    settings = binned.settings
    sample = binned.rows.sample(settings.sample)
    left = Filters(binned.X, binned.rows, sample, settings.selection).apply(binned.columns)
    columns = [each for each in binned.columns if each.name not in left]
    if not columns:
        reasons = "; ".join(f"{name}: {why}" for name, why in list(left.items())[:5])
        raise InputError(
            f"No column passed model.selection ({reasons}). Loosen it, or add columns."
        )
    fallback = columns[0]
    # Left in, such a column would absorb an effect that the card could not score.
    barred = [c.name for c in columns if not c.can_split and c.name not in settings.selection.keep]
    left |= dict.fromkeys(barred, "no cut meets the binning rules")
    columns = [each for each in columns if each.name not in left]
    if not (settings.joint and settings.selection.method == "gain"):
        left |= stepwise(columns, sample, settings)
        columns = [each for each in columns if each.name not in left]
    if settings.joint and columns:
        selected = Joint(binned, columns, sample, left).select()
    else:
        selected = _one_way(binned, columns, left)
    if selected.terms:
        return selected
    # A card needs a characteristic, and the gates are there to judge it.
    left = {name: why for name, why in selected.left.items() if name != fallback.name}
    note = f"No column clearly predicts risk, so the card uses the best one, {fallback.name!r}."
    return Selected(binned, [*_within_rows([fallback], {}, settings)], left, [note])


def _one_way(binned: Binned, columns: list[OneWay], left: dict[str, str]) -> Selected:
    settings, keep = binned.settings, binned.settings.selection.keep
    flat = [each for each in columns if not each.bins.splits and each.name not in keep]
    left = left | {each.name: "no cut separates goods from bads significantly" for each in flat}
    terms = _within_rows([each for each in columns if each not in flat], left, settings)
    notes = [
        flip_note(each.name, each.unstable)
        for each in columns
        if each.unstable and each.name not in left
    ]
    return Selected(binned, [*terms], left, notes)


def _within_rows(
    columns: list[OneWay], left: dict[str, str], settings: ModelSettings
) -> list[Bins]:
    """Each column's bins, coarser if the card is short of rows. Dropped columns join `left`."""
    if sum(rows_of(each.bins) for each in columns) <= settings.max_rows:
        return [each.bins for each in columns]
    options = {each.name: each.options for each in columns}
    free = [name for name in reversed(options) if name not in settings.selection.keep]
    chosen, dropped = allocate_or_drop(options, free, settings.max_rows)
    left |= dict.fromkeys(dropped, NO_ROWS)
    return chosen


def stepwise(columns: list[OneWay], rows: FitRows, settings: ModelSettings) -> dict[str, str]:
    """The columns that the selection method drops, and why. `columns` come highest IV first."""
    method = settings.selection.method
    if method in ("forward_auc", "forward_recall"):
        rows = rows.sample(settings.tuning.sample).balanced(settings.balance)
    X = woe_matrix([each.bins for each in columns], rows)
    forced = [j for j, each in enumerate(columns) if each.name in settings.selection.keep]
    if method == "all":
        ranked = forced + [j for j in range(len(columns)) if j not in forced]
        left = dict.fromkeys(ranked[settings.max_characteristics :], NO_ROOM)
    elif method == "backward_p":
        left = _backward(X, rows, forced, settings)
    elif method in ("forward_auc", "forward_recall"):
        left = _forward_validated(X, rows, forced, settings)
    else:
        left = _forward_aic(X, rows, forced, settings.max_characteristics)
    return {columns[j].name: why for j, why in left.items()}


def _forward_aic(X: np.ndarray, rows: FitRows, forced: list[int], most: int) -> dict[int, str]:
    chosen, rest = list(forced), [j for j in range(X.shape[1]) if j not in forced]
    model = fit_logit(X[:, chosen], rows.y, rows.weight)
    against: set[int] = set()
    while rest and len(chosen) < most:
        z = _score_tests(X, chosen, model, rows)
        against = {j for j in rest if z[j] > 2**0.5}
        start, fits = np.append(model.beta, 0), {}
        # WOE lowers the log-odds of bad, so only a negative coefficient makes sense.
        for j in sorted((j for j in rest if z[j] < 0), key=z.__getitem__)[:_SHORTLIST]:
            fits[j] = fit_logit(X[:, [*chosen, j]], rows.y, rows.weight, start)
        winner = min(fits, key=lambda j: fits[j].aic, default=None)
        if winner is None or fits[winner].aic >= model.aic:
            return {j: WRONG_SIGN if j in against else "does not lower AIC" for j in rest}
        model = fits[winner]
        chosen.append(winner)
        rest.remove(winner)
    return dict.fromkeys(rest, NO_ROOM)


def _score_tests(X: np.ndarray, chosen: list[int], model: Logit, rows: FitRows) -> np.ndarray:
    """Rao's z for adding each column to the model."""
    inside = X[:, chosen]
    p = expit(model.log_odds(inside))
    curvature = rows.weight * p * (1 - p)
    shared = np.vstack([curvature @ X, (inside * curvature[:, None]).T @ X])
    alone = np.einsum("i,ij,ij->j", curvature, X, X)
    variance = alone - (shared * (model.covariance @ shared)).sum(0)
    score = (rows.weight * (rows.y - p)) @ X
    return np.where(variance > 1e-6 * alone, score / np.sqrt(variance.clip(1e-300)), 0)


def _forward_validated(
    X: np.ndarray, rows: FitRows, forced: list[int], settings: ModelSettings
) -> dict[int, str]:
    name = "AUC" if settings.selection.method == "forward_auc" else "recall"
    measure, fold = _auc if name == "AUC" else _recall, rows.folds(settings.tuning.folds)
    chosen, rest = list(forced), [j for j in range(X.shape[1]) if j not in forced]
    best = _validated(X[:, chosen], rows, fold, measure) if chosen else -np.inf
    while rest and len(chosen) < settings.max_characteristics:
        scores = {j: _validated(X[:, [*chosen, j]], rows, fold, measure) for j in rest}
        winner = max(rest, key=scores.__getitem__)
        if scores[winner] <= best:
            why = f"cross-validated {name} is {best:.4f} without it, and {{:.4f}} with it"
            return {j: why.format(scores[j]) for j in rest}
        best = scores[winner]
        chosen.append(winner)
        rest.remove(winner)
    return dict.fromkeys(rest, NO_ROOM)


def _validated(
    X: np.ndarray, rows: FitRows, fold: np.ndarray, measure: Callable[[np.ndarray, FitRows], float]
) -> float:
    scores, start = [], None
    for held in (fold == k for k in range(fold.max() + 1)):
        train = ~held if fold.any() else held
        model = fit_logit(X[train], rows.y[train], rows.weight[train], start)
        scores.append(measure(model.log_odds(X[held]), rows.take(held)))
        start = model.beta
    return float(np.mean(scores))


def _auc(log_odds: np.ndarray, rows: FitRows) -> float:
    return auc(rows.weight * np.array([1 - rows.y, rows.y]), -log_odds)


def _recall(log_odds: np.ndarray, rows: FitRows) -> float:
    """The share of bads whose fitted chance of bad is over a half."""
    return float(np.average(log_odds > 0, weights=rows.weight * rows.y))


def _backward(
    X: np.ndarray, rows: FitRows, forced: list[int], settings: ModelSettings
) -> dict[int, str]:
    chosen, start, left = list(range(X.shape[1])), None, {}
    while free := [i for i, j in enumerate(chosen, 1) if j not in forced]:
        model = fit_logit(X[:, chosen], rows.y, rows.weight, start)
        worst = min(free, key=lambda i: (round(model.wald[i], 6), -i))
        if model.p[worst] > settings.selection.max_p:
            why = f"Wald p = {model.p[worst]:.3f}, over max_p"
        elif len(chosen) > settings.max_characteristics:
            why = NO_ROOM
        else:
            break
        left[chosen.pop(worst - 1)], start = why, np.delete(model.beta, worst)
    return left


class Filters:
    """The filters of `model.selection`. They take columns in order of IV, highest first."""

    def __init__(
        self, X: pd.DataFrame, rows: FitRows, sample: FitRows, settings: SelectionSettings
    ) -> None:
        self._X, self._rows, self._sample, self._settings = X, rows, sample, settings
        self._association: Callable[[OneWay], tuple[float, float]] = cache(self._test)

    def apply(self, columns: list[OneWay]) -> dict[str, str]:
        left: dict[str, str] = {}
        for step in (self._profile, self._top, self._iv, self._correlation, self._vif):
            dropped = step([each for each in columns if each.name not in left])
            left |= {name: why for name, why in dropped if name not in self._settings.keep}
        return left

    def _profile(self, columns: list[OneWay]) -> Dropped:
        for column in columns:
            if why := self._why_dropped(column):
                yield column.name, why

    def _why_dropped(self, column: OneWay) -> str | None:
        rules, fine = self._settings, column.fine
        if column.name in rules.drop:
            return "forced out by selection.drop"
        if rules.max_missing is not None and fine.missing_share > rules.max_missing:
            return f"{fine.missing_share:.1%} missing, over max_missing"
        if rules.max_dominant is not None and (top := self._dominant(column)) > rules.max_dominant:
            return f"one value in {top:.1%} of rows, over max_dominant"
        if rules.max_distinct is not None and fine.categories > rules.max_distinct * len(
            self._rows
        ):
            return f"{fine.categories:,} categories in {len(self._rows):,} rows, over max_distinct"
        if np.count_nonzero(fine.counts.any(0)) < 2:
            return "every row has the same value or fine class, so there is nothing to bin"
        if rules.min_variation and fine.axis.type == "number":
            values, _, weight = self._numbers(column)
            mean, variance = _moments(values, weight)
            if mean and np.sqrt(variance) < rules.min_variation * abs(mean):
                variation = np.sqrt(variance) / abs(mean)
                return f"coefficient of variation {variation:.3f}, under min_variation"
        if (
            rules.max_association_p
            and (p := self._association(column)[1]) > rules.max_association_p
        ):
            return f"association with the outcome has p = {p:.3f}, over max_association_p"
        return None

    def _top(self, columns: list[OneWay]) -> Dropped:
        rules = self._settings
        for kind, top, test in (
            ("category", rules.top_chi_square, "chi-square"),
            ("number", rules.top_anova, "ANOVA F"),
        ):
            if top is None:
                continue
            found = {c.name: self._association(c) for c in columns if c.fine.axis.type == kind}
            # By p first, because categorical columns differ in degrees of freedom.
            key = {n: (p if kind == "category" else 0, -size) for n, (size, p) in found.items()}
            for name in sorted(found, key=key.__getitem__)[top:]:
                yield name, f"{test} {found[name][0]:.1f}, outside the top {top}"

    def _iv(self, columns: list[OneWay]) -> Dropped:
        for column in columns:
            if column.iv < (self._settings.min_iv or 0):
                yield column.name, f"IV {column.iv:.4f}, under min_iv"
            elif column.iv > (self._settings.max_iv or np.inf):
                yield column.name, f"IV {column.iv:.4f}, over max_iv"

    def _correlation(self, columns: list[OneWay]) -> Dropped:
        rules = self._settings
        if rules.max_correlation is None:
            return
        columns = sorted(columns, key=lambda column: column.name not in rules.keep)
        if rules.correlation_of == "values":
            columns = [each for each in columns if each.fine.axis.type == "number"]
            matrix = np.empty((len(self._sample), len(columns)), order="F")
            for j, column in enumerate(columns):
                values = self._values(column, self._sample)
                known = ~np.isnan(values)
                mean = _moments(values[known], self._sample.weight[known])[0]
                matrix[:, j] = np.where(known, values, mean)
        else:
            matrix = woe_matrix([each.bins for each in columns], self._sample)
        correlation, kept = _correlation(matrix, self._sample.weight), list[int]()
        for j, column in enumerate(columns):
            closest = max(kept, key=lambda k: abs(correlation[j, k]), default=None)
            if closest is None or abs(correlation[j, closest]) <= rules.max_correlation:
                kept.append(j)
            else:
                yield (
                    column.name,
                    f"correlation {correlation[j, closest]:.2f} with {columns[closest].name}",
                )

    def _vif(self, columns: list[OneWay]) -> Dropped:
        if self._settings.max_vif is None:
            return
        matrix = woe_matrix([each.bins for each in columns], self._sample)
        correlation, kept = _correlation(matrix, self._sample.weight), list(range(len(columns)))
        while free := [k for k in kept if columns[k].name not in self._settings.keep]:
            inverse = np.linalg.inv(correlation[np.ix_(kept, kept)] + 1e-9 * np.eye(len(kept)))
            vif = dict(zip(kept, np.diag(inverse), strict=True))
            worst = max((k for k in free if vif[k] > self._settings.max_vif), default=None)
            if worst is None:
                return
            kept.remove(worst)
            yield columns[worst].name, f"VIF {vif[worst]:.1f}, over max_vif"

    def _dominant(self, column: OneWay) -> float:
        codes = pd.factorize(self._X[column.name])[0][self._rows.index] + 1
        return float(np.bincount(codes, self._rows.weight).max() / self._rows.weight.sum())

    def _values(self, column: OneWay, rows: FitRows) -> np.ndarray:
        """A number's values, with NaN for special codes too."""
        fine, values = column.fine, self._X[column.name].to_numpy(np.float64, na_value=np.nan)
        return np.where(fine.codes[rows.index] < fine.axis.ordinary, values[rows.index], np.nan)

    def _numbers(self, column: OneWay) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        values = self._values(column, self._rows)
        known = ~np.isnan(values)
        return values[known], self._rows.y[known], self._rows.weight[known]

    def _test(self, column: OneWay) -> tuple[float, float]:
        """The statistic and p of the column's association with the outcome."""
        if column.fine.axis.type == "number":
            return anova(*self._numbers(column))
        counts = column.fine.counts
        result = stats.chi2_contingency(counts[:, counts.any(0)], correction=False)
        return float(result.statistic), float(result.pvalue)


def anova(values: np.ndarray, y: np.ndarray, weight: np.ndarray) -> tuple[float, float]:
    """F and p for a difference between the means of goods and of bads."""
    totals = np.bincount(y, weight, 2)
    if not totals.all() or totals.sum() <= 2:
        return 0.0, 1.0
    means = np.bincount(y, weight * values) / totals
    between = (means[1] - means[0]) ** 2 / (1 / totals).sum()
    within = weight @ (values - means[y]) ** 2 / (totals.sum() - 2)
    f = float(between / max(within, 1e-300))
    return f, float(stats.f.sf(f, 1, totals.sum() - 2))


def _moments(values: np.ndarray, weight: np.ndarray) -> tuple[float, float]:
    if not len(values):
        return 0.0, 0.0
    mean = np.average(values, weights=weight)
    return float(mean), float(np.average((values - mean) ** 2, weights=weight))


def _correlation(matrix: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """The weighted correlations of the columns, 0 for a constant one. Overwrites `matrix`."""
    varies = np.ptp(matrix, axis=0) > 0
    matrix -= weight @ matrix / weight.sum()
    matrix *= np.sqrt(weight)[:, None]
    products = matrix.T @ matrix
    size = np.where(varies, np.sqrt(np.diag(products)), np.inf)
    correlation = products / np.outer(size, size)
    np.fill_diagonal(correlation, 1)
    return correlation
