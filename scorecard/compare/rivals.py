"""The models that the card is compared with, and their grids."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product
from typing import Any, Literal

from sklearn.base import BaseEstimator
from sklearn.ensemble import HistGradientBoostingClassifier, RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from sklearn.tree import DecisionTreeClassifier

from scorecard.spec.compare import Coding, Columns, CompareSettings, Family


@dataclass(frozen=True)
class Rival:
    name: str
    estimator: BaseEstimator
    coding: Coding | Literal["Box-Cox"]
    columns: Columns = "all"
    grid: dict[str, tuple[Any, ...]] = field(default_factory=dict)
    standardise: bool = False

    @property
    def title(self) -> str:
        return f"{self.name} ({self.coding}, {self.columns})"


def rivals(settings: CompareSettings) -> Iterator[Rival]:
    for family in dict.fromkeys(settings.models):
        if family == "regression":
            yield Rival("Logistic regression", _logistic(), "Box-Cox", standardise=True)
        elif family == "pipelines":
            yield from _pipelines(settings)
        else:
            name, estimator, grid = _learner(family, settings)
            for coding, columns in dict.fromkeys(product(settings.codings, settings.columns)):
                yield Rival(name, estimator, coding, columns, grid, standardise=family == "knn")


def _logistic() -> LogisticRegression:
    return LogisticRegression(max_iter=1000, random_state=0)


def _pipelines(settings: CompareSettings) -> Iterator[Rival]:
    for searched, scaled in product((False, True), repeat=2):
        name = "Logistic regression" + ", StandardScaler" * scaled + ", GridSearchCV" * searched
        grid: dict[str, tuple[Any, ...]] = {"C": settings.c, "solver": settings.solvers}
        yield Rival(name, _logistic(), "dummy", grid=grid if searched else {}, standardise=scaled)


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
