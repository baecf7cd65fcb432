"""From usable loans to a card."""

import pandas as pd

from scorecard.card.card import Card
from scorecard.challenger.plan import Plan
from scorecard.model import fit
from scorecard.model.details import FitDetails
from scorecard.training.rejects import with_declined
from scorecard.training.split import TrainAndHoldout, divide, plan_split, require_both_classes
from scorecard.training.training_set import TrainingSet, complete_card, training_set
from scorecard.validation.validated import ValidatedLoans
from tasks.step import log, step


@step
def split(
    plan: Plan, validated: ValidatedLoans, borrowers: pd.DataFrame | None = None
) -> TrainAndHoldout:
    sides = divide(validated, plan_split(validated, plan.spec.data, plan.spec.split, borrowers))
    require_both_classes(sides)
    log.info(f"Held out {len(sides.holdout):,} rows ({sides.rule.description})")
    return sides


@step
def prepare(plan: Plan, validated: ValidatedLoans, sides: TrainAndHoldout) -> TrainingSet:
    training = training_set(sides.train, validated.inputs, plan.spec)
    training = with_declined(training, sides, plan.spec, plan.as_of)
    if added := training.inference:
        log.info(f"Added {added.used:,} declined applications, {added.bad_rate:.1%} inferred bad")
    return training


@step
def bin_columns(plan: Plan, training: TrainingSet) -> fit.Binned:
    log.info(f"Binning {training.X.shape[1]} columns on {len(training.X):,} training rows")
    return fit.bin_columns(
        training.X,
        training.y,
        plan.spec.model,
        weight=training.weight,
        vintage=training.vintage,
        champion=plan.champion,
    )


@step
def select(binned: fit.Binned) -> fit.Selected:
    log.info("Selecting characteristics")
    return fit.select(binned)


@step
def tune(selected: fit.Selected) -> fit.Tuned:
    log.info("Tuning and fitting the regression")
    return fit.tune(selected)


@step
def scale(plan: Plan, training: TrainingSet, tuned: fit.Tuned) -> tuple[Card, FitDetails]:
    fitted = fit.to_card(tuned, plan.spec.scale)
    log.info(f"Scaled {len(fitted.card.characteristics)} characteristics to points")
    return complete_card(fitted.card, training, plan.spec.reasons), fitted.details
