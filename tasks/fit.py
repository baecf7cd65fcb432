"""From usable loans to a card: the recipe's test, and then the final fit."""

import pandas as pd

from scorecard.card.card import Card
from scorecard.fitting import fit
from scorecard.retraining.development import ModelDevelopment, Rebuild
from scorecard.retraining.pipeline import FittingPipeline
from scorecard.retraining.plan import Plan
from scorecard.samples.rejects import Inference
from scorecard.samples.split import DevelopmentSample, divide, plan_split, require_both_classes
from scorecard.samples.validation import ValidatedLoans
from tasks.step import log, step


@step
def split(
    plan: Plan, validated: ValidatedLoans, borrowers: pd.DataFrame | None = None
) -> DevelopmentSample:
    rule = plan_split(validated, plan.spec.data, plan.spec.split, plan.as_of, borrowers)
    sample = divide(validated, rule)
    require_both_classes(sample)
    log.info(f"Held out {len(sample.holdout):,} rows ({sample.rule.description})")
    return sample


@step
def prepare(plan: Plan, validated: ValidatedLoans, sample: DevelopmentSample) -> ModelDevelopment:
    pipeline = FittingPipeline.of(
        plan.spec, sample.loans, validated.inputs, plan.champion_card, plan.as_of
    )
    if pipeline.declined:
        log.info(f"Added {len(pipeline.declined.X):,} declined applications")
    return ModelDevelopment(pipeline, sample, plan.spec.retraining)


@step
def fit_holdout_model(development: ModelDevelopment) -> Card:
    log.info(f"Testing the recipe: fitting on {len(development.sample.train):,} training rows")
    return development.fit_holdout_model()


@step
def bin_columns(
    development: ModelDevelopment, holdout_model: Card
) -> tuple[fit.Binned, Inference | None]:
    half_life = development.recency.half_life
    fading = f", with a half-life of {half_life:g} months" if half_life else ""
    log.info(f"Final fit: binning all {len(development.sample.loans):,} loans{fading}")
    return development.bin_all(holdout_model)


@step
def select(binned: fit.Binned) -> fit.Selected:
    log.info("Selecting characteristics")
    return fit.select(binned)


@step
def tune(selected: fit.Selected) -> fit.Tuned:
    log.info("Tuning and fitting the regression")
    return fit.tune(selected)


@step
def scale(
    development: ModelDevelopment,
    tuned: fit.Tuned,
    inference: Inference | None,
    holdout_model: Card,
) -> Rebuild:
    rebuild = development.at_level(development.pipeline.finish(tuned), inference, holdout_model)
    log.info(f"Scaled {len(rebuild.card.characteristics)} characteristics to points")
    return rebuild
