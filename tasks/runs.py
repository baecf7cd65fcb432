"""Starting and closing runs of a model's other deployments."""

from datetime import UTC, datetime, timedelta
from typing import Any
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient, get_client
from prefect.client.schemas import filters
from prefect.client.schemas.objects import FlowRun, StateType
from prefect.exceptions import ObjectNotFound
from prefect.states import Completed

from scorecard.registry.decisions import UNDECIDED
from scorecard.registry.records import Version
from scorecard.registry.registry import CARD
from scorecard.workspace import Workspace
from tasks.step import log, step

_ON_ALERT = "monitoring alert"


def flow_name(verb: str) -> str:
    return f"scorecard-{verb}"


@step
def open_review(workspace: Workspace, version: Version) -> None:
    """Open the version's one review run, if `scorecard up` has registered the deployment."""
    with get_client(sync_client=True) as client:
        if deployment := _deployment(client, "review", workspace):
            given = {"version": version.name, "card_sha256": version.checksums[CARD]}
            key = f"{workspace.registry.location(version, CARD)} {deployment}"
            client.create_flow_run_from_deployment(
                deployment, parameters=_place(workspace) | given, idempotency_key=key
            )


@step
def close_settled_reviews(workspace: Workspace) -> None:
    """End the waiting reviews of versions that were decided on the command line."""
    registry = workspace.registry
    with get_client(sync_client=True) as client:
        deployment = _deployment(client, "review", workspace)
        for run in runs_of(client, deployment, StateType.PAUSED) if deployment else []:
            if run.parameters.get("store") == workspace.spec.store:
                status = registry.status(registry.version(run.parameters["version"]))
                if status not in UNDECIDED:
                    message = f"The version is {status}."
                    client.set_flow_run_state(run.id, Completed(message=message), force=True)


@step
def start_retrain(workspace: Workspace, finding: str) -> None:
    """Start one retrain for a finding, outside the cool-down. It cannot publish."""
    since = datetime.now(UTC) - timedelta(days=workspace.spec.monitoring.cooldown_days)
    with get_client(sync_client=True) as client:
        if (deployment := _deployment(client, "retrain", workspace)) is None:
            log.warning("monitoring.retrain_on_alert needs the deployments of `scorecard up`.")
        elif client.read_flow_runs(
            deployment_filter=filters.DeploymentFilter(id={"any_": [deployment]}),
            flow_run_filter=filters.FlowRunFilter(
                tags={"all_": [_ON_ALERT]}, expected_start_time={"after_": since}
            ),
            limit=1,
        ):
            log.info("No retrain was started: an alert started one within the cool-down.")
        else:
            client.create_flow_run_from_deployment(
                deployment,
                parameters=_place(workspace) | {"requested_by": _ON_ALERT, "may_publish": False},
                tags=[_ON_ALERT],
                idempotency_key=f"{deployment} {finding}",
            )
            log.info("Started a retrain.")


def runs_of(client: SyncPrefectClient, deployment: UUID, *states: StateType) -> list[FlowRun]:
    return client.read_flow_runs(
        deployment_filter=filters.DeploymentFilter(id={"any_": [deployment]}),
        flow_run_filter=filters.FlowRunFilter(state={"type": {"any_": list(states)}}),
    )


def _deployment(client: SyncPrefectClient, verb: str, workspace: Workspace) -> UUID | None:
    """The model's deployment. One of the same name that serves another spec is not ours."""
    try:
        found = client.read_deployment_by_name(f"{flow_name(verb)}/{workspace.spec.name}")
    except ObjectNotFound:
        return None
    return found.id if found.parameters.get("spec") == str(workspace.path) else None


def _place(workspace: Workspace) -> dict[str, Any]:
    return {"spec": str(workspace.path), "store": workspace.spec.store}
