"""Links to runs in the Prefect UI, through its public address."""

from uuid import UUID

from prefect.context import FlowRunContext, TaskRunContext
from prefect.settings import get_current_settings


def run_link(run: UUID | None = None) -> str | None:
    """The link to `run`, or to the run under way. None on a temporary server, which has no UI."""
    if run is None and (task := TaskRunContext.get()):
        run = task.task_run.flow_run_id
    if run is None and (flow := FlowRunContext.get()) and flow.flow_run:
        run = flow.flow_run.id
    address = get_current_settings().ui_url
    return f"{address.rstrip('/')}/runs/flow-run/{run}" if address and run else None
