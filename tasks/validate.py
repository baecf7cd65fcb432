"""Validating the loans, and stopping on a broken file."""

from scorecard.data.loans.load import Loans
from scorecard.retraining.plan import Plan
from scorecard.samples.validation import (
    ValidatedLoans,
    require_fresh,
    require_valid,
    save_set_aside,
)
from scorecard.store.workspace import Workspace
from tasks.artifacts import show_validation
from tasks.step import log, step


@step
def validate(plan: Plan, loans: Loans) -> ValidatedLoans:
    from expectations.validate import validate_loans  # seconds to import, so only when needed

    return validate_loans(loans, plan.spec, plan.as_of)


@step
def admit(workspace: Workspace, plan: Plan, validated: ValidatedLoans) -> None:
    show_validation(plan.spec.name, validated)
    require_fresh(validated, plan.spec.validation, plan.as_of)
    set_aside = save_set_aside(validated, workspace.local_folder, plan.as_of)
    require_valid(validated, plan.spec.validation, set_aside)
    rows = validated.accounting
    log.info(
        f"Validated: {rows.used:,} rows usable ({rows.bads / rows.used:.1%} bad so far), "
        f"{rows.set_aside:,} set aside, {sum(rows.left_out.values()):,} left out by rule"
    )
    if set_aside:
        log.warning("  Reasons for the rows set aside: %s", set_aside)
