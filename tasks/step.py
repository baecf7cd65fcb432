"""What every task shares: no hashing of tables, retries of passing faults, and a progress log."""

import logging
from collections import deque
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar
from uuid import UUID

from prefect import Task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State, TaskRun

from scorecard.errors import UnavailableError

P, R = ParamSpec("P"), TypeVar("R")

log = logging.getLogger("scorecard")
last_finished: deque[UUID] = deque(maxlen=1)
"""Once the server has recorded this task run, it has recorded them all."""


def step(function: Callable[P, R]) -> Task[P, R]:
    """Make a task that retries when something was unavailable, and never on bad input."""
    return Task(
        function,
        name=function.__name__.replace("_", "-"),
        cache_policy=NO_CACHE,
        persist_result=False,  # results hold applicants' rows
        retries=3,
        retry_delay_seconds=[1, 3, 9],
        retry_condition_fn=_is_passing,
        on_completion=[_remember],
        on_failure=[_remember],
    )


def _is_passing(task: Task, task_run: TaskRun, state: State[Any]) -> bool:
    if passing := isinstance(state.data, UnavailableError):
        log.warning("%s: %s", task.name, state.data)
    return passing


def _remember(task: Task, task_run: TaskRun, state: State[Any]) -> None:
    last_finished.append(task_run.id)
