"""A version's `metrics.json`: what was read, how it was fitted, and how it performs."""

import json
from datetime import date
from typing import Literal

from pydantic import Field

from scorecard.data.loans.emergence import Emergence
from scorecard.evaluation.analysis.fairness import Disparity
from scorecard.evaluation.calibration import PdLevel
from scorecard.evaluation.champion import Fitted
from scorecard.evaluation.comparison import ComparisonResult
from scorecard.evaluation.cutoffs import Strategy
from scorecard.evaluation.measures import Performance
from scorecard.evaluation.population import DriftBaseline
from scorecard.fitting.details import FitDetails, ImportDetails
from scorecard.retraining.judgement_costs import Cost
from scorecard.retraining.recency import Recency
from scorecard.samples.rejects import Inference
from scorecard.samples.validation import Accounting, Check
from scorecard.schema import Renamed, Schema, check_format, newest_format, parse
from scorecard.store.records import Version
from scorecard.store.registry import METRICS, Registry


class Learning(Renamed):
    """How the published card was made from the recipe, and what monitoring expects of it."""

    fitted: Fitted
    published: Performance
    """On the loans that it was fitted on, which flatters it."""
    level: PdLevel
    level_ratio: float | None
    """The mean PD that the vintages ask for, over the champion's."""
    emergence: Emergence | None
    known_through: date | None
    recency: Recency = Field(alias="memory")
    comparison: ComparisonResult | None = Field(alias="duel")
    test_offset: int
    """The points that take the test card to the published card's level."""
    baseline: str
    baseline_through: int
    """Its last month."""
    baseline_unit: float
    accepted: DriftBaseline | None
    """The recent loans at or above the cut-off: the baseline for a book that the card chose."""
    warnings: tuple[str, ...]
    judgement_costs: tuple[Cost, ...] = Field((), exclude_if=lambda costs: not costs)


class Metrics(Schema):
    format_version: Literal[1, 2] = 2
    files: tuple[str, ...]
    rows: Accounting
    checks: tuple[Check, ...]
    split: str
    train_rows: int
    holdout_rows: int
    sample_rows: int | None
    """The size of the weighted sample that the card was fitted on, if not on every row."""
    train: Performance
    holdout: Performance
    """Both are of the recipe's test card. In format 1, that was the published card."""
    champion: Performance | None
    """In the duel."""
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
    """Whether `train` and `holdout` are of an imported card itself, as no recipe was run."""


def load_metrics(registry: Registry, version: Version) -> Metrics:
    content, where = (
        json.loads(registry.file(version, METRICS)),
        registry.location(version, METRICS),
    )
    check_format(content, newest_format(Metrics), where)
    return parse(Metrics, content, where)
