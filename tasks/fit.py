"""From usable loans to a card: the holdout model, and then the final fit."""

import pandas as pd

from scorecard.card.card import Card
from scorecard.evaluation.challenger import Challenger
from scorecard.fitting import fit
from scorecard.retraining.development import ModelDevelopment
from scorecard.retraining.plan import Plan
from scorecard.samples.rejects import Inference
from scorecard.samples.split import DevelopmentSample, development_sample
from scorecard.samples.validation import ValidatedLoans
from tasks.step import log, step


@step
def split(
    plan: Plan, validated: ValidatedLoans, borrowers: pd.DataFrame | None = None
) -> DevelopmentSample:
    sample = development_sample(validated, plan.spec, plan.as_of, borrowers)
    log.info(f"Held out {len(sample.holdout):,} rows ({sample.rule.description})")
    return sample


@step
def prepare(plan: Plan, sample: DevelopmentSample) -> ModelDevelopment:
    development = ModelDevelopment.of(plan, sample)
    if declined := development.pipeline.declined:
        log.info(f"Added {len(declined.X):,} declined applications")
    return development


@step
def fit_holdout_model(development: ModelDevelopment) -> Card:
    log.info(f"Fitting the holdout model on {len(development.sample.train):,} training rows")
    return development.fit_holdout_model()


@step
def bin_columns(
    development: ModelDevelopment, holdout_model: Card
) -> tuple[fit.Binned, Inference | None]:
    half_life = development.recency.half_life
    weighting = f", with a half-life of {half_life:g} months" if half_life else ""
    log.info(f"Final fit: binning all {len(development.sample.loans):,} loans{weighting}")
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
) -> Challenger:
    rebuilt = development.calibrated(development.pipeline.finish(tuned), inference, holdout_model)
    log.info(f"Scaled {len(rebuilt.card.characteristics)} characteristics to points")
    return rebuilt
