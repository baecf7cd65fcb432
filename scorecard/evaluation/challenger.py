"""A card that may replace the champion. A retrain makes one, and so do an edit and an import."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Literal

import numpy as np

from scorecard.card.axis import Axis
from scorecard.card.card import Card
from scorecard.evaluation.amendment import Amendment
from scorecard.evaluation.calibration import PdLevel
from scorecard.evaluation.champion import Champion
from scorecard.evaluation.comparison import ChampionComparison
from scorecard.evaluation.counts import AggregationPlan, recent_from
from scorecard.evaluation.measures import Performance, Sampling
from scorecard.evaluation.metrics import Cost
from scorecard.fitting.details import FitDetails, ImportDetails
from scorecard.samples.rejects import Inference
from scorecard.samples.split import DevelopmentSample
from scorecard.samples.timeline import Recency
from scorecard.samples.training_set import TrainingSet
from scorecard.spec.spec import Spec

Change = Literal[
    "first", "none", "wording", "grades", "cutoff", "level", "refit", "rebuild", "import"
]


@dataclass(frozen=True)
class ImportEvidence:
    """What is known of whether an imported card was read as its owner means it."""

    details: ImportDetails
    stated_direction: str | None
    shown_direction: str | None
    """Whether the loans show a higher score to be `safer` or `riskier`. None if they do not."""
    auc: float
    self_contained: bool
    """Whether the file itself says how its inputs are read."""
    doubts: tuple[str, ...]
    """Why some loans may score otherwise than in the old system."""
    agreement: tuple[int, str] | None = None
    """How many rows differ from the old system's scores, and a sentence on them."""


@dataclass(frozen=True, eq=False, repr=False)
class Challenger:
    spec: Spec
    as_of: date
    champion: Champion | None
    sample: DevelopmentSample
    training: TrainingSet
    recency: Recency
    card: Card
    """Where the change is `none`, it is the rebuilt card, which a person may still approve."""
    holdout_model: Card
    """This month's fit on the training rows alone, on the card's scale. An import is its own."""
    details: FitDetails | ImportDetails
    inference: Inference | None
    level: PdLevel
    change: Change = "first"
    why: str = "There is no champion yet."
    comparison: ChampionComparison | None = None
    champion_fault: str | None = None
    """Why the champion cannot score these loans, if it cannot."""
    level_ratio: float | None = None
    """The mean PD that the vintages show, over the champion's."""
    kept: Champion | None = None
    """Where the card has the champion's bins: the record of their fit, which it takes over."""
    judgement_costs: tuple[Cost, ...] = ()
    retest: Callable[[], tuple[Performance, Performance] | None] | None = None
    """Runs the cross-validated retest, which takes two more fits and is seldom needed."""
    imported: ImportEvidence | None = None
    classes: tuple[tuple[Axis, np.ndarray], ...] = ()
    """This month's goods and bads in each column's fine classes. An import has none."""
    amendment: Amendment | None = None
    """Where the card is the champion with the spec's new wording, grades or cut-off."""

    @property
    def compared_as(self) -> str | None:
        """Which of the comparison's scores are the card's. None if it ranks as the champion."""
        if self.change == "refit":
            return "refit"
        return None if self.kept else "rebuild"

    @property
    def keeps_decisions(self) -> bool:
        """Whether only the champion's wording or grades change."""
        return self.amendment is not None and self.amendment.keeps_decisions

    @cached_property
    def aggregation(self) -> AggregationPlan:
        return AggregationPlan(
            self.card,
            self.holdout_model,
            self.champion.card if self.champion and not self.champion_fault else None,
            recent_from(self.sample),
            Sampling(self.level.bad_rate, self.spec.model.portfolio_bad_rate),
            self.spec.monitoring.segments,
        )
