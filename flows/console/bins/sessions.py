"""The loans that the editor has read. Any of it may be forgotten, and is then read again."""

import logging
import threading
import time
from concurrent.futures import Future, wait
from functools import lru_cache, partial
from typing import Annotated

from fastapi import Depends, Request

from flows.console.bins.loading import LoadedSession, load_session
from scorecard.authoring.editing.edits import EditList
from scorecard.authoring.editing.preview import Preview
from scorecard.errors import InputError, ScorecardError
from scorecard.store.workspace import Workspace

MOST_BYTES = 1_000_000_000
WAIT_SECONDS = 2.0
_UNCLAIMED_SECONDS = 30  # after which an answer that nobody fetched is checked again

log = logging.getLogger("scorecard")


class OpenSession:
    def __init__(self, loaded: LoadedSession) -> None:
        self.loaded, self.session, self.nbytes = loaded, loaded.session, loaded.session.nbytes
        self._turn = threading.Lock()
        self._previews = lru_cache(32)(partial(_preview, loaded))

    def preview(self, edits: EditList) -> Preview:
        with self._turn:
            return self._previews(edits.token)


class Sessions:
    def __init__(self) -> None:
        self.held: dict[str, OpenSession] = {}
        """By model, the least recently used first."""
        self._jobs: dict[str, Future[tuple[OpenSession | ScorecardError, float]]] = {}
        self._books, self._loading = threading.Lock(), threading.Lock()

    def open(self, workspace: Workspace) -> OpenSession | None:
        """None while the loans are being read, or a source is slow to say if they have changed."""
        name = workspace.spec.name
        with self._books:
            job = self._jobs.get(name)
            if not job or (job.done() and time.monotonic() - job.result()[1] > _UNCLAIMED_SECONDS):
                job = self._jobs[name] = Future()
                threading.Thread(target=self._run, args=[workspace, job], daemon=True).start()
        if not wait([job], WAIT_SECONDS).done:
            return None
        with self._books:
            if self._jobs.get(name) is job:
                del self._jobs[name]
        if isinstance(found := job.result()[0], ScorecardError):
            raise found
        return found if found.session.spec == workspace.spec else self.open(workspace)

    def _run(self, workspace: Workspace, job: Future) -> None:
        found: OpenSession | ScorecardError
        try:
            found = self._current(workspace)
        except ScorecardError as error:  # a copy, as the traceback holds on to the loans
            found = (InputError if isinstance(error, InputError) else ScorecardError)(error.public)
        except Exception as error:
            log.exception("Reading the loans of %s failed", workspace.spec.name)
            found = ScorecardError(
                f"Reading the loans failed with {type(error).__name__}. See the console's log."
            )
        job.set_result((found, time.monotonic()))

    def _current(self, workspace: Workspace) -> OpenSession:
        name = workspace.spec.name
        found = self.held.get(name)
        if not (found and found.loaded.is_current(workspace)):
            found = None
            with self._books:
                self.held.pop(name, None)
            with self._loading:  # a whole table is in memory meanwhile, and one is enough
                found = OpenSession(load_session(workspace))
        with self._books:
            self.held.pop(name, None)
            while (
                self.held and found.nbytes + sum(b.nbytes for b in self.held.values()) > MOST_BYTES
            ):
                self._jobs.pop(oldest := next(iter(self.held)), None)
                del self.held[oldest]
            self.held[name] = found
        return found


def _preview(loaded: LoadedSession, token: str | None) -> Preview:
    return Preview.of(loaded.session, EditList.read(token) if token else EditList(spec=""))


async def _sessions(request: Request) -> Sessions:
    if not hasattr(request.app.state, "sessions"):
        request.app.state.sessions = Sessions()
    return request.app.state.sessions


AllSessions = Annotated[Sessions, Depends(_sessions)]
