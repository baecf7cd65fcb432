"""Choosing the smallest change that pays, measuring that card, and running the gates."""

from scorecard.evaluation.counts import AggregationPlan, Counts
from scorecard.evaluation.population import Population, approval_rate
from scorecard.retraining import candidate, choice
from scorecard.retraining.development import ModelDevelopment, Rebuild
from scorecard.retraining.plan import Plan
from scorecard.samples.split import DevelopmentSample
from tasks.step import log, step

evaluate = step(candidate.evaluate)


@step
def choose(
    plan: Plan, development: ModelDevelopment, rebuild: Rebuild, applicants: Population | None
) -> choice.Choice:
    """`applicants` are on the champion's bins."""
    cutoff, gap = plan.spec.cutoff, 0.0
    if plan.champion_card:
        log.info(f"Testing against the champion, {plan.compared_with}")
        if applicants and cutoff.chosen == "approval_rate" and cutoff.approval_rate:
            rate = approval_rate(plan.champion_card, applicants.scores)
            gap = 0.0 if rate is None else rate - cutoff.approval_rate
    return choice.choose(development, rebuild, plan.champion, plan.spec.gates, gap)


@step
def count(aggregation: AggregationPlan, sample: DevelopmentSample) -> Counts:
    return aggregation.count(sample)
