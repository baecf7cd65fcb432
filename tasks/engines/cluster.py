"""Running a task once for each part of the data, on Dask."""

import logging
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

from scorecard.errors import InputError, UnavailableError
from scorecard.spec.training import DaskSettings
from tasks.step import log, step

R = TypeVar("R")


@dataclass(frozen=True)
class Cluster:
    settings: DaskSettings
    stack: ExitStack
    """Closing it lets the cluster go."""

    @cached_property
    def runner(self) -> Any:
        """The task runner, connected on first use so that missing data is reported at once."""
        return _connect(self.settings, self.stack)

    def map(
        self, work: Callable[..., R], each: Iterable[dict[str, Any]], **shared: Any
    ) -> Iterator[R]:
        """Run `work` as a task for each part, and yield the results in order.

        Few are asked for ahead, so they never pile up in memory. The work only reads and returns,
        so when a worker dies Dask can redo its parts, and each result still arrives once.
        """

        # Prefect walks every argument of a task several times, which for a card takes seconds.
        def on_part(own: dict[str, Any]) -> R:
            return work(**shared, **own)

        on_part.__name__ = work.__name__
        task = step(on_part)
        ahead = 2 * max(sum(self.runner.client.nthreads().values()), 1)
        pending: deque[Any] = deque()
        for own in each:
            pending.append(self.runner.submit(task, {"own": own}))
            if len(pending) > ahead:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def _connect(settings: DaskSettings, stack: ExitStack) -> Any:
    try:
        from prefect_dask import DaskTaskRunner
    except ImportError:
        raise InputError("dask.scheduler needs Dask. Run `pip install prefect-dask`.") from None
    if settings.scheduler == "local":
        local = {
            "n_workers": settings.workers,
            "threads_per_worker": 1,
            "memory_limit": settings.memory_limit,
            "processes": True,
            "host": "127.0.0.1",
            "dashboard_address": "127.0.0.1:0",
            "silence_logs": logging.ERROR,
        }
        runner = DaskTaskRunner(cluster_kwargs=local)
    else:
        runner = DaskTaskRunner(address=settings.scheduler)
    stack.enter_context(runner)
    try:
        workers = len(runner.client.nthreads())
    except (OSError, ValueError) as error:
        raise UnavailableError(
            f"Cannot use Dask at {settings.scheduler}: {error}. Start the scheduler, correct "
            "`dask.scheduler`, or set it to `local`."
        ) from None
    log.info(f"Working with {workers} Dask workers")
    return runner
