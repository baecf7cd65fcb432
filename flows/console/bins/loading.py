"""Reading a model's loans as its retrain would, but without Prefect."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import pandas as pd

from scorecard.authoring.editing.session import BinningSession
from scorecard.data.loans.load import load_loans
from scorecard.data.sources.locations import SourceFile, find_parts
from scorecard.data.tables.chunks import locate
from scorecard.data.values.inputs import Input
from scorecard.errors import InputError, InvalidDataError, MissingDataError, StaleDataError
from scorecard.files import read_file
from scorecard.retraining.plan import Plan
from scorecard.samples import parts
from scorecard.samples.split import divide, plan_split, require_both_classes
from scorecard.samples.validation import (
    ValidatedLoans,
    require_fresh,
    require_valid,
    save_set_aside,
)
from scorecard.store.workspace import Workspace

_QUERY_SECONDS = 3600  # nothing tells when a database has changed


@dataclass(frozen=True)
class LoadedSession:
    session: BinningSession
    stamps: dict[date, object]
    """What was to be read on each as-of date that was tried, today first."""
    when: float

    def is_current(self, workspace: Workspace) -> bool:
        spec = workspace.spec
        queried = any(s and s.query for s in (spec.data, spec.data.history, spec.reject_inference))
        return (
            self.session.spec == spec
            and next(iter(self.stamps)) == workspace.day_of()
            and not (queried and time.monotonic() - self.when > _QUERY_SECONDS)
            and all(_stamp(workspace, day) == stamp for day, stamp in self.stamps.items())
        )


def load_session(workspace: Workspace) -> LoadedSession:
    """As of today; or if today's data is missing or stale, as of the latest retrain that had it."""
    today, versions = workspace.day_of(), workspace.registry.versions()
    stamps, when = dict[date, object](), time.monotonic()
    stamps[today] = _stamp(workspace, today)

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
    spec = plan.spec
    sample = divide(validated, plan_split(validated, spec.data, spec.split, day, borrowers))
    require_both_classes(sample)
    return LoadedSession(BinningSession.of(plan, sample, validated.inputs), stamps, when)


def _stamp(workspace: Workspace, day: date) -> object:
    """Whatever changes when the bench would, and is quick to look up."""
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
    """The loans; or where the retrain works in parts, its very sample and every borrower."""
    from expectations.validate import validate_loans  # seconds to import, so only when needed

    spec, day = plan.spec, plan.as_of
    if not (spec.dask.scheduler and spec.data.source):
        return _admitted(
            workspace, validate_loans(load_loans(spec.data, day), spec, day), day
        ), None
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
