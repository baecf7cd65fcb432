"""The filters that judge columns one at a time, or in pairs, before any regression."""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np
import pandas as pd
from scipy import stats

from scorecard.fitting.binning.oneway import OneWay
from scorecard.fitting.regression.design import woe_matrix
from scorecard.fitting.regression.rows import FitRows
from scorecard.fitting.settings import SelectionSettings

Dropped = Iterator[tuple[str, str]]
"""Columns that leave, and why."""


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
