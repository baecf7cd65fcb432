"""Champion against challenger, on outcomes that neither was fitted on.

A published card has seen every outcome of its day, so no holdout is left to test it on. Either the
champion is judged on what has come to light since, beside stand-ins for the challenger that each
skipped half of that. Or each card's test card stands in for it, on the loans held out from both.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from scorecard.card.scale import Scale
from scorecard.evaluation.metrics import Performance, ScoreTally, auc_difference, measure
from scorecard.learning.memory import Memory
from scorecard.learning.record import Fitted, Incumbent
from scorecard.learning.timeline import KnownOutcomes, Timeline
from scorecard.schema import Schema
from scorecard.training.split import TrainAndHoldout

FEWEST_BADS = 10
_LEAST_LEFT = 0.25  # of the training bads, for a modeller to choose a model by


class Gain(Schema):
    """In AUC over the champion, with its paired standard error (DeLong)."""

    auc: float
    error: float


class DuelResult(Schema):
    ground: str
    """Which outcomes it was fought on."""
    rows: int
    bads: int
    champion: Performance
    challenger: Performance
    rebuild: Gain
    refit: Gain | None


@dataclass(frozen=True)
class Ground:
    """The outcomes that a duel is fought on, and what a stand-in may know of the same loans."""

    description: str
    outcomes: KnownOutcomes
    earlier: KnownOutcomes | None
    """None where test cards stand in, and nothing is to be fitted."""

    @property
    def bads(self) -> int:
        return int(self.outcomes.bad[self.outcomes.credit > 0].sum())

    def halves(
        self, now: KnownOutcomes, drawn: np.ndarray
    ) -> Iterator[tuple[np.ndarray, KnownOutcomes]]:
        """Each half of the loans, and all that is known but for that half's part in the duel."""
        earlier = self.earlier or now
        heads = drawn * 2**20 % 1 < 0.5  # late digits, as the first ones choose samples
        for half in (heads, ~heads):
            rows = half & (self.outcomes.credit > 0)
            yield (
                rows,
                KnownOutcomes(
                    np.where(rows, earlier.bad, now.bad), np.where(rows, earlier.credit, now.credit)
                ),
            )


@dataclass(frozen=True)
class Duel:
    ground: Ground
    tally: ScoreTally
    """By the score of each: `champion`, `rebuild` and perhaps `refit`."""
    rows: int

    @classmethod
    def of(
        cls, ground: Ground, timeline: Timeline, memory: Memory, scores: dict[str, np.ndarray]
    ) -> Self | None:
        """A score is NaN where its card refuses the row. Recent loans count as in the fit."""
        loans, outcomes = timeline.loans, ground.outcomes
        share = outcomes.credit * memory.weights(timeline.vintage)
        rows = (share > 0) & np.isfinite([*scores.values()]).all(0)
        if np.bincount(outcomes.bad[rows], minlength=2).min() < 2:
            return None
        share = share / np.average(
            memory.weights(timeline.vintage)[rows], weights=outcomes.credit[rows]
        )
        weight, unit = ((each * share)[rows] for each in (loans.stands_for, loans.unit))
        whole = {name: each[rows].astype(np.int16) for name, each in scores.items()}
        return cls(
            ground, ScoreTally.of(outcomes.bad[rows], weight, unit, **whole), int(rows.sum())
        )

    def gain(self, name: str, over: str = "champion") -> Gain:
        change, error = auc_difference(self.tally.scored(name), self.tally.scored(over))
        return Gain(auc=change, error=error)

    def result(self, champion: Scale, challenger: Scale, name: str) -> DuelResult:
        return DuelResult(
            ground=self.ground.description,
            rows=self.rows,
            bads=self.ground.bads,
            champion=measure(self.tally.scored("champion"), champion),
            challenger=measure(self.tally.scored(name), challenger),
            rebuild=self.gain("rebuild"),
            refit=self.gain("refit") if "refit" in self.tally.table else None,
        )


def choose_ground(
    incumbent: Incumbent, sides: TrainAndHoldout, timeline: Timeline
) -> Ground | None:
    """None where too few outcomes are new to both cards."""
    fitted, data, now = incumbent.fitted, timeline.data, timeline.between()
    both = sides.held_out & fitted.held_out.among(sides.loans.frame, data)
    both &= incumbent.has_test_card_for(sides.loans.frame)
    held = "the loans held out from both test cards"
    if fitted.unknown:  # it can only flatter the champion, so a win against it still counts
        held = "the holdout, which the imported champion may have been fitted on"
    grounds = [Ground(held, only(now, both), None)]
    if data.date and fitted.loans_through:
        # Test cards differ by their recipe and their years. Only the first says anything of today.
        telling = incumbent.changed or fitted.unknown
        fresh = _fresh(fitted, timeline)
        if "model" in incumbent.changed:
            fresh = _unseen_by_modeller(fresh, sides)
        grounds = [fresh, *(grounds if telling else ())]
    best = max(grounds, key=lambda ground: ground.bads)
    return best if best.bads >= FEWEST_BADS else None


def holdout_ground(sides: TrainAndHoldout, timeline: Timeline) -> Ground:
    """For a second look at a recipe, with stand-ins that know the holdout's months."""
    now = timeline.between()
    return Ground("the holdout's months", only(now, sides.held_out), only(now, ~sides.held_out))


def only(outcomes: KnownOutcomes, rows: np.ndarray) -> KnownOutcomes:
    return KnownOutcomes(outcomes.bad, outcomes.credit * rows)


def _unseen_by_modeller(fresh: Ground, sides: TrainAndHoldout) -> Ground:
    """Where most training outcomes are new, a change to the model was picked to suit them."""
    new = fresh.outcomes.bad.astype(bool) & (fresh.outcomes.credit > 0)
    if new[: len(sides.train)].sum() <= (1 - _LEAST_LEFT) * sides.train.bad.sum():
        return fresh
    outcomes = only(fresh.outcomes, sides.held_out)
    return replace(fresh, description=f"the holdout's {fresh.description}", outcomes=outcomes)


def _fresh(fitted: Fitted, timeline: Timeline) -> Ground:
    if (day := fitted.outcomes_through) and timeline.clock:
        description = f"outcomes that came to light after {day}"
        return Ground(description, timeline.between(after=day), timeline.between(until=day))
    now, days = timeline.between(), timeline.loans.frame[timeline.data.date]
    later = (days > np.datetime64(fitted.loans_through)).to_numpy()
    return Ground(f"loans dated after {fitted.loans_through}", only(now, later), only(now, ~later))
