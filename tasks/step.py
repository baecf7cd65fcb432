"""What every task shares: no hashing of tables, retries of passing faults, and a progress log."""

import logging
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any, ParamSpec, TypeVar, cast
from uuid import UUID

from prefect import Task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State, TaskRun
from prefect.context import FlowRunContext, TaskRunContext

from scorecard.errors import ScorecardError, UnavailableError, UnexpectedError

P = ParamSpec("P")
R = TypeVar("R")

log = logging.getLogger("scorecard")
log.setLevel(log.level or logging.INFO)  # or a deployment's log would have no progress lines
last_run: deque[UUID] = deque(maxlen=1)
"""Once the server has recorded this task run, it has recorded them all."""


def step(function: Callable[P, R]) -> Callable[P, R]:
    """Make a task that retries when something was unavailable, and never on bad input."""

    @wraps(function)
    def noted(*args: P.args, **kwargs: P.kwargs) -> R:
        if context := TaskRunContext.get():
            last_run.append(context.task_run.id)
        with discreetly():
            return function(*args, **kwargs)

    task = Task(
        noted,
        name=function.__name__.replace("_", "-"),
        cache_policy=NO_CACHE,
        persist_result=False,  # results hold applicants' rows
        retries=3,
        retry_delay_seconds=[1, 3, 9],
        retry_condition_fn=_is_passing,
    )
    return cast(Callable[P, R], task)  # mypy takes a call of a Task for a coroutine


def plainly(task: Callable[P, R]) -> Callable[P, R]:
    """A step as a plain function, with no retries and no record."""
    return cast(Task, task).fn


@contextmanager
def discreetly() -> Iterator[None]:
    """Keep applicants' values out of the errors that Prefect records and that alerts repeat."""
    try:
        yield
    except ScorecardError as error:
        if not _recorded():
            raise
        error.withhold_values()
        raise error from None
    except Exception as error:
        if not _recorded():
            raise
        raise UnexpectedError.of(error) from None


def _recorded() -> bool:
    return bool(TaskRunContext.get() or FlowRunContext.get())


def _is_passing(task: Task, task_run: TaskRun, state: State[Any]) -> bool:
    if passing := isinstance(state.data, UnavailableError):
        log.warning("%s: %s", task.name, state.data)
    return passing
