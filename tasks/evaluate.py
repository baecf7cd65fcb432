"""Choosing the smallest change that pays, measuring that card, and running the gates."""

from scorecard.challenger import candidate
from scorecard.challenger.counts import Census, Counts
from scorecard.challenger.plan import Plan
from scorecard.evaluation.population import Population, approval_rate
from scorecard.learning import choice
from scorecard.learning.study import Rebuild, Study
from scorecard.training.split import TrainAndHoldout
from tasks.step import log, step

evaluate = step(candidate.evaluate)


@step
def choose(
    plan: Plan, study: Study, rebuild: Rebuild, applicants: Population | None
) -> choice.Choice:
    """`applicants` are on the champion's bins."""
    cutoff, gap = plan.spec.cutoff, 0.0
    if plan.champion:
        log.info(f"Testing against the champion, {plan.compared_with}")
        if applicants and cutoff.chosen == "approval_rate" and cutoff.approval_rate:
            rate = approval_rate(plan.champion, applicants.scores)
            gap = 0.0 if rate is None else rate - cutoff.approval_rate
    return choice.choose(study, rebuild, plan.incumbent, plan.spec.gates, gap)


@step
def count(census: Census, sides: TrainAndHoldout) -> Counts:
    return census.count(sides)
