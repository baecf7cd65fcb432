"""What every flow shares: its name, its as-of date, and an alert when it fails or crashes."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, cast

from prefect import Flow, flow
from prefect.client.schemas.objects import FlowRun, State
from prefect.runtime import deployment, flow_run

from scorecard.alerts.messages import Kind, trouble_alert
from scorecard.errors import InvalidDataError, MissingDataError, ScorecardError, StaleDataError
from scorecard.workspace import Workspace, locate
from tasks.notify import UndeliveredError, notify
from tasks.runs import flow_name
from tasks.step import log

P = ParamSpec("P")
R = TypeVar("R")

_KINDS: dict[type[Exception], Kind] = {
    MissingDataError: "missing-data",
    StaleDataError: "stale-data",
    InvalidDataError: "failed-validation",
}


def model_flow(function: Callable[P, R]) -> Callable[P, R]:
    """Make a flow of a function with the parameters `spec` and `store`."""
    made = flow(
        name=flow_name(function.__name__),
        description=(function.__doc__ or "").partition("\n")[0],
        flow_run_name=_run_name,
        on_crashed=[alert_crash],
        persist_result=False,
    )(function)
    return cast(Callable[P, R], made)  # mypy takes a call of a Flow to return None


def unattended() -> bool:
    return deployment.id is not None


@contextmanager
def running(
    spec: str, store: str | None, as_of: date | None = None
) -> Iterator[tuple[Workspace, date]]:
    """The workspace and as-of date of this run. Whatever fails inside raises an alert."""
    workspace = Workspace.open(spec, store)
    as_of = as_of or workspace.day_of(flow_run.scheduled_start_time)
    try:
        yield workspace, as_of
    except Exception as error:
        kind = _KINDS.get(type(error), "failed-run")
        # Only our own messages are known to quote no applicant's row.
        message = str(error) if isinstance(error, ScorecardError) else f"{type(error).__name__}."
        alert = trouble_alert(kind, workspace.spec.name, _verb(flow_run.flow_name), as_of, message)
        if not isinstance(error, UndeliveredError):
            try:
                notify(workspace, alert, remember_event=unattended())
            except ScorecardError as undelivered:
                log.warning("%s", undelivered)
        raise


def beside_spec(workspace: Workspace, place: str | None) -> str | None:
    """A path from a form, which like one in the spec is relative to the spec."""
    return locate(place, workspace.path.parent) if place else None


def alert_crash(flow: Flow[..., Any], run: FlowRun, state: State[Any]) -> None:
    if run.deployment_id is not None:  # someone who presses Ctrl-C needs no alert
        workspace = Workspace.open(run.parameters["spec"], run.parameters.get("store"))
        as_of, message = workspace.day_of(run.expected_start_time), f"{run.name}: {state.message}"
        alert = trouble_alert("crashed-run", workspace.spec.name, _verb(flow.name), as_of, message)
        notify(workspace, replace(alert, finding=str(run.id)))


def _run_name() -> str:
    given = flow_run.parameters
    model, day = Path(given["spec"]).stem, flow_run.scheduled_start_time.date()
    with suppress(ScorecardError):  # the flow itself will say what is wrong with the spec
        workspace = Workspace.open(given["spec"])
        model, day = workspace.spec.name, workspace.day_of(flow_run.scheduled_start_time)
    when = given.get("version") or f"{given.get('as_of') or day}"[:7]
    return f"{model}-{_verb(flow_run.flow_name)}-{when}"


def _verb(name: str | None) -> str:
    return (name or "run").removeprefix(flow_name(""))
