"""One month's loans, and the cards that are fitted on them: to test the recipe, and to publish."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np
from scipy.special import logit

from scorecard.card.card import Card
from scorecard.card.placement import Placement, place, place_typed
from scorecard.evaluation.sampling import Sampling
from scorecard.learning.adjust import refitted, rescaled, shifted
from scorecard.learning.duel import FEWEST_BADS, Duel, Ground, choose_ground, only
from scorecard.learning.level import Levelling, PdLevel, find_level
from scorecard.learning.memory import Memory, choose_memory
from scorecard.learning.recipe import Recipe
from scorecard.learning.record import Incumbent
from scorecard.learning.timeline import KnownOutcomes, Timeline
from scorecard.model import fit
from scorecard.model.details import FitDetails, ImportDetails
from scorecard.regression.logit import intercept_shift
from scorecard.spec.retraining import RetrainingSettings
from scorecard.training.rejects import Inference
from scorecard.training.split import TrainAndHoldout, hashes
from scorecard.values.inputs import require_headers


@dataclass(frozen=True, eq=False, repr=False)
class Rebuild:
    """A card fitted on every known outcome and put at the present level, and its test card."""

    card: Card
    test_card: Card
    details: FitDetails | ImportDetails
    inference: Inference | None
    level: PdLevel


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    recipe: Recipe
    sides: TrainAndHoldout
    settings: RetrainingSettings

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline(self.sides.loans, self.sides.rule.data, self.sides.rule.clock)

    @cached_property
    def drawn(self) -> np.ndarray:
        """A number in [0, 1) for each loan, for samples and halves, unrelated to the split."""
        rule = self.sides.rule
        return hashes(self.sides.loans.frame, rule.data, rule.settings.seed + 2**32)

    @cached_property
    def memory(self) -> Memory:
        return self._memory(len(self.sides.loans))

    def test_recipe(self) -> Card:
        """The card of the training rows alone. Not even its half-life has seen the holdout."""
        tuned = self.test_fit if self.recipe.model.judged else self._test_fit()
        return self.recipe.finish(tuned, strict=False).card

    @cached_property
    def test_fit(self) -> fit.Tuned:
        """It is large, and only judgement needs it again."""
        return self._test_fit()

    def bin_all(self, test_card: Card) -> tuple[fit.Binned, Inference | None]:
        """The first stage of the final fit. The test card says how risky each young survivor is."""
        chance = None
        if self.timeline.clock:
            chance = test_card.scale.pd(place_typed(test_card, self.sides.loans.frame, {}).scores)
        return self.recipe.bin(self.timeline.between(chance=chance), self.memory)

    def at_level(self, fitted: fit.Fit, inference: Inference | None, test_card: Card) -> Rebuild:
        """The final fit, moved to the level that the vintages or the spec ask for."""
        card = fitted.card
        level, shift = self.level_of(card, inferred=inference is not None)
        if abs(shift) * card.scale.factor >= 0.5:  # a whole point, once rounded
            card = shifted(card, shift, self.recipe.scale.grades, fitted.details.scaling == "range")
        if self.recipe.model.judged:
            test_card = self.recipe.stand_in(self.test_fit, card)
        return Rebuild(card, rescaled(test_card, card), fitted.details, inference, level)

    def level_of(self, card: Card, inferred: bool) -> tuple[PdLevel, float]:
        """The level, and the shift in the log-odds of bad that would put the card there."""
        loans, model = self.sides.loans, self.recipe.model
        placed = place(card, loans.frame)
        levelling = Levelling.of(card, placed, self.timeline)
        # Over-sampling and inferred outcomes leave a card's PDs off the file's bad rate on purpose.
        weight = self.recipe.weights(self.timeline.between(), self.memory) * ~placed.refused
        on_purpose = -intercept_shift(logit(card.scale.pd(placed.scores)), loans.bad, weight)
        level = find_level(levelling.moved(-on_purpose), self.timeline, self.memory, self.settings)
        shift = levelling.shift_to(level.bad_rate, levelling.within(level))
        if rate := self.settings.long_run_bad_rate:
            shift = levelling.shift_to(rate, levelling.tally["weight"])
            level = level.model_copy(update={"basis": "long run"})
        elif rate := model.portfolio_bad_rate:
            shift -= Sampling(level.bad_rate, rate).shift
            level = level.model_copy(update={"basis": "portfolio"})
        elif inferred:
            shift += on_purpose
        return level, shift

    def fight(self, incumbent: Incumbent, rebuild: Rebuild) -> Duel | None:
        """None where too few outcomes are new to both."""
        frame = self.sides.loans.frame
        champion = place(incumbent.card, frame, "the new data")
        if (ground := choose_ground(incumbent, self.sides, self.timeline)) is None:
            return None
        # A refit sees booked loans only, and so would undo reject inference.
        rows, may_refit = ground.outcomes.credit > 0, not (incumbent.changed or rebuild.inference)
        scores = {"champion": _scores(champion), "rebuild": self.stand_ins(ground, rebuild)}
        if ground.earlier is None:
            scores["champion"] = self._standing_in(incumbent.test_card, champion, rows)
            if may_refit:
                scores["refit"] = self._standing_in(self.refit_test_card(incumbent), champion, rows)
        elif may_refit:
            scores["refit"] = np.full(len(rows), np.nan)
            for half, outcomes in ground.halves(self.timeline.between(), self.drawn):
                card = self.refit(incumbent.card, outcomes, champion)
                scores["refit"][half] = self._standing_in(card, champion, half)[half]
        return Duel.of(ground, self.timeline, self.memory, scores)

    def fight_as_it_is(self, incumbent: Incumbent, card: Card, after: date | None) -> Duel | None:
        """For an imported card, which has no stand-in. It was fitted on no loan `after` that."""
        frame = self.sides.loans.frame
        champion = place(incumbent.card, frame, "the new data")
        if (ground := choose_ground(incumbent, self.sides, self.timeline)) is None:
            return None
        if after:
            later = (frame[self.timeline.data.date] > np.datetime64(after)).to_numpy()
            ground = replace(ground, outcomes=only(ground.outcomes, later))
        scores = {"champion": _scores(champion), "rebuild": _scores(place(card, frame))}
        if ground.earlier is None:
            rows = ground.outcomes.credit > 0
            scores["champion"] = self._standing_in(incumbent.test_card, champion, rows)
        enough = ground.bads >= FEWEST_BADS
        return Duel.of(ground, self.timeline, self.memory, scores) if enough else None

    def stand_ins(self, ground: Ground, rebuild: Rebuild, champion_cuts: bool = True) -> np.ndarray:
        """The scores, on the ground, of cards made like `rebuild` without the outcomes there."""
        published = place_typed(rebuild.card, self.sides.loans.frame, {})
        if ground.earlier is None:
            return self._standing_in(rebuild.test_card, published, ground.outcomes.credit > 0)
        scores = np.full(len(self.sides.loans), np.nan)
        for half, outcomes in ground.halves(self.timeline.between(), self.drawn):
            tuned = self._tuned(outcomes, self.memory, champion_cuts)
            card = self.recipe.stand_in(tuned, rebuild.card)
            scores[half] = self._standing_in(card, published, half)[half]
        return scores

    def refit(self, card: Card, outcomes: KnownOutcomes, placed: Placement | None = None) -> Card:
        placed = placed or place(card, self.sides.loans.frame)
        weight = self.recipe.weights(outcomes, self.memory)
        return refitted(card, placed, outcomes.bad, weight, self.drawn)

    def refit_test_card(self, incumbent: Incumbent) -> Card:
        held = incumbent.fitted.held_out.among(self.sides.loans.frame, self.timeline.data)
        outcomes = only(self.timeline.between(), ~held)
        weight = self.recipe.weights(outcomes, self.memory)
        usable = incumbent.has_test_card_for(self.sides.loans.frame)
        if not (usable and np.bincount(outcomes.bad, weight, 2).all()):
            return incumbent.test_card
        return self.refit(incumbent.test_card, outcomes)

    def _standing_in(self, card: Card, original: Placement, rows: np.ndarray) -> np.ndarray:
        """The card's scores on `rows`, moved to the original's mean so that its cut-off applies."""
        scores = np.full(len(rows), np.nan)
        if rows.any():
            read = self.sides.loans.frame[
                [
                    *require_headers(
                        [e.name for e in card.inputs], self.sides.loans.frame, "the new data"
                    ).values()
                ]
            ]
            placed = place(card, read[rows])
            scores[rows] = _scores(placed) + round((original.scores[rows] - placed.scores).mean())
        return scores.clip(card.scale.lowest, card.scale.highest)

    def _test_fit(self) -> fit.Tuned:
        rows = len(self.sides.train)
        outcomes = only(self.timeline.between(), np.arange(len(self.sides.loans)) < rows)
        return self._tuned(outcomes, self._memory(rows), champion_cuts=False)

    def _tuned(self, outcomes: KnownOutcomes, memory: Memory, champion_cuts: bool) -> fit.Tuned:
        binned, _ = self.recipe.bin(outcomes, memory, champion_cuts)
        return fit.tune(fit.select(binned))

    def _memory(self, rows: int) -> Memory:
        if self.timeline.data.date is None:
            return Memory()
        timeline = self.timeline.take(slice(rows))
        return choose_memory(timeline, self.recipe.classes, self.drawn[:rows], self.settings)


def _scores(placed: Placement) -> np.ndarray:
    return np.where(placed.refused, np.nan, placed.scores)
