"""How a card was fitted: aggregates only, stored with the version and shown in the report."""

from datetime import date
from typing import Literal

from scorecard.fitting.regression.details import (
    LikelihoodRatio,
    Trial,  # noqa: F401  # where saved estimators look for it
    TuningDetails,
)
from scorecard.schema import Schema

IvBand = Literal["useless", "weak", "medium", "strong", "suspicious"]


class ColumnDetails(Schema):
    """A candidate column on its own, over its one-way bins, and what became of it."""

    name: str
    type: Literal["number", "category"]
    iv: float
    iv_band: IvBand
    auc: float
    missing_share: float
    selected: bool
    """Whether the card reads the column, alone or in a cross."""
    reason: str


class Coefficient(Schema):
    """A term of the regression on the log-odds of bad, with the scaler folded back."""

    characteristic: str | None
    """The characteristic's name. Null for the intercept, which is given before any correction."""
    bin: str | None = None
    """The bin's label, under dummy coding. The reference bin has no term."""
    estimate: float
    standard_error: float
    wald: float
    p: float
    vif: float | None = None
    """The variance inflation factor, without any penalty."""


class FitDetails(Schema):
    format_version: Literal[1] = 1
    rows: int
    """The rows of the final regression."""
    selection_rows: int
    """The size of the sample for selection, joint cuts and crosses."""
    columns: tuple[ColumnDetails, ...]
    """Every candidate, highest IV first."""
    coding: Literal["woe", "dummy"]
    coefficients: tuple[Coefficient, ...]
    likelihood_ratio: LikelihoodRatio
    intercept_correction: float
    """What was added to the intercept for class balance and for the portfolio's bad rate."""
    tuning: TuningDetails
    scaling: Literal["range", "inherited", "odds"]
    notes: tuple[str, ...]
    """Constraints that could not be met, cuts kept or merged, crosses and repairs."""


class ImportDetails(Schema):
    """How an imported card was made. It is stored in the place of `FitDetails`."""

    format_version: Literal[1] = 1
    file: str
    sha256: str
    kind: str
    """What wrote the file, in words."""
    scaling: Literal["stated", "calibrated"]
    """Where its PD comes from."""
    fitted_through: date | None
    """The last day of the loans that it was fitted on, if the importer said."""
    old_scores: str | None
    """The column of the old system's scores that it was compared with."""
    holdout_is_unseen: bool
    """Whether the holdout is known to be of later loans."""
    columns: tuple[ColumnDetails, ...]
    notes: tuple[str, ...]
