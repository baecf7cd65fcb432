"""Reading a model's loans as its retrain would, without Prefect, and caching the result."""

import logging
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future, wait
from datetime import date
from functools import lru_cache, partial
from typing import Annotated

import pandas as pd
from fastapi import Depends, Request

from scorecard.authoring.editing.edits import EditList
from scorecard.authoring.editing.preview import Preview
from scorecard.authoring.editing.session import BinningSession
from scorecard.data.loans.load import load_loans
from scorecard.data.sources.locations import SourceFile, find_parts
from scorecard.data.tables.chunks import locate
from scorecard.data.values.inputs import Input
from scorecard.errors import (
    InputError,
    InvalidDataError,
    MissingDataError,
    ScorecardError,
    StaleDataError,
)
from scorecard.files import read_file
from scorecard.retraining.plan import Plan
from scorecard.samples import parts
from scorecard.samples.split import development_sample
from scorecard.samples.validation import (
    ValidatedLoans,
    require_fresh,
    require_valid,
    save_set_aside,
)
from scorecard.store.workspace import Workspace

_QUERY_SECONDS = 3600  # nothing tells when a database has changed
MOST_BYTES = 1_000_000_000
WAIT_SECONDS = 2.0
_UNCLAIMED_SECONDS = 30  # after which an answer that nobody fetched is checked again

log = logging.getLogger("scorecard")


class LoadedSession:
    """A binning session, with its cached previews and the stamps of the data that it read."""

    def __init__(self, session: BinningSession, stamps: dict[date, object], when: float) -> None:
        self.session, self.nbytes = session, session.nbytes
        self._stamps, self._when, self._lock = stamps, when, threading.Lock()
        self._previews = lru_cache(32)(partial(_preview, session))

    def preview(self, edits: EditList) -> Preview:
        with self._lock:
            return self._previews(edits.token)

    def is_current(self, workspace: Workspace) -> bool:
        spec = workspace.spec
        queried = any(s and s.query for s in (spec.data, spec.data.history, spec.reject_inference))
        return (
            self.session.spec == spec
            and next(iter(self._stamps)) == workspace.day_of()
            and not (queried and time.monotonic() - self._when > _QUERY_SECONDS)
            and all(_stamp(workspace, day) == stamp for day, stamp in self._stamps.items())
        )


def _preview(session: BinningSession, token: str | None) -> Preview:
    return Preview.of(session, EditList.read(token) if token else EditList(spec=""))


def load_session(workspace: Workspace) -> LoadedSession:
    """A session as of today, or as of the latest retrain if today's data is missing or stale."""
    today, versions = workspace.day_of(), workspace.registry.versions()
    stamps, when = dict[date, object](), time.monotonic()  # by as-of date, today first

    def read(day: date) -> tuple[Plan, ValidatedLoans, pd.DataFrame | None]:
        stamps.setdefault(day, _stamp(workspace, day))
        plan = Plan.of(workspace, day, "", None)
        try:
            locate(plan.spec.data, day)
        except InputError as error:
            raise MissingDataError(str(error)) from None
        return plan, *_validated(workspace, plan)

    try:
        plan, validated, borrowers = read(day := today)
    except (MissingDataError, StaleDataError):
        if not versions or (day := max(each.as_of for each in versions)) >= today:
            raise
        plan, validated, borrowers = read(day)
    if plan.staleness(validated, versions):
        same = max(v.as_of for v in versions if v.rows_fingerprint == validated.rows_fingerprint)
        if same < day:
            del validated
            plan, validated, borrowers = read(day := same)
    sample = development_sample(validated, plan.spec, day, borrowers)
    return LoadedSession(BinningSession.of(plan, sample, validated.inputs), stamps, when)


def _stamp(workspace: Workspace, day: date) -> object:
    """A cheap fingerprint of what a session depends on: the files, the suite and the champion."""
    spec = workspace.spec

    def files() -> Iterator[SourceFile | str]:
        for source in filter(None, (spec.data, spec.data.history, spec.reject_inference)):
            try:
                yield from locate(source, day)
            except InputError as error:
                yield str(error)

    suite = spec.validation.suite and read_file(spec.validation.suite, "suite")
    pointer, _ = workspace.registry.pointer()
    return [*files()], suite, pointer and pointer.champion


def _validated(workspace: Workspace, plan: Plan) -> tuple[ValidatedLoans, pd.DataFrame | None]:
    """The validated loans. Where a retrain reads parts: its sample, and every borrower."""
    from expectations.validate import validate_loans  # seconds to import, so only when needed

    spec, day = plan.spec, plan.as_of
    if not (spec.dask.scheduler and spec.data.source):
        whole = validate_loans(load_loans(spec.data, day), spec, day)
        return _admitted(workspace, whole, day), None
    sources = [
        spec.data.model_copy(update={"source": part.address})
        for part in find_parts(spec.data.source, day)
    ]
    summaries: list[parts.PartSummary] = []
    inputs: tuple[Input, ...] = ()
    for data in sources:
        part = validate_loans(load_loans(data, day, inputs=inputs), spec, day)
        summaries.append(parts.PartSummary.of(part, spec.data, spec.split.seed))
        inputs = inputs or part.inputs
    whole = _admitted(workspace, parts.merge([each.validated for each in summaries]), day)
    rates, drawn = parts.keep_rates(whole.accounting, spec.dask.sample_rows), []
    for data, summary in zip(sources, summaries, strict=True):
        loans = load_loans(data, day, inputs=summary.validated.inputs)
        part = parts.refill(summary.validated, loans, spec.data.weight, spec.rows_are_loans)
        drawn.append(parts.draw(part, rates))
    borrowers = pd.concat([each.borrowers for each in summaries], ignore_index=True)
    return parts.gather(whole, drawn), borrowers


def _admitted(workspace: Workspace, validated: ValidatedLoans, day: date) -> ValidatedLoans:
    settings = workspace.spec.validation
    require_fresh(validated, settings, day)
    try:
        require_valid(validated, settings, None)
    except InvalidDataError:  # only now is the list of failing rows worth writing
        require_valid(validated, settings, save_set_aside(validated, workspace.local_folder, day))
    return validated


class Sessions:
    def __init__(self) -> None:
        self.cached: dict[str, LoadedSession] = {}
        """The sessions by model, the least recently used first."""
        self._jobs: dict[str, Future[tuple[LoadedSession | ScorecardError, float]]] = {}
        self._lock, self._loading = threading.Lock(), threading.Lock()

    def open(self, workspace: Workspace) -> LoadedSession | None:
        """The model's session, or None while its loans are being read or checked for changes."""
        name = workspace.spec.name
        with self._lock:
            job = self._jobs.get(name)
            if not job or (job.done() and time.monotonic() - job.result()[1] > _UNCLAIMED_SECONDS):
                job = self._jobs[name] = Future()
                threading.Thread(target=self._run, args=[workspace, job], daemon=True).start()
        if not wait([job], WAIT_SECONDS).done:
            return None
        with self._lock:
            if self._jobs.get(name) is job:
                del self._jobs[name]
        if isinstance(found := job.result()[0], ScorecardError):
            raise found
        return found if found.session.spec == workspace.spec else self.open(workspace)

    def _run(self, workspace: Workspace, job: Future) -> None:
        found: LoadedSession | ScorecardError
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

    def _current(self, workspace: Workspace) -> LoadedSession:
        name = workspace.spec.name
        found = self.cached.get(name)
        if not (found and found.is_current(workspace)):
            found = None
            with self._lock:
                self.cached.pop(name, None)
            with self._loading:  # a whole table is in memory meanwhile, and one is enough
                found = load_session(workspace)
        with self._lock:
            self.cached.pop(name, None)
            room = MOST_BYTES - found.nbytes
            while self.cached and sum(each.nbytes for each in self.cached.values()) > room:
                self._jobs.pop(oldest := next(iter(self.cached)), None)
                del self.cached[oldest]
            self.cached[name] = found
        return found


async def _sessions(request: Request) -> Sessions:
    return request.app.state.sessions


AllSessions = Annotated[Sessions, Depends(_sessions)]
