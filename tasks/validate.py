"""Validating the loans, and stopping on a broken file."""

from scorecard.data.loans import Loans
from scorecard.training.intake import Intake
from scorecard.training.plan import Plan
from scorecard.training.verdict import require_fresh, require_valid, save_set_aside
from scorecard.workspace import Workspace
from tasks.artifacts import show_validation
from tasks.step import log, step


@step
def validate(plan: Plan, loans: Loans) -> Intake:
    from expectations.validate import validate_loans  # seconds to import, so only when needed

    return validate_loans(loans, plan.spec, plan.as_of)


@step
def admit(workspace: Workspace, plan: Plan, intake: Intake) -> None:
    show_validation(plan.spec.name, intake)
    require_fresh(intake, plan.spec.validation, plan.as_of)
    set_aside = save_set_aside(intake, workspace, plan.as_of)
    require_valid(intake, plan.spec.validation, set_aside)
    rows = intake.accounting
    log.info(
        f"Validated: {rows.used:,} rows usable ({rows.bads / rows.used:.1%} bad), "
        f"{rows.set_aside:,} set aside, {sum(rows.left_out.values()):,} left out by rule"
    )
    if set_aside:
        log.warning("  Reasons for the rows set aside: %s", set_aside)
