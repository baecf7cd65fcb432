"""Choosing the challenger, measuring it, and running its checks."""

from scorecard.evaluation import evaluate as evaluation
from scorecard.evaluation.challenger import Challenger
from scorecard.evaluation.counts import AggregationPlan, Counts
from scorecard.evaluation.population import Population
from scorecard.retraining import choice
from scorecard.retraining.candidate import Candidate
from scorecard.retraining.development import ModelDevelopment
from scorecard.retraining.plan import Plan
from scorecard.samples.split import DevelopmentSample
from tasks.step import log, step


@step
def choose(
    development: ModelDevelopment, rebuilt: Challenger, applicants: Population | None
) -> Challenger:
    if champion := development.plan.compared_with:
        log.info(f"Testing against the champion, {champion}")
    return choice.choose(development, rebuilt, applicants)


@step
def count(aggregation: AggregationPlan, sample: DevelopmentSample) -> Counts:
    return aggregation.count(sample)


@step
def evaluate(
    plan: Plan, challenger: Challenger, counts: Counts, applicants: Population | None
) -> Candidate:
    return Candidate.of(plan, evaluation.evaluate(challenger, counts, applicants))
