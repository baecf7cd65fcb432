"""The champion–challenger test, on outcomes that neither card was fitted on.

A published card has seen every outcome of its day, so no holdout is left to test it on. Either the
champion is scored on the outcomes that have become known since, beside out-of-fold scores of the
challenger. Or the two cards' holdout models are compared, on the loans held out from both.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from pydantic import Field
from scipy.special import ndtri

from scorecard.card.scale import Scale
from scorecard.evaluation.champion import Champion, Fitted
from scorecard.evaluation.measures import Performance, ScoreTally, auc_difference, measure
from scorecard.samples.split import DevelopmentSample
from scorecard.samples.timeline import KnownOutcomes, Recency, Timeline
from scorecard.schema import Renamed, Schema
from scorecard.spec.retraining import GateSettings

FEWEST_BADS = 10
_HARMFUL_LOSS = 0.01  # of AUC. A test that cannot rule this out has too little power.
_LEAST_LEFT = 0.25  # of the training bads, for a modeller to choose a model by


class Gain(Schema):
    """The gain in AUC over the champion, with its paired standard error (DeLong)."""

    auc: float
    error: float


class ComparisonResult(Renamed):
    sample: str = Field(alias="ground")
    """Which outcomes the cards were compared on, in words."""
    rows: int
    bads: int
    champion: Performance
    challenger: Performance
    rebuild: Gain
    refit: Gain | None


@dataclass(frozen=True)
class ComparisonSample:
    """The outcomes that two cards are compared on."""

    description: str
    outcomes: KnownOutcomes
    earlier: KnownOutcomes | None
    """What an out-of-fold fit may know of the same loans. None if holdout models are compared."""

    @property
    def bads(self) -> int:
        return int(self.outcomes.bad[self.outcomes.maturity_weight > 0].sum())

    def folds(
        self, now: KnownOutcomes, drawn: np.ndarray
    ) -> Iterator[tuple[np.ndarray, KnownOutcomes]]:
        """Two folds: each one's rows, and every known outcome except those that it is scored on."""
        earlier = self.earlier or now
        heads = drawn * 2**20 % 1 < 0.5  # late digits, as the first ones choose samples
        for fold in (heads, ~heads):
            rows = fold & (self.outcomes.maturity_weight > 0)
            yield (
                rows,
                KnownOutcomes(
                    np.where(rows, earlier.bad, now.bad),
                    np.where(rows, earlier.maturity_weight, now.maturity_weight),
                ),
            )


@dataclass(frozen=True)
class ChampionComparison:
    sample: ComparisonSample
    tally: ScoreTally
    """The loans by the score of each card: `champion`, `rebuild` and perhaps `refit`."""
    rows: int

    @classmethod
    def of(
        cls,
        sample: ComparisonSample,
        timeline: Timeline,
        recency: Recency,
        scores: dict[str, np.ndarray],
    ) -> Self | None:
        """The cards compared, or None with too few goods or bads. NaN marks a refused row."""
        loans, outcomes = timeline.loans, sample.outcomes
        share = outcomes.maturity_weight * recency.weights(timeline.vintage)
        rows = (share > 0) & np.isfinite([*scores.values()]).all(0)
        if np.bincount(outcomes.bad[rows], minlength=2).min() < 2:
            return None
        share = share / np.average(
            recency.weights(timeline.vintage)[rows], weights=outcomes.maturity_weight[rows]
        )
        weight, unit = ((each * share)[rows] for each in (loans.stands_for, loans.unit))
        whole = {name: each[rows].astype(np.int16) for name, each in scores.items()}
        return cls(
            sample, ScoreTally.of(outcomes.bad[rows], weight, unit, **whole), int(rows.sum())
        )

    def gain(self, name: str, over: str = "champion") -> Gain:
        change, error = auc_difference(self.tally.scored(name), self.tally.scored(over))
        return Gain(auc=change, error=error)

    def loses(self, gates: GateSettings, name: str = "rebuild") -> bool:
        """Whether that card ranks worse than the champion, beyond noise."""
        gain = self.gain(name)
        return gain.auc < -z_of(gates) * gain.error

    def possible_loss(self, gates: GateSettings) -> float | None:
        """The loss of AUC that cannot be ruled out for the rebuilt card, if it is a harmful one."""
        gain = self.gain("rebuild")
        loss = z_of(gates) * gain.error - gain.auc
        return loss if loss > max(gates.max_auc_loss or 0, _HARMFUL_LOSS) else None

    def lacks_power(self, gates: GateSettings) -> bool:
        """Whether noise alone could hide a harmful loss."""
        return z_of(gates) * self.gain("rebuild").error > max(
            gates.max_auc_loss or 0, _HARMFUL_LOSS
        )

    def result(self, champion: Scale, challenger: Scale, name: str) -> ComparisonResult:
        return ComparisonResult(
            sample=self.sample.description,
            rows=self.rows,
            bads=self.sample.bads,
            champion=measure(self.tally.scored("champion"), champion),
            challenger=measure(self.tally.scored(name), challenger),
            rebuild=self.gain("rebuild"),
            refit=self.gain("refit") if "refit" in self.tally.table else None,
        )


def z_of(gates: GateSettings) -> float:
    """How many standard errors count as beyond noise."""
    return float(-ndtri(gates.significance))


def comparison_sample(champion: Champion, sample: DevelopmentSample) -> ComparisonSample | None:
    """The fair sample with the most bads. None where too few outcomes are new to both cards."""
    timeline = sample.timeline
    fitted, data, now = champion.fitted, timeline.data, timeline.between()
    both = sample.held_out & fitted.held_out.among(sample.loans.frame, data)
    both &= champion.has_holdout_model_for(sample.loans.frame)
    held = "the loans held out from both holdout models"
    if fitted.unknown:  # it can only flatter the champion, so a win against it still counts
        held = "the holdout, which the imported champion may have been fitted on"
    options = [ComparisonSample(held, now.only(both), None)]
    if data.date and fitted.loans_through:
        # Holdout models differ by their spec and their years. Only the spec says much of today.
        # A new cut-off needs outcomes for its swap set, even if none are new.
        swaps = champion.amendment and not champion.amendment.keeps_decisions
        informative = champion.changed or fitted.unknown or swaps
        fresh = _fresh(fitted, timeline)
        if "model" in champion.changed:
            fresh = _unseen_by_modeller(fresh, sample)
        options = [fresh, *(options if informative else ())]
    best = max(options, key=lambda each: each.bads)
    return best if best.bads >= FEWEST_BADS else None


def holdout_sample(sample: DevelopmentSample) -> ComparisonSample:
    """The holdout's outcomes, for out-of-fold scores whose fits know the other half of them."""
    now = sample.timeline.between()
    return ComparisonSample(
        "the holdout's months", now.only(sample.held_out), now.only(~sample.held_out)
    )


def _unseen_by_modeller(fresh: ComparisonSample, sample: DevelopmentSample) -> ComparisonSample:
    """Only the holdout's part, if the modeller has seen most of these outcomes when editing."""
    new = fresh.outcomes.bad.astype(bool) & (fresh.outcomes.maturity_weight > 0)
    if new[: len(sample.train)].sum() <= (1 - _LEAST_LEFT) * sample.train.bad.sum():
        return fresh
    outcomes = fresh.outcomes.only(sample.held_out)
    return replace(fresh, description=f"the holdout's {fresh.description}", outcomes=outcomes)


def _fresh(fitted: Fitted, timeline: Timeline) -> ComparisonSample:
    if (day := fitted.outcomes_through) and timeline.maturity:
        description = f"outcomes reported after {day}"
        return ComparisonSample(
            description, timeline.between(after=day), timeline.between(until=day)
        )
    now, days = timeline.between(), timeline.loans.frame[timeline.data.date]
    later = (days > np.datetime64(fitted.loans_through)).to_numpy()
    return ComparisonSample(
        f"loans dated after {fitted.loans_through}", now.only(later), now.only(~later)
    )
