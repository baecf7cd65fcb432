"""From usable loans to a card: the recipe's test, and then the final fit."""

import pandas as pd

from scorecard.card.card import Card
from scorecard.challenger.plan import Plan
from scorecard.learning.recipe import Recipe
from scorecard.learning.study import Rebuild, Study
from scorecard.model import fit
from scorecard.training.rejects import Inference
from scorecard.training.split import TrainAndHoldout, divide, plan_split, require_both_classes
from scorecard.validation.validated import ValidatedLoans
from tasks.step import log, step


@step
def split(
    plan: Plan, validated: ValidatedLoans, borrowers: pd.DataFrame | None = None
) -> TrainAndHoldout:
    rule = plan_split(validated, plan.spec.data, plan.spec.split, plan.as_of, borrowers)
    sides = divide(validated, rule)
    require_both_classes(sides)
    log.info(f"Held out {len(sides.holdout):,} rows ({sides.rule.description})")
    return sides


@step
def prepare(plan: Plan, validated: ValidatedLoans, sides: TrainAndHoldout) -> Study:
    recipe = Recipe.of(plan.spec, sides.loans, validated.inputs, plan.champion, plan.as_of)
    if recipe.declined:
        log.info(f"Added {len(recipe.declined.X):,} declined applications")
    return Study(recipe, sides, plan.spec.retraining)


@step
def try_recipe(study: Study) -> Card:
    log.info(f"Testing the recipe: fitting on {len(study.sides.train):,} training rows")
    return study.test_recipe()


@step
def bin_columns(study: Study, test_card: Card) -> tuple[fit.Binned, Inference | None]:
    half_life = study.memory.half_life
    fading = f", with a half-life of {half_life:g} months" if half_life else ""
    log.info(f"Final fit: binning all {len(study.sides.loans):,} loans{fading}")
    return study.bin_all(test_card)


@step
def select(binned: fit.Binned) -> fit.Selected:
    log.info("Selecting characteristics")
    return fit.select(binned)


@step
def tune(selected: fit.Selected) -> fit.Tuned:
    log.info("Tuning and fitting the regression")
    return fit.tune(selected)


@step
def scale(study: Study, tuned: fit.Tuned, inference: Inference | None, test_card: Card) -> Rebuild:
    rebuild = study.at_level(study.recipe.finish(tuned), inference, test_card)
    log.info(f"Scaled {len(rebuild.card.characteristics)} characteristics to points")
    return rebuild
