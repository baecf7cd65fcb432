"""Reading a lender's card beside the loans, and comparing its scores with the old system's."""

from pathlib import Path

from scorecard.evaluation.challenger import Challenger
from scorecard.exchange.importing.agreement import save_differences
from scorecard.exchange.importing.challenger import Request, import_challenger
from scorecard.retraining.plan import Plan
from scorecard.samples.split import DevelopmentSample
from scorecard.store.workspace import Workspace
from tasks.step import log, step


@step
def read_card(
    workspace: Workspace, plan: Plan, sample: DevelopmentSample, request: Request
) -> tuple[Challenger, Path | None]:
    """The challenger, and the local file of any rows that differ from the old system's scores."""
    challenger, differences = import_challenger(plan, sample, request)
    assert challenger.imported
    details, count = challenger.imported.details, len(challenger.card.characteristics)
    log.info(
        f"Read {request.file.name} as {details.kind}: {count} characteristics, and a PD that is "
        f"{details.scaling}"
    )
    if differences is None or differences.empty:
        return challenger, None
    path = workspace.local_folder / f"differences-{plan.as_of}-{plan.spec_fingerprint[:8]}.csv"
    save_differences(differences, path)
    return challenger, path
