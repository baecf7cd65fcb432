"""A retrain's extract, examined beside those that the model's store has accepted."""

from collections.abc import Collection, Iterator

from scorecard.data.preparation.steps import sources
from scorecard.evaluation.challenger import Challenger
from scorecard.evaluation.recommendation import Check
from scorecard.extracts.evidence import DATA
from scorecard.extracts.examine import examine
from scorecard.extracts.summary import ExtractSummary
from scorecard.retraining.plan import Plan
from scorecard.samples.validation import ValidatedLoans
from scorecard.store.extracts import ExtractHistory
from scorecard.store.workspace import registry_of

_MEDIUM_IV = 0.1


def reconcile(
    plan: Plan, validated: ValidatedLoans, scored: Collection[str], pd_ratio: float = 1
) -> ExtractSummary:
    history = ExtractHistory(registry_of(plan.spec))
    return examine(validated.extract, plan.spec, plan.as_of, "loans", scored, history, pd_ratio)


def scored_columns(challenger: Challenger) -> set[str]:
    """The inputs of either card, and strong columns that a break may have kept off them."""
    cards = [challenger.card, *([challenger.champion.card] if challenger.champion else [])]
    strong = (each.name for each in challenger.details.columns if each.iv >= _MEDIUM_IV)
    behind = {root for name in strong for root in sources(name, challenger.training.steps)}
    return behind | {each.name for card in cards for each in card.inputs}


def as_checks(extract: ExtractSummary) -> Iterator[Check]:
    names = {each.code: each.name for each in DATA}
    for each in extract.problems:
        yield Check(
            code=each.code,
            name=names[each.code],
            severity="caution",
            message=f"{each.text}.",
            figures={"subject": each.subject} | each.figures,
            about="data",
        )
