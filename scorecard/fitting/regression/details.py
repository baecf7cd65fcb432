"""How the regression was tuned and how well it fits, as stored with a version."""

from typing import Literal

from scorecard.schema import Schema


class LikelihoodRatio(Schema):
    """G² of the regression against the intercept alone."""

    g2: float
    degrees_of_freedom: int
    p: float


class Trial(Schema):
    """One point of the search, with the metric's mean and deviation over the folds."""

    c: float | None
    solver: str
    mean: float
    deviation: float
    chosen: bool


class TuningDetails(Schema):
    search: Literal["grid", "bayes", "none"]
    metric: Literal["log_loss", "auc", "brier"]
    folds: int
    rows: int
    """The size of the sample that was searched on."""
    c: float | None
    """Null where the fit has no penalty."""
    solver: str
    trials: tuple[Trial, ...]
