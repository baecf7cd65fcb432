"""A version's `metrics.json`: what was read, how it was fitted, and how it performs."""

import json
from typing import Literal

from scorecard.analysis.fairness import Disparity
from scorecard.cutoffs.strategy import Strategy
from scorecard.evaluation.metrics import Performance
from scorecard.model.details import FitDetails
from scorecard.registry.records import Version
from scorecard.registry.registry import METRICS, Registry
from scorecard.schema import Schema, check_format, parse
from scorecard.training.training_set import Inference
from scorecard.validation.validated import Accounting, Check


class Metrics(Schema):
    format_version: Literal[1] = 1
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
    champion: Performance | None
    """On the same holdout rows."""
    clamped_rows: int
    refused_rows: int
    barred: dict[str, str]
    """Why each column that was never a candidate was not."""
    fit: FitDetails
    strategy: Strategy
    fairness: tuple[Disparity, ...]
    inference: Inference | None
    """Declined applications shape the fit only. Every count and measure here is of real loans."""
    segments: dict[str, dict[str, tuple[float, ...]]]
    """Training rows in each score band, by monitored column and value."""
    notes: tuple[str, ...]


def load_metrics(registry: Registry, version: Version) -> Metrics:
    content, where = (
        json.loads(registry.file(version, METRICS)),
        registry.location(version, METRICS),
    )
    check_format(content, 1, where)
    return parse(Metrics, content, where)
