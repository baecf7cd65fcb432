"""What every flow shares: its name, its as-of date, and an alert when it fails or crashes."""

import getpass
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import date
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, cast

from prefect import Flow, flow
from prefect.client.schemas.objects import FlowRun, State
from prefect.context import FlowRunContext
from prefect.runtime import deployment, flow_run
from prefect.states import Completed

from flows import lifeline
from scorecard.errors import InvalidDataError, MissingDataError, ScorecardError, StaleDataError
from scorecard.monitoring.alerts.episodes import Topic
from scorecard.monitoring.alerts.messages import IN_PREFECT, Alert, Kind, trouble_alert
from scorecard.monitoring.alerts.outbox import urls_in_environment
from scorecard.schema import digest
from scorecard.store.names import NO_LOGIN, ON_ALERT, SCHEDULE, UNNAMED, is_reserved, stated
from scorecard.store.presence import note_store
from scorecard.store.workspace import Workspace, locate
from tasks.notify import UndeliveredError, notify, saving
from tasks.runs import flow_name, on_alert, run_link
from tasks.step import discreetly, log

P = ParamSpec("P")
R = TypeVar("R")

_KINDS: dict[type[Exception], Kind] = {
    MissingDataError: "missing-data",
    StaleDataError: "stale-data",
    InvalidDataError: "failed-validation",
}

lifeline.follow()


def model_flow(function: Callable[P, R]) -> Callable[P, R]:
    """Make a flow of a function with the parameters `spec` and `store`. The `outcome` of its
    result, or a result that is a word, names the run's final state."""

    @wraps(function)
    def named(*args: P.args, **kwargs: P.kwargs) -> Any:
        result = function(*args, **kwargs)
        outcome = result if isinstance(result, str) else getattr(result, "outcome", None)
        if outcome is None:
            return result
        return Completed(name=outcome.title().replace("_", ""), data=result)

    made = flow(
        name=flow_name(function.__name__.removesuffix("_card")),  # `import` is a keyword
        description=(function.__doc__ or "").partition("\n")[0],
        flow_run_name=_run_name,
        on_crashed=[alert_crash],
        persist_result=False,
    )(named)
    return cast(Callable[P, R], made)  # mypy takes a call of a Flow to return None


def unattended() -> bool:
    return deployment.id is not None


def retried() -> bool:
    return flow_run.run_count > 1


def requester(given: str) -> str:
    """The requester's name. Only the scheduler is `schedule`, and only an alert `monitoring
    alert`, so nobody can hide behind them."""
    run = context.flow_run if (context := FlowRunContext.get()) else None
    if run and {SCHEDULE: run.auto_scheduled, ON_ALERT: on_alert(run)}.get(given):
        return given
    if given.strip().casefold() not in (SCHEDULE, ""):  # a form is filled in with `schedule`
        return stated(given)
    if unattended():
        return UNNAMED
    with suppress(KeyError, OSError):  # a container's user may have no name
        if not is_reserved(login := getpass.getuser()):
            return login
    return NO_LOGIN


@contextmanager
def running(
    spec: str, store: str | None, as_of: date | None = None
) -> Iterator[tuple[Workspace, date]]:
    """The workspace and as-of date of this run. Whatever fails inside raises an alert."""
    workspace = Workspace.open(spec, store)
    as_of = as_of or workspace.day_of(flow_run.scheduled_start_time)
    model, verb = workspace.spec.name, _verb(flow_run.flow_name)
    try:
        with discreetly():
            yield workspace, as_of
    except UndeliveredError:
        raise
    except ScorecardError as error:
        alert = trouble_alert(_KINDS.get(type(error), "failed-run"), model, verb, as_of, str(error))
        _report_trouble(workspace, alert, verb, as_of)
        raise
    finally:
        note_store(workspace)
    with _despite_faults():
        topic = Topic(workspace.registry.store, verb)
        with saving(topic):
            if (news := topic.clears(as_of)) and unattended():
                body = f"The run for {as_of} succeeded."
                notify(workspace, Alert("cleared", f"{model}: the {verb} works again", body, news))


def _report_trouble(workspace: Workspace, alert: Alert, verb: str, as_of: date) -> None:
    """Alert on a failed run. The same failure alerts again once a run has succeeded in between."""
    topics, settings = [], workspace.spec.alerts
    # A slip at the terminal, with nobody else to tell, leaves the store as it was.
    if unattended() or settings.block or urls_in_environment(settings):
        with suppress(ScorecardError):  # the trouble may be with the store
            topics = [Topic(workspace.registry.store, verb)]
            news = topics[0].holds(as_of, "", {digest(alert.finding.encode())[:12]: 1})
            alert = replace(alert, finding=f"{news} {alert.finding}")
    with _despite_faults(), saving(*topics):
        notify(workspace, alert, remember_event=unattended())


@contextmanager
def _despite_faults() -> Iterator[None]:
    try:
        yield
    except ScorecardError as error:
        log.warning("%s", error)


def beside_spec(workspace: Workspace, place: str | None) -> str | None:
    """A path from a form, which like one in the spec is relative to the spec."""
    return locate(place, workspace.path.parent) if place else None


def alert_crash(flow: Flow[..., Any], run: FlowRun, state: State[Any]) -> None:
    if run.deployment_id is not None:  # someone who presses Ctrl-C needs no alert
        workspace = Workspace.open(run.parameters["spec"], run.parameters.get("store"))
        model, verb, stated = workspace.spec.name, _verb(flow.name), run.parameters.get("as_of")
        as_of = workspace.day_of(run.expected_start_time)
        as_of = date.fromisoformat(str(stated)[:10]) if stated else as_of
        # The runner's copy of the run is from before the run named itself.
        name = f"{model}-{verb}-{run.parameters.get('version') or f'{as_of:%Y-%m}'}"
        message = f"{name} (run {run.id}): {state.message}"
        alert = trouble_alert("crashed-run", model, verb, as_of, message)
        try:
            notify(
                workspace, replace(alert, finding=str(run.id)).linked(IN_PREFECT, run_link(run.id))
            )
        finally:
            with _despite_faults():  # like a failure, it stands until a run succeeds
                (topic := Topic(workspace.registry.store, verb)).holds(as_of, "", {"crash": 1})
                topic.save()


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
