"""Every deployment and schedule of a model, and the runner that serves them."""

import asyncio
from collections.abc import Callable
from typing import Any
from uuid import UUID

from prefect import Flow
from prefect.client.orchestration import get_client
from prefect.client.schemas.objects import State, StateType
from prefect.deployments.runner import RunnerDeployment
from prefect.exceptions import ObjectNotFound
from prefect.runner import Runner
from prefect.schedules import Cron
from prefect.states import Crashed
from prefect.types.entrypoint import EntrypointType

from flows.compare import compare
from flows.monitor import monitor
from flows.retrain import retrain
from flows.review import review, rollback
from flows.run import alert_crash
from flows.score import score
from scorecard.errors import InputError, ScorecardError
from scorecard.schema import digest
from scorecard.store.workspace import Workspace
from tasks.runs import runs_of
from tasks.step import log

_POLL_SECONDS, _RUNS_AT_ONCE = 3, 4


class _Deployment(RunnerDeployment):
    async def aapply(self, *args: Any, **kwargs: Any) -> UUID:
        """Leave an unchanged deployment alone, with its pause and the runs that it has missed."""
        try:
            async with get_client() as client:
                present = await client.read_deployment_by_name(self.full_name)
            if present.version == self.version:
                return present.id
        except ObjectNotFound:
            pass
        return await super().aapply(*args, **kwargs)


def deployments_of(workspace: Workspace) -> list[tuple[Flow[..., Any], RunnerDeployment]]:
    schedule = workspace.spec.schedule
    table: list[tuple[Any, str | None, int | None]] = [
        # flow, cron, most runs at once
        (retrain, schedule.retrain, 1),
        (monitor, schedule.monitor, 1),
        (score, None, None),
        (review, None, None),
        (rollback, None, None),
        (compare, None, 1),
    ]
    return [(flow, _deployment(workspace, flow, cron, limit)) for flow, cron, limit in table]


def serve(workspaces: list[Workspace], ready: Callable[[], None]) -> None:
    """Register the deployments and run them until told to stop."""
    # Schedules stay on while we are down, so that a missed month runs late instead of never.
    runner = Runner("scorecard", _POLL_SECONDS, limit=_RUNS_AT_ONCE, pause_on_shutdown=False)
    for workspace in workspaces:
        for flow, deployment in deployments_of(workspace):
            _mark_interrupted_runs_crashed(flow, asyncio.run(runner.aadd_deployment(deployment)))
    ready()
    asyncio.run(runner.start())


def _deployment(
    workspace: Workspace, flow: Flow[..., Any], cron: str | None, limit: int | None
) -> RunnerDeployment:
    zone = workspace.spec.schedule.timezone
    parameters = {"spec": str(workspace.path), "store": workspace.spec.store}
    content = [parameters, cron, zone, limit, flow.parameters.model_dump_json(), flow.version]
    try:
        schedules = [Cron(cron, timezone=zone)] if cron else []
    except ValueError:
        raise InputError(
            f"Prefect cannot run the schedule {cron!r} of {workspace.path}. "
            "Write it like '0 6 2 * *'."
        ) from None
    return _Deployment.from_flow(
        flow,
        name=workspace.spec.name,
        schedules=schedules,
        concurrency_limit=limit,
        parameters=parameters,
        tags=["scorecard", workspace.spec.name],
        version=digest(repr(content).encode())[:12],
        entrypoint_type=EntrypointType.MODULE_PATH,
    )


def _mark_interrupted_runs_crashed(flow: Flow[..., Any], deployment: UUID) -> None:
    """Mark the runs that were under way when the machine died, or they would stay Running."""
    with get_client(sync_client=True) as client:
        for run in runs_of(client, deployment, StateType.RUNNING, StateType.PENDING):
            crashed: State[Any] = Crashed(
                message="The runner stopped while this run was under way."
            )
            client.set_flow_run_state(run.id, crashed, force=True)
            try:
                alert_crash(flow, run, crashed)
            except ScorecardError as error:
                log.warning("%s", error)
