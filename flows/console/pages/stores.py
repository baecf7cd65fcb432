"""Reading stores with a timeout. One that is down takes minutes to fail, and would hang a page."""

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

SILENT_SECONDS, OVERVIEW_SECONDS = 3.0, 0.5
OLDEST_READING = timedelta(minutes=5)
_SILENT_POLLS = 5  # so that a pause of this whole process is not blamed on a store
log = logging.getLogger("scorecard")


class _TimedStore:
    """A wrapper of one model's store that records when each unanswered call began."""

    def __init__(self, store: Store) -> None:
        self._store, self._lock = store, threading.Lock()
        self.location = store.location
        self._reader = StoreReader(Registry(cast(Store, self)))
        self._pending: dict[object, float] = {}
        self._refresh: Future[StoreContents] | None = None

    def __getattr__(self, name: str) -> Callable[..., Any]:
        def ask(*arguments: Any) -> Any:
            self._pending[call := object()] = time.monotonic()
            try:
                return getattr(self._store, name)(*arguments)
            finally:
                del self._pending[call]

        return ask

    @property
    def silent(self) -> bool:
        """Whether the store has left a call unanswered for too long. Our own work is not timed."""
        return time.monotonic() - max([*self._pending.values()], default=inf) > SILENT_SECONDS

    def run_locked(self, job: Callable[[StoreReader], T], cancelled: threading.Event) -> T:
        while not self._lock.acquire(timeout=SILENT_SECONDS):
            if cancelled.is_set():
                raise CancelledError
        try:
            return job(self._reader)
        finally:
            self._lock.release()

    def recent_reading(self, until: float, cancelled: threading.Event) -> StoreContents:
        """A new reading, or the last if S3 is slow and the pointer shows no decision since."""
        reader, last = self._reader, self._reader.last
        recent = last and reader.remote and datetime.now(UTC) - last.read_at < OLDEST_READING
        if not (last and recent and reader.registry.pointer()[0] == last.pointer):
            return self.run_locked(StoreReader.read, cancelled)
        if (reading := self._refresh) is None or reading.done():
            reading = self._refresh = _started(self.run_locked, StoreReader.read, threading.Event())
        wait([reading], timeout=until - time.monotonic())
        return reading.result() if reading.done() else last


def _started(work: Callable[..., T], *arguments: Any) -> Future[T]:
    """Run `work` in a daemon thread. An executor's would keep the console from stopping."""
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
        self._stores: dict[tuple[str, str], _TimedStore] = {}

    def ask(self, workspace: Workspace, job: Callable[[StoreReader], T]) -> T:
        [answer] = self._ask_all([workspace], lambda store, stop: store.run_locked(job, stop))
        if isinstance(answer, ScorecardError):
            raise answer
        return answer

    def read_all(self, workspaces: Sequence[Workspace]) -> list[StoreContents | ScorecardError]:
        until = time.monotonic() + OVERVIEW_SECONDS
        return self._ask_all(workspaces, lambda store, stop: store.recent_reading(until, stop))

    def _ask_all(
        self, workspaces: Sequence[Workspace], work: Callable[[_TimedStore, threading.Event], T]
    ) -> list[T | ScorecardError]:
        """Each store's answer, or why there is none. It waits while any is still responding."""
        stores, cancelled = [self._timed(each) for each in workspaces], threading.Event()
        asked = {s: _started(work, s, cancelled) for s in stores if isinstance(s, _TimedStore)}
        polls = 0
        while polls < _SILENT_POLLS and wait(asked.values(), timeout=0.1).not_done:
            silent = all(answer.done() or store.silent for store, answer in asked.items())
            polls = polls + 1 if silent else 0
        cancelled.set()
        return [_outcome(s, asked[s]) if isinstance(s, _TimedStore) else s for s in stores]

    def _timed(self, workspace: Workspace) -> _TimedStore | ScorecardError:
        try:
            if (place := (workspace.spec.store, workspace.spec.name)) not in self._stores:
                self._stores.setdefault(place, _TimedStore(workspace.registry.store))
        except ScorecardError as error:
            return error
        return self._stores[place]


def _outcome(store: _TimedStore, answer: Future[T]) -> T | ScorecardError:
    if not answer.done():
        return UnavailableError(
            f"The store {store.location('')} does not answer. Check the network and the storage "
            "service, and then load this page again."
        )
    if (error := answer.exception()) is None:
        return answer.result()
    if isinstance(error, ScorecardError):
        return error
    if isinstance(error, HTTPException):
        raise error
    log.error("Reading %s failed", store.location(""), exc_info=error)
    return ScorecardError(
        f"Reading {store.location('')} failed with {type(error).__name__}. The console's log says "
        "more, and `scorecard verify` checks the store."
    )


async def _all_stores(request: Request) -> Stores:
    return request.app.state.stores


AllStores = Annotated[Stores, Depends(_all_stores)]


def require_store(workspace: NamedModel, stores: AllStores) -> None:
    """Raise if the store does not answer, before a page that reads it directly would hang."""
    stores.ask(workspace, lambda reader: reader.registry.store.get(POINTER))
