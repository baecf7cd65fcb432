"""From usable loans to a card."""

import pandas as pd

from scorecard.analysis.rejects import with_declined
from scorecard.card.card import Card
from scorecard.model import fit
from scorecard.model.details import FitDetails
from scorecard.training.design import Design, complete_card, design_of
from scorecard.training.intake import Intake
from scorecard.training.plan import Plan
from scorecard.training.split import Sides, divide, plan_split, require_both_classes
from tasks.step import log, step


@step
def split(plan: Plan, intake: Intake, borrowers: pd.DataFrame | None = None) -> Sides:
    sides = divide(intake, plan_split(intake, plan.spec, borrowers))
    require_both_classes(sides)
    log.info(f"Held out {len(sides.holdout):,} rows ({sides.rule.description})")
    return sides


@step
def prepare(plan: Plan, intake: Intake, sides: Sides) -> Design:
    design = design_of(sides.train, intake.inputs, plan.spec)
    design = with_declined(design, sides, plan.spec, plan.as_of)
    if added := design.inference:
        log.info(f"Added {added.used:,} declined applications, {added.bad_rate:.1%} inferred bad")
    return design


@step
def bin_columns(plan: Plan, design: Design) -> fit.Binned:
    log.info(f"Binning {design.X.shape[1]} columns on {len(design.X):,} training rows")
    return fit.bin_columns(
        design.X,
        design.y,
        plan.spec.model,
        weight=design.weight,
        vintage=design.vintage,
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
def scale(plan: Plan, design: Design, tuned: fit.Tuned) -> tuple[Card, FitDetails]:
    fitted = fit.to_card(tuned, plan.spec.scale)
    log.info(f"Scaled {len(fitted.card.characteristics)} characteristics to points")
    return complete_card(fitted.card, design, plan.spec), fitted.details
