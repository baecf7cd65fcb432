"""Deciding in the Prefect UI: reviewing a candidate, and rolling back."""

from prefect.context import FlowRunContext
from prefect.flow_runs import suspend_flow_run
from prefect.input import RunInput
from pydantic import Field

from flows.run import model_flow, running
from scorecard.errors import InputError, RefusedError
from scorecard.store.names import stated
from scorecard.store.status import VersionStatus
from scorecard.store.workspace import Workspace
from tasks.artifacts import text
from tasks.decide import announce, approve, brief, reject, roll_back
from tasks.step import log


class Decision(RunInput):
    # Typed, not chosen from a list: a list does not open inside the dialog of Prefect's first UI.
    decision: str = Field(
        pattern=r"^\s*([Aa]pprove|[Rr]eject)\s*$",
        description="Type approve, which publishes the card, or reject.",
    )
    name: str = Field(description="Your name, for the audit log. The requester cannot approve.")
    reason: str = Field(description="Why, for the audit log.")
    override: bool = Field(False, description="Approve despite a failed gate or unnamed requester.")


@model_flow
def review(
    spec: str, version: str, card_sha256: str | None = None, store: str | None = None
) -> str:
    """Show a candidate beside the champion, and wait for someone to approve or reject it.

    Args:
        spec: The path of the model's spec.
        version: The candidate, as `scorecard versions` lists it.
        card_sha256: The checksum of the card to be reviewed. An approval binds to it.
        store: The folder or s3:// address of the store. Leave it empty for the spec's.
    """
    with running(spec, store) as (workspace, _):
        registry, question = workspace.registry, brief(workspace, version)
        shown = registry.version(version)
        # A suspended run holds no process, and resumes from the top with the last answer waiting.
        if asked := _times_asked():
            try:
                _carry_out(workspace, version, card_sha256, _ask(workspace, question, asked))
            except (InputError, RefusedError) as refusal:
                log.warning("%s", refusal)
                question = f"**Not done:** {text(refusal)}\n\n{question}"
                if registry.status(shown).decided:
                    raise
        if not (status := registry.status(shown)).decided:
            _ask(workspace, question, asked + 1)
        log.info("%s: %s", version, status.words)
        if status is VersionStatus.CHAMPION:
            announce(workspace)
        return status.as_released(shown)


@model_flow
def rollback(spec: str, version: str, by: str, reason: str, store: str | None = None) -> None:
    """Make an earlier champion the champion again.

    Args:
        spec: The path of the model's spec.
        version: The version to go back to, as `scorecard versions` lists it.
        by: Your name, for the audit log.
        reason: Why, for the audit log.
        store: The folder or s3:// address of the store. Leave it empty for the spec's.
    """
    with running(spec, store) as (workspace, _):
        roll_back(workspace.registry, version, by, reason)
        announce(workspace)


def _times_asked() -> int:
    context = FlowRunContext.get()
    return (
        len(context.flow_run.empirical_policy.pause_keys or ())
        if context and context.flow_run
        else 0
    )


def _ask(workspace: Workspace, question: str, time: int) -> Decision:
    """Suspend the run, or return the answer if this question already has one."""
    form = Decision.with_initial_data(description=question)
    seconds = workspace.spec.approval.wait_days * 24 * 3600
    return suspend_flow_run(wait_for_input=form, key=f"decision-{time}", timeout=seconds)


def _carry_out(
    workspace: Workspace, version: str, card_sha256: str | None, answer: Decision
) -> None:
    given = workspace.registry, version, stated(answer.name), answer.reason
    if answer.decision.strip().lower() == "approve":
        approve(*given, override=answer.override, card_sha256=card_sha256)
    else:
        reject(*given)
