"""The models that the card is compared with, and their grids."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import special, stats
from sklearn.base import BaseEstimator
from sklearn.ensemble import HistGradientBoostingClassifier, RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeClassifier

from scorecard.fitting.binning.bins import Bins
from scorecard.spec.compare import Coding, Columns, CompareSettings, Family

Encoding = Callable[[pd.DataFrame], np.ndarray]

_MOST_CATEGORIES = 50


@dataclass(frozen=True)
class BenchmarkModel:
    name: str
    estimator: BaseEstimator
    coding: Coding | Literal["Box-Cox"]
    columns: Columns = "all"
    grid: dict[str, tuple[Any, ...]] = field(default_factory=dict)
    standardise: bool = False

    @property
    def title(self) -> str:
        return f"{self.name} ({self.coding}, {self.columns})"


def benchmark_models(settings: CompareSettings) -> Iterator[BenchmarkModel]:
    for family in dict.fromkeys(settings.models):
        if family == "regression":
            yield BenchmarkModel("Logistic regression", _logistic(), "Box-Cox", standardise=True)
        elif family == "pipelines":
            yield from _pipelines(settings)
        else:
            name, estimator, grid = _learner(family, settings)
            for coding, columns in dict.fromkeys(product(settings.codings, settings.columns)):
                yield BenchmarkModel(
                    name, estimator, coding, columns, grid, standardise=family == "knn"
                )


def _logistic() -> LogisticRegression:
    return LogisticRegression(max_iter=1000, random_state=0)


def _pipelines(settings: CompareSettings) -> Iterator[BenchmarkModel]:
    for searched, scaled in product((False, True), repeat=2):
        name = "Logistic regression" + ", StandardScaler" * scaled + ", GridSearchCV" * searched
        grid: dict[str, tuple[Any, ...]] = {"C": settings.c, "solver": settings.solvers}
        yield BenchmarkModel(
            name, _logistic(), "dummy", grid=grid if searched else {}, standardise=scaled
        )


def _learner(
    family: Family, settings: CompareSettings
) -> tuple[str, BaseEstimator, dict[str, tuple[Any, ...]]]:
    if family == "knn":
        return "k-NN", KNeighborsClassifier(), {"n_neighbors": settings.neighbours}
    if family == "tree":
        return "Tree", DecisionTreeClassifier(random_state=0), {"max_depth": settings.tree_depths}
    if family == "forest":
        forest = RandomForestClassifier(random_state=0, n_jobs=-1)
        sizes = {"n_estimators": settings.forest_trees, "max_depth": settings.forest_depths}
        return "Random forest", forest, sizes
    # Depth 3 and no early stop, as in classic gradient boosting: the grid sets the size.
    boosting = HistGradientBoostingClassifier(max_depth=3, early_stopping=False, random_state=0)
    rates = {"learning_rate": settings.boosting_rates, "max_iter": settings.boosting_trees}
    return "Gradient boosting", boosting, rates


def raw(train: pd.DataFrame, box_cox: bool = False) -> Encoding:
    """Numbers with the median and a flag for missing, and a dummy for each common category."""
    parts = {
        name: _number(values, box_cox) if values.dtype.kind == "f" else _category(values)
        for name, values in train.items()
    }
    return lambda X: np.hstack([part(X[name]) for name, part in parts.items()], dtype=np.float32)


def dummies(columns: Sequence[Bins]) -> Encoding:
    """One dummy a bin, with the lowest-WOE bin as the reference."""

    def encode(bins: Bins, X: pd.DataFrame) -> np.ndarray:
        others = np.argsort(bins.values, kind="stable")[1:]
        return bins.bin_of_cell[bins.axes[0].assign(X[bins.name])][:, None] == others

    return lambda X: np.hstack([encode(bins, X) for bins in columns], dtype=np.float32)


def standardised(encoding: Encoding, train: pd.DataFrame) -> Encoding:
    scaler = StandardScaler().fit(encoding(train))
    return lambda X: scaler.transform(encoding(X))


def _category(train: pd.Series) -> Callable[[pd.Series], np.ndarray]:
    common = pd.Index(train.value_counts().index[:_MOST_CATEGORIES].tolist())
    return lambda values: common.get_indexer(values.astype(object))[:, None] == range(len(common))


def _number(train: pd.Series, box_cox: bool) -> Callable[[pd.Series], np.ndarray]:
    known = train.dropna().to_numpy() if train.count() else np.zeros(1)
    low, high, median, flagged = known.min(), known.max(), np.median(known), train.hasnans
    shift = 0 if low > 0 else 1 - low  # Box-Cox needs positive values
    power = None
    if box_cox and len(np.unique(known)) > 2:
        # Bounded, as a column of nearly all zeros asks for a power that flattens the rest.
        power = np.clip(stats.boxcox_normmax(known + shift, method="mle"), -2, 2)

    def encode(values: pd.Series) -> np.ndarray:
        numbers = values.fillna(median).to_numpy().clip(low, high)
        if power is not None:
            numbers = special.boxcox((numbers + shift) / (median + shift), power)
        return np.column_stack([numbers.clip(-1e15, 1e15), *([values.isna()] if flagged else [])])

    return encode
