"""Reading a lender's card beside the loans, and comparing its scores with the old system's."""

from pathlib import Path

from scorecard.challenger.plan import Plan
from scorecard.importing.agreement import prove
from scorecard.importing.candidate import Adoption, Request, adopt
from scorecard.registry.records import Gate
from scorecard.training.split import TrainAndHoldout
from scorecard.validation.validated import ValidatedLoans
from scorecard.workspace import Workspace
from tasks.step import log, step


@step
def adopt_card(
    plan: Plan, validated: ValidatedLoans, sides: TrainAndHoldout, request: Request
) -> Adoption:
    adoption = adopt(plan, validated, sides, request)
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
