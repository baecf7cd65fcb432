"""The spec's `model.tuning` section."""

from typing import Annotated, Literal

from pydantic import Field

from scorecard.schema import Schema

Positive = Annotated[float, Field(gt=0)]
Solver = Literal["newton-cholesky", "lbfgs", "liblinear", "saga"]


class TuningSettings(Schema):
    """The final regression, and the search for its penalty."""

    search: Literal["grid", "bayes", "none"] = "grid"
    """GridSearchCV; Optuna between the least and greatest `c` (the `bayes` extra); or no search,
    which takes the first `c` and solver."""
    penalty: Literal["l2", "none"] = "l2"
    """`none` is plain maximum likelihood, and ignores `c`."""
    c: tuple[Positive, ...] = Field((1.0, 0.1, 0.03, 0.01, 0.001), min_length=1)
    """Inverse strengths of the penalty. A tie goes to the earlier."""
    solvers: tuple[Solver, ...] = Field(("lbfgs",), min_length=1)
    """LogisticRegression's solvers to try."""
    max_iterations: int = Field(1000, ge=1)
    """The solver's limit."""
    standardise: bool = True
    """Put StandardScaler before the regression. Its scaling is folded back into the points."""
    metric: Literal["log_loss", "auc", "brier"] = "log_loss"
    """What the search optimises."""
    folds: int = Field(5, ge=2, le=20)
    """Stratified folds, for the search and for cross-validated selection."""
    trials: int = Field(20, ge=1)
    """Trials of the Bayesian search."""
    sample: int = Field(30_000, ge=1000)
    """The search uses a weighted sample of at most this many rows. The final fit uses every row."""
