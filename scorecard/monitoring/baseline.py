"""What was known at development, against which a monitoring run judges a card."""

from dataclasses import dataclass
from datetime import date
from typing import Self

from scorecard.card.card import Card
from scorecard.data.loans.emergence import Emergence
from scorecard.data.loans.months import month_of
from scorecard.evaluation.analysis.rare import Common
from scorecard.evaluation.champion import Fitted
from scorecard.evaluation.population import DriftBaseline
from scorecard.evaluation.sampling import Sampling
from scorecard.evaluation.vintage_bads import Scatter
from scorecard.store.champion import common_of, load_metrics, stored_spec, what_was_fitted
from scorecard.store.decisions import AUTOMATIC
from scorecard.store.records import Version
from scorecard.store.registry import Registry


@dataclass(frozen=True)
class Baseline:
    applicants: DriftBaseline
    accepted: DriftBaseline | None
    fitted: Fitted
    trained_through: date | None
    """Loans up to this day set the baseline, so they say nothing of decay."""
    known_through: date | None
    """Where outcomes are dated, the last day that its level rests on."""
    level_from: int
    """The first vintage that is expected at that level."""
    last_month: int | None
    """The last month of the baseline for drift."""
    emergence: Emergence | None
    scatter: Scatter
    level_error: float
    sampling: Sampling
    raised: float | None
    """Its PD over the last champion's, if auto-approval raised it after a clear step."""
    common: Common

    @classmethod
    def of(cls, registry: Registry, version: Version, card: Card) -> Self:
        metrics, spec = load_metrics(registry, version), stored_spec(registry, version)
        learning, level = metrics.learning, metrics.learning and metrics.learning.level
        log = registry.decisions()
        unseen = bool(log) and (log[-1].by, log[-1].subject.version) == (AUTOMATIC, version.name)
        learnt_to = month_of(version.trained_through) if version.trained_through else None
        return cls(
            DriftBaseline(
                name=learning.baseline if learning else "the training rows",
                cells={each.name: each.reference for each in card.characteristics},
                scores=card.reference_scores,
                segments=metrics.segments,
                unit=learning.baseline_unit if learning else 1,
            ),
            learning.accepted if learning else None,
            what_was_fitted(version, card, metrics, spec),
            version.trained_through,
            learning.known_through if learning else None,
            level.first_month if level else 0,
            learning.baseline_through if learning else learnt_to,
            learning.emergence if learning else None,
            level.scatter if level else Scatter(),
            level.error if level else 0,
            Sampling(
                level.bad_rate if level else metrics.train.bad_rate, spec.model.portfolio_bad_rate
            ),
            learning.level_ratio
            if unseen and learning and learning.level.basis == "recent"
            else None,
            common_of(registry, version, card),
        )
