"""Waiting for stores. One that is down takes minutes to say so, and must not hold up a page."""

import logging
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, Future, wait
from datetime import UTC, datetime, timedelta
from math import inf
from typing import Annotated, Any, TypeVar, cast

from fastapi import Depends, HTTPException, Request

from flows.console.models import NamedModel
from scorecard.errors import ScorecardError, UnavailableError
from scorecard.monitoring.store_reader import StoreContents, StoreReader
from scorecard.store.interface import Store
from scorecard.store.registry import POINTER, Registry
from scorecard.store.workspace import Workspace

T = TypeVar("T")

SILENT_SECONDS, GLANCE_SECONDS = 3.0, 0.5
STANDS_IN = timedelta(minutes=5)
_LOOKS = 5  # so that a pause of this whole process is not blamed on a store
log = logging.getLogger("scorecard")


class _Line:
    """One model's store, which notes when each unanswered call was made."""

    def __init__(self, store: Store) -> None:
        self._store, self._turn = store, threading.Lock()
        self.location = store.location
        self._reader = StoreReader(Registry(cast(Store, self)))
        self._open: dict[object, float] = {}
        self._behind: Future[StoreContents] | None = None

    def __getattr__(self, name: str) -> Callable[..., Any]:
        def ask(*arguments: Any) -> Any:
            self._open[call := object()] = time.monotonic()
            try:
                return getattr(self._store, name)(*arguments)
            finally:
                del self._open[call]

        return ask

    @property
    def silent(self) -> bool:
        """Time that goes on our own work is no silence."""
        return time.monotonic() - max([*self._open.values()], default=inf) > SILENT_SECONDS

    def in_turn(self, job: Callable[[StoreReader], T], unwanted: threading.Event) -> T:
        while not self._turn.acquire(timeout=SILENT_SECONDS):
            if unwanted.is_set():
                raise CancelledError
        try:
            return job(self._reader)
        finally:
            self._turn.release()

    def glance(self, until: float, unwanted: threading.Event) -> StoreContents:
        """A new reading, or the last if S3 is slow and the pointer shows no decision since."""
        reader, last = self._reader, self._reader.last
        recent = last and reader.remote and datetime.now(UTC) - last.read_at < STANDS_IN
        if not (last and recent and reader.registry.pointer()[0] == last.pointer):
            return self.in_turn(StoreReader.read, unwanted)
        if (reading := self._behind) is None or reading.done():
            reading = self._behind = _started(self.in_turn, StoreReader.read, threading.Event())
        wait([reading], timeout=until - time.monotonic())
        return reading.result() if reading.done() else last


def _started(work: Callable[..., T], *arguments: Any) -> Future[T]:
    """An executor's threads would keep the console from stopping while a store is silent."""
    answer: Future[T] = Future()

    def run() -> None:
        try:
            answer.set_result(work(*arguments))
        except Exception as error:
            answer.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return answer


class Stores:
    def __init__(self) -> None:
        self._lines: dict[tuple[str, str], _Line] = {}

    def ask(self, workspace: Workspace, job: Callable[[StoreReader], T]) -> T:
        [answer] = self._ask_all([workspace], lambda line, unwanted: line.in_turn(job, unwanted))
        if isinstance(answer, ScorecardError):
            raise answer
        return answer

    def glance(self, workspaces: Sequence[Workspace]) -> list[StoreContents | ScorecardError]:
        until = time.monotonic() + GLANCE_SECONDS
        return self._ask_all(workspaces, lambda line, unwanted: line.glance(until, unwanted))

    def _ask_all(
        self, workspaces: Sequence[Workspace], work: Callable[[_Line, threading.Event], T]
    ) -> list[T | ScorecardError]:
        """Each store's answer, or why there is none. It waits as long as any is still talking."""
        lines, unwanted = [self._line(each) for each in workspaces], threading.Event()
        asked = {line: _started(work, line, unwanted) for line in lines if isinstance(line, _Line)}
        looks = 0
        while looks < _LOOKS and wait(asked.values(), timeout=0.1).not_done:
            silent = all(answer.done() or line.silent for line, answer in asked.items())
            looks = looks + 1 if silent else 0
        unwanted.set()
        return [_outcome(line, asked[line]) if isinstance(line, _Line) else line for line in lines]

    def _line(self, workspace: Workspace) -> _Line | ScorecardError:
        try:
            if (place := (workspace.spec.store, workspace.spec.name)) not in self._lines:
                self._lines.setdefault(place, _Line(workspace.registry.store))
        except ScorecardError as error:
            return error
        return self._lines[place]


def _outcome(line: _Line, answer: Future[T]) -> T | ScorecardError:
    if not answer.done():
        return UnavailableError(
            f"The store {line.location('')} does not answer. Check the network and the storage "
            "service, and then load this page again."
        )
    if (error := answer.exception()) is None:
        return answer.result()
    if isinstance(error, ScorecardError):
        return error
    if isinstance(error, HTTPException):
        raise error
    log.error("Reading %s failed", line.location(""), exc_info=error)
    return ScorecardError(
        f"Reading {line.location('')} failed with {type(error).__name__}. The console's log says "
        "more, and `scorecard verify` checks the store."
    )


async def _stores(request: Request) -> Stores:
    return request.app.state.stores


AllStores = Annotated[Stores, Depends(_stores)]


def answers(workspace: NamedModel, stores: AllStores) -> None:
    """For a page that reads the store itself: say so first if the store is silent."""
    stores.ask(workspace, lambda reader: reader.registry.store.get(POINTER))
