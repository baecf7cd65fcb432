"""Champion against challenger, on outcomes that neither was fitted on.

A published card has seen every outcome of its day, so no holdout is left to test it on. Either the
champion is judged on what has come to light since, beside stand-ins for the challenger that each
skipped half of that. Or each card's test card stands in for it, on the loans held out from both.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from pydantic import Field

from scorecard.card.scale import Scale
from scorecard.evaluation.champion import Champion, Fitted
from scorecard.evaluation.measures import Performance, ScoreTally, auc_difference, measure
from scorecard.retraining.recency import Recency
from scorecard.samples.split import DevelopmentSample
from scorecard.samples.timeline import KnownOutcomes, Timeline
from scorecard.schema import Renamed, Schema

FEWEST_BADS = 10
_LEAST_LEFT = 0.25  # of the training bads, for a modeller to choose a model by


class Gain(Schema):
    """In AUC over the champion, with its paired standard error (DeLong)."""

    auc: float
    error: float


class ComparisonResult(Renamed):
    sample: str = Field(alias="ground")
    """Which outcomes it was fought on."""
    rows: int
    bads: int
    champion: Performance
    challenger: Performance
    rebuild: Gain
    refit: Gain | None


@dataclass(frozen=True)
class ComparisonSample:
    """The outcomes that a duel is fought on, and what a stand-in may know of the same loans."""

    description: str
    outcomes: KnownOutcomes
    earlier: KnownOutcomes | None
    """None where test cards stand in, and nothing is to be fitted."""

    @property
    def bads(self) -> int:
        return int(self.outcomes.bad[self.outcomes.maturity_weight > 0].sum())

    def halves(
        self, now: KnownOutcomes, drawn: np.ndarray
    ) -> Iterator[tuple[np.ndarray, KnownOutcomes]]:
        """Each half of the loans, and all that is known but for that half's part in the duel."""
        earlier = self.earlier or now
        heads = drawn * 2**20 % 1 < 0.5  # late digits, as the first ones choose samples
        for half in (heads, ~heads):
            rows = half & (self.outcomes.maturity_weight > 0)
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
    """By the score of each: `champion`, `rebuild` and perhaps `refit`."""
    rows: int

    @classmethod
    def of(
        cls,
        ground: ComparisonSample,
        timeline: Timeline,
        recency: Recency,
        scores: dict[str, np.ndarray],
    ) -> Self | None:
        """A score is NaN where its card refuses the row. Recent loans count as in the fit."""
        loans, outcomes = timeline.loans, ground.outcomes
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
            ground, ScoreTally.of(outcomes.bad[rows], weight, unit, **whole), int(rows.sum())
        )

    def gain(self, name: str, over: str = "champion") -> Gain:
        change, error = auc_difference(self.tally.scored(name), self.tally.scored(over))
        return Gain(auc=change, error=error)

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


def comparison_sample(
    incumbent: Champion, sample: DevelopmentSample, timeline: Timeline
) -> ComparisonSample | None:
    """None where too few outcomes are new to both cards."""
    fitted, data, now = incumbent.fitted, timeline.data, timeline.between()
    both = sample.held_out & fitted.held_out.among(sample.loans.frame, data)
    both &= incumbent.has_holdout_model_for(sample.loans.frame)
    held = "the loans held out from both test cards"
    if fitted.unknown:  # it can only flatter the champion, so a win against it still counts
        held = "the holdout, which the imported champion may have been fitted on"
    grounds = [ComparisonSample(held, only(now, both), None)]
    if data.date and fitted.loans_through:
        # Test cards differ by their recipe and their years. Only the first says anything of today.
        telling = incumbent.changed or fitted.unknown
        fresh = _fresh(fitted, timeline)
        if "model" in incumbent.changed:
            fresh = _unseen_by_modeller(fresh, sample)
        grounds = [fresh, *(grounds if telling else ())]
    best = max(grounds, key=lambda ground: ground.bads)
    return best if best.bads >= FEWEST_BADS else None


def holdout_sample(sample: DevelopmentSample, timeline: Timeline) -> ComparisonSample:
    """For a second look at a recipe, with stand-ins that know the holdout's months."""
    now = timeline.between()
    return ComparisonSample(
        "the holdout's months", only(now, sample.held_out), only(now, ~sample.held_out)
    )


def only(outcomes: KnownOutcomes, rows: np.ndarray) -> KnownOutcomes:
    return KnownOutcomes(outcomes.bad, outcomes.maturity_weight * rows)


def _unseen_by_modeller(fresh: ComparisonSample, sample: DevelopmentSample) -> ComparisonSample:
    """Where most training outcomes are new, a change to the model was picked to suit them."""
    new = fresh.outcomes.bad.astype(bool) & (fresh.outcomes.maturity_weight > 0)
    if new[: len(sample.train)].sum() <= (1 - _LEAST_LEFT) * sample.train.bad.sum():
        return fresh
    outcomes = only(fresh.outcomes, sample.held_out)
    return replace(fresh, description=f"the holdout's {fresh.description}", outcomes=outcomes)


def _fresh(fitted: Fitted, timeline: Timeline) -> ComparisonSample:
    if (day := fitted.outcomes_through) and timeline.maturity:
        description = f"outcomes that came to light after {day}"
        return ComparisonSample(
            description, timeline.between(after=day), timeline.between(until=day)
        )
    now, days = timeline.between(), timeline.loans.frame[timeline.data.date]
    later = (days > np.datetime64(fitted.loans_through)).to_numpy()
    return ComparisonSample(
        f"loans dated after {fitted.loans_through}", only(now, later), only(now, ~later)
    )
