"""A version's `metrics.json`: what was read, how it was fitted, and how it performs."""

from datetime import date
from typing import Literal

from pydantic import Field

from scorecard.card.judgement import Judgement
from scorecard.data.loans.emergence import Emergence
from scorecard.evaluation.analysis.fairness import Disparity
from scorecard.evaluation.calibration import PdLevel
from scorecard.evaluation.champion import Fitted
from scorecard.evaluation.comparison import ComparisonResult
from scorecard.evaluation.cutoffs import Strategy
from scorecard.evaluation.measures import Performance
from scorecard.evaluation.population import DriftBaseline
from scorecard.fitting.details import FitDetails, ImportDetails
from scorecard.samples.rejects import Inference
from scorecard.samples.timeline import Recency
from scorecard.samples.validation import Accounting, ExpectationResult
from scorecard.schema import Renamed, Schema


class Cost(Schema):
    """The AUC of the holdout model without a judgement, less its AUC with it."""

    column: str | None
    judgement: Judgement | None
    """Both are null for all of them together."""
    auc: float | None = None
    error: float | None = None
    """The paired standard error (DeLong). Both are null where the holdout has too few bads."""

    @property
    def within_noise(self) -> bool:
        return abs(self.auc or 0) <= 1.96 * (self.error or 0)


class Learning(Renamed):
    """How the final card was fitted and calibrated, and what monitoring expects of it."""

    fitted: Fitted
    published: Performance
    """Its performance on the loans that it was fitted on, which flatters it."""
    level: PdLevel
    level_ratio: float | None
    """The mean PD that the vintages show, over the champion's."""
    emergence: Emergence | None
    known_through: date | None
    recency: Recency = Field(alias="memory")
    comparison: ComparisonResult | None = Field(alias="duel")
    test_offset: int
    """The points that take the holdout model to the published card's level."""
    baseline: str
    baseline_through: int
    """Its last month."""
    baseline_unit: float
    accepted: DriftBaseline | None
    """The recent loans at or above the cut-off: the baseline for a book that the card chose."""
    warnings: tuple[str, ...] = ()
    """The messages of the version's warnings."""
    mean_pd: float | None = None
    champion_mean_pd: float | None = None
    """Both are over the same recent loans. Null before format 3."""
    judgement_costs: tuple[Cost, ...] = Field((), exclude_if=lambda costs: not costs)


class Metrics(Schema):
    format_version: Literal[1, 2, 3] = 3
    files: tuple[str, ...]
    rows: Accounting
    checks: tuple[ExpectationResult, ...]
    split: str
    train_rows: int
    holdout_rows: int
    sample_rows: int | None
    """The size of the weighted sample that the card was fitted on, if not on every row."""
    train: Performance
    holdout: Performance
    """Both are of the holdout model. In format 1, that was the published card."""
    champion: Performance | None
    """In the champion–challenger test."""
    clamped_rows: int
    refused_rows: int
    barred: dict[str, str]
    """Why each column that was never a candidate was not."""
    fit: FitDetails | ImportDetails
    strategy: Strategy
    fairness: tuple[Disparity, ...]
    inference: Inference | None
    """Declined applications shape the fit only. Every count and measure here is of real loans."""
    segments: dict[str, dict[str, tuple[float, ...]]]
    """The baseline's rows in each score band, by monitored column and value."""
    notes: tuple[str, ...]
    learning: Learning | None = None
    """Null in format 1."""
    common: dict[str, tuple[str, ...]] | None = None
    """By column, the card's categories that enough loans have to be named. Null in format 1."""
    imported: bool = Field(False, exclude_if=lambda imported: not imported)
    """Whether `train` and `holdout` are of an imported card itself, as nothing was fitted."""
