"""Prefect's runs: links to them, and starting and closing those of a model's deployments."""

from datetime import UTC, date, datetime, timedelta
from typing import Any
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient, get_client
from prefect.client.schemas import filters
from prefect.client.schemas.objects import DeploymentStatus, FlowRun, State, StateType
from prefect.client.schemas.sorting import FlowRunSort
from prefect.context import FlowRunContext, TaskRunContext
from prefect.exceptions import ObjectNotFound
from prefect.settings import get_current_settings
from prefect.states import Completed

from scorecard.store.names import ON_ALERT
from scorecard.store.records import Identity, Version
from scorecard.store.registry import CARD
from scorecard.store.status import VersionStatus
from scorecard.store.workspace import Workspace
from tasks.step import log, plainly, step

FROM_CONSOLE = "console"
_SUPERSEDED = VersionStatus.SUPERSEDED.title()
_LOST = StateType.CRASHED, StateType.FAILED
_OPEN = StateType.SCHEDULED, StateType.PENDING, StateType.RUNNING, StateType.PAUSED


def flow_name(verb: str) -> str:
    return f"scorecard-{verb}"


@step
def open_review(workspace: Workspace, version: Version) -> None:
    """See that the version has one open review run, if `up` has registered the deployment."""
    with get_client(sync_client=True) as client:
        if deployment := _deployment(client, "review", workspace):
            given = {"version": version.name, "card_sha256": version.checksums[CARD]}
            key = f"{workspace.registry.location(version, CARD)} {deployment}"
            while True:  # each lost review leads to the key of the next
                run = client.create_flow_run_from_deployment(
                    deployment, parameters=_place(workspace) | given, idempotency_key=key
                )
                if run.state_type not in _LOST and run.state_name != _SUPERSEDED:
                    return
                key = f"after {run.id}"


def review_link(workspace: Workspace, version: str) -> str | None:
    """The link to the version's open review run, if it has one."""
    with get_client(sync_client=True) as client:
        deployment = _deployment(client, "review", workspace)
        for run in runs_of(client, deployment, *_OPEN) if deployment else []:
            if (_place(workspace) | {"version": version}).items() <= run.parameters.items():
                return run_link(run.id)
    return None


def lost_reviews(workspace: Workspace) -> list[FlowRun]:
    """Reviews that crashed, failed or expired. One that a person cancelled is not lost."""
    with get_client(sync_client=True) as client:
        deployment = _deployment(client, "review", workspace)
        runs = runs_of(client, deployment, *_LOST) if deployment else []
    return [run for run in runs if run.parameters.get("store") == workspace.spec.store]


def has_expired(run: FlowRun) -> bool:
    return bool(run.state and "never resumed" in (run.state.message or ""))


def reopen_review(workspace: Workspace, name: str) -> bool:
    """Open a new review if the version is still a candidate, and say whether it is."""
    version = workspace.registry.version(name)
    if waits := workspace.registry.status(version) is VersionStatus.CANDIDATE:
        plainly(open_review)(workspace, version)
    return waits


@step
def update_reviews(workspace: Workspace) -> None:
    """Give every candidate a review, and end those of decided and superseded versions."""
    registry, store = workspace.registry, workspace.spec.store
    with get_client(sync_client=True) as client:
        if not (deployment := _deployment(client, "review", workspace)):
            return
        for run in runs_of(client, deployment, StateType.PAUSED):
            if run.parameters.get("store") == store:
                status = registry.status(version := registry.version(run.parameters["version"]))
                if status.decided or status is VersionStatus.SUPERSEDED:
                    name = status.as_released(version).title() if status.decided else _SUPERSEDED
                    message = f"The version is {name.lower()}."
                    ended: State[Any] = Completed(name=name, message=message)
                    client.set_flow_run_state(run.id, ended, force=True)
    for version in registry.candidates():
        plainly(open_review)(workspace, version)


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
                tags={"all_": [ON_ALERT]}, expected_start_time={"after_": since}
            ),
            limit=1,
        ):
            log.info("No retrain was started: an alert started one within the cool-down.")
        else:
            client.create_flow_run_from_deployment(
                deployment,
                parameters=_place(workspace) | {"requested_by": ON_ALERT, "may_publish": False},
                tags=[ON_ALERT],
                idempotency_key=f"{deployment} {finding}",
            )
            log.info("Started a retrain.")


def on_alert(run: FlowRun) -> bool:
    """Whether `start_retrain` made the run. A form can give it the tag, but not the key."""
    return ON_ALERT in run.tags and (run.idempotency_key or "").startswith(f"{run.deployment_id} ")


def submit_retrain(
    workspace: Workspace, name: str, identity: Identity | None, as_of: date | None, tags: list[str]
) -> bool:
    """Ask the deployment for a retrain that cannot publish. False if no `up` would run it."""
    with get_client(sync_client=True) as client:
        deployment = _deployment(client, "retrain", workspace)
        if not deployment or client.read_deployment(deployment).status != DeploymentStatus.READY:
            return False
        given = {"requested_by": name, "requester_identity": identity and identity.model_dump()}
        client.create_flow_run_from_deployment(
            deployment,
            parameters=_place(workspace)
            | given
            | {"as_of": as_of and str(as_of), "may_publish": False},
            tags=[FROM_CONSOLE, *tags],
        )
    return True


def runs_of(client: SyncPrefectClient, deployment: UUID, *states: StateType) -> list[FlowRun]:
    return client.read_flow_runs(
        deployment_filter=filters.DeploymentFilter(id={"any_": [deployment]}),
        flow_run_filter=filters.FlowRunFilter(state={"type": {"any_": list(states)}}),
        sort=FlowRunSort.EXPECTED_START_TIME_DESC,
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


def run_link(run: UUID | None = None) -> str | None:
    """The link to `run`, or to the run under way. None on a temporary server, which has no UI."""
    if run is None and (task := TaskRunContext.get()):
        run = task.task_run.flow_run_id
    if run is None and (flow := FlowRunContext.get()) and flow.flow_run:
        run = flow.flow_run.id
    address = get_current_settings().ui_url
    return f"{address.rstrip('/')}/runs/flow-run/{run}" if address and run else None
