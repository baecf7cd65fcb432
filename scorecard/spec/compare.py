"""The spec's `compare` section."""

from typing import Annotated, Literal

from pydantic import Field, PositiveInt

from scorecard.fitting.regression.settings import Positive, Solver
from scorecard.schema import Schema

Family = Literal["regression", "pipelines", "knn", "tree", "forest", "boosting"]
Coding = Literal["raw", "dummy"]
Columns = Literal["all", "significant"]


class CompareSettings(Schema):
    """The benchmark models of `scorecard compare`. A retrain never reads this section."""

    models: tuple[Family, ...] = Field(
        ("regression", "pipelines", "knn", "tree", "forest", "boosting"), min_length=1
    )
    """`regression` is logistic, on Box-Cox transformed raw values. `pipelines` are four logistic
    regressions on dummies: with and without StandardScaler, with and without GridSearchCV."""
    codings: tuple[Coding, ...] = Field(("raw", "dummy"), min_length=1)
    """The inputs of k-NN, tree, forest and boosting: raw values, or one dummy a bin."""
    columns: tuple[Columns, ...] = Field(("all", "significant"), min_length=1)
    """The columns they get: all, or those backward selection keeps at `model.selection.max_p`."""
    c: tuple[Positive, ...] = Field((1.0, 10.0, 100.0), min_length=1)
    """The pipelines' grid of inverse L2 penalties."""
    solvers: tuple[Solver, ...] = Field(("lbfgs", "liblinear", "saga"), min_length=1)
    """The pipelines' grid of solvers."""
    neighbours: tuple[PositiveInt, ...] = Field((5, 9, 15), min_length=1)
    """The grid of k-NN."""
    tree_depths: tuple[PositiveInt, ...] = Field((3, 5, 9), min_length=1)
    """The grid of the tree."""
    forest_trees: tuple[PositiveInt, ...] = Field((25, 50, 100, 200), min_length=1)
    """The forest's grid of sizes."""
    forest_depths: tuple[PositiveInt, ...] = Field((3, 5, 15, 20), min_length=1)
    """The forest's grid of depths."""
    boosting_rates: tuple[Positive, ...] = Field((0.05, 0.1, 0.2), min_length=1)
    """Boosting's grid of learning rates."""
    boosting_trees: tuple[PositiveInt, ...] = Field((100, 200, 300), min_length=1)
    """Boosting's grid of sizes."""
    folds: int = Field(3, ge=2, le=20)
    """Stratified folds of each search, which maximises AUC."""
    search_rows: int = Field(10_000, ge=200)
    """Each search, and the fit of k-NN, uses a sample of at most this many training rows."""
    fit_rows: int = Field(200_000, ge=200)
    """The other benchmark models are fitted on a sample of at most this many rows."""
    max_pds: tuple[Annotated[float, Field(gt=0, lt=1)], ...] = Field((0.15, 0.05), min_length=1)
    """Measure the profit of accepting up to each PD, with `cutoff`'s exposure and margin."""
    losses: tuple[Annotated[float, Field(ge=0, le=2)], ...] = ()
    """Measure profit at each of these losses given default, instead of at `cutoff.loss`."""
