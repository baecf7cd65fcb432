"""Reading a lender's card beside the loans, and comparing its scores with the old system's."""

from pathlib import Path

from scorecard.exchange.importing.agreement import prove
from scorecard.exchange.importing.challenger import Adoption, Request, adopt
from scorecard.retraining.plan import Plan
from scorecard.samples.split import DevelopmentSample
from scorecard.samples.validation import ValidatedLoans
from scorecard.store.records import Gate
from scorecard.store.workspace import Workspace
from tasks.step import log, step


@step
def adopt_card(
    plan: Plan, validated: ValidatedLoans, sample: DevelopmentSample, request: Request
) -> Adoption:
    adoption = adopt(plan, validated, sample, request)
    log.info(
        f"Read {request.file.name} as {adoption.details.kind}: "
        f"{len(adoption.choice.card.characteristics)} characteristics, and a PD that is "
        f"{adoption.details.scaling}"
    )
    return adoption


@step
def prove_agreement(
    workspace: Workspace, plan: Plan, adoption: Adoption
) -> tuple[Gate | None, Path | None]:
    """The verdict, and the local file of any rows that differ."""
    if (column := adoption.request.old_scores) is None:
        return None, None
    found = prove(adoption.choice.card, plan.spec.data, plan.as_of, column, adoption.lender.rounded)
    name = f"differences-{plan.as_of}-{plan.spec_fingerprint[:8]}.csv"
    return found.gate, found.save(workspace.local_folder / name)
