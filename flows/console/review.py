"""The pages on which a version is approved or rejected, a champion rolled back, and a data
problem accepted."""

from itertools import pairwise
from typing import Annotated, Any, Literal

from fastapi import APIRouter, BackgroundTasks, Depends, Form, HTTPException, Request, Response

from flows.console.access.people import Approver, Person, Viewer
from flows.console.models import NamedModel
from flows.console.pages.stores import AllStores, Stores, require_store
from flows.console.rendering import http_status, redirect, render
from flows.console.retraining import settle_review
from scorecard.errors import DamagedStoreError, InputError, RefusedError, ScorecardError
from scorecard.extracts.examine import DATA
from scorecard.monitoring.accepting import HeldRun
from scorecard.monitoring.alerts.outbox import tell_of_decision
from scorecard.monitoring.store_reader import StoreReader
from scorecard.store import decisions
from scorecard.store.edits import edits_in
from scorecard.store.extracts import accepted_extracts
from scorecard.store.presence import note_store
from scorecard.store.records import Entry, Version
from scorecard.store.registry import CARD, REPORT, Registry, version_key
from scorecard.store.status import status_of, successor
from scorecard.store.workspace import Workspace

router = APIRouter(prefix="/models/{model}")

Typed = Annotated[str, Form()]


@router.get("/versions/{version}", dependencies=[Depends(require_store)])
def review(
    request: Request, workspace: NamedModel, stores: AllStores, person: Viewer, version: str
) -> Response:
    return _review_page(request, workspace, stores, person, version)


@router.post("/versions/{version}")
def decide(
    request: Request,
    workspace: NamedModel,
    stores: AllStores,
    person: Approver,
    afterwards: BackgroundTasks,
    version: str,
    decision: Annotated[Literal["approve", "reject"], Form()],
    card_sha256: Typed,
    reason: Typed = "",
    by: Typed = "",
    override: Annotated[bool, Form()] = False,
) -> Response:
    try:
        stated = workspace.registry, version, person.named(by), reason
        if decision == "approve":
            entry = decisions.approve(*stated, override=override, card_sha256=card_sha256)
        else:
            entry = decisions.reject(*stated, card_sha256=card_sha256)
    except ScorecardError as error:
        return _review_page(
            request, workspace, stores, person, version, error, by=by, reason=reason
        )
    return _decided(request, workspace, entry, afterwards)


@router.get("/rollback", dependencies=[Depends(require_store)])
def earlier_champions(
    request: Request, workspace: NamedModel, person: Viewer, version: str = ""
) -> Response:
    return _rollback_page(request, workspace, person, chosen=version)


@router.post("/rollback")
def roll_back(
    request: Request,
    workspace: NamedModel,
    person: Approver,
    afterwards: BackgroundTasks,
    version: Typed,
    champion: Typed,
    reason: Typed = "",
    by: Typed = "",
) -> Response:
    try:
        stated = workspace.registry, version, person.named(by), reason
        entry = decisions.rollback(*stated, replacing=champion)
    except ScorecardError as error:
        typed = {"by": by, "reason": reason, "chosen": version}
        return _rollback_page(request, workspace, person, error, **typed)
    return _decided(request, workspace, entry, afterwards)


@router.get("/data-problems/{run}", dependencies=[Depends(require_store)])
def data_problems(request: Request, workspace: NamedModel, person: Viewer, run: str) -> Response:
    return _problems_page(request, workspace, person, run)


@router.post("/data-problems/{run}")
def accept(
    request: Request,
    workspace: NamedModel,
    person: Approver,
    run: str,
    reason: Typed = "",
    by: Typed = "",
) -> Response:
    try:
        HeldRun.named(workspace.registry, run).accept(workspace.registry, person.named(by), reason)
    except ScorecardError as error:
        return _problems_page(request, workspace, person, run, error, by=by, reason=reason)
    return redirect(request, "models", workspace.spec.name, "data-problems", run)


def _decided(
    request: Request, workspace: Workspace, entry: Entry, afterwards: BackgroundTasks
) -> Response:
    """Redirect to the version, and notify afterwards, so that a slow channel delays nothing."""
    note_store(workspace)
    afterwards.add_task(tell_of_decision, workspace, entry)
    afterwards.add_task(settle_review, workspace)
    return redirect(request, "models", workspace.spec.name, "versions", entry.subject.version)


def _review_page(
    request: Request,
    workspace: Workspace,
    stores: Stores,
    person: Person,
    name: str,
    error: ScorecardError | None = None,
    **typed: str,
) -> Response:
    registry = workspace.registry
    try:
        version = registry.version(name)
    except InputError as missing:
        raise HTTPException(404, missing.public) from None
    log = registry.decisions()
    undecided = not status_of(version, log, []).decided
    obstacle = _obstacle(registry, version, log, person) if undecided else None
    others = stores.ask(workspace, StoreReader.versions) if undecided else []
    page = {
        "version": version,
        "status": (status := status_of(version, log, others)),
        "card_sha256": version.checksums[CARD],
        "entries": [
            entry
            for before, entry in pairwise([None, *log])
            if entry and (entry.subject.version == name or _rolls_back_from(name, before, entry))
        ],
        "edit": edits_in(registry, version).note if undecided and not obstacle else None,
        "report": version_key(name, REPORT),
        "report_fault": _report_fault(workspace, version),
        "obstacle": obstacle,
        "newer": successor(version, log, others) if status == "superseded" else None,
        "to_override": [] if obstacle else decisions.to_override(version, person),
    }
    return _page(request, "review/version.html", workspace, person, error, page | typed)


def _rolls_back_from(name: str, before: Entry | None, entry: Entry) -> bool:
    replaced = before.champion if before and entry.action == "rollback" else None
    return replaced is not None and replaced.version == name


def _rollback_page(
    request: Request,
    workspace: Workspace,
    person: Person,
    error: ScorecardError | None = None,
    **typed: str,
) -> Response:
    registry = workspace.registry
    moves = [entry for entry in registry.decisions() if entry.changes_champion]
    champion = moves[-1].subject.version if moves else None
    # Each version's last period as champion, the latest first. No manifest is read, so that a
    # damaged champion cannot prevent a rollback.
    live_periods: dict[str, tuple[Entry, Entry]] = {}
    for start, end in reversed(list(pairwise(moves))):
        if start.subject.version != champion:
            live_periods.setdefault(start.subject.version, (start, end))
    page = {"champion": champion, "live_periods": live_periods}
    return _page(request, "review/rollback.html", workspace, person, error, page | typed)


def _problems_page(
    request: Request,
    workspace: Workspace,
    person: Person,
    run: str,
    error: ScorecardError | None = None,
    **typed: str,
) -> Response:
    try:
        held = HeldRun.named(workspace.registry, run)
    except InputError as missing:
        raise HTTPException(404, missing.public) from None
    page = {
        "run": run,
        "problems": held.problems,
        "advice": {each.code: each.advice for each in DATA},
        "report": f"{held.folder}/{REPORT}",
        "accepted": accepted_extracts(workspace.registry.audit_log()).get(held.folder),
    }
    return _page(request, "review/accept.html", workspace, person, error, page | typed)


def _page(
    request: Request,
    template: str,
    workspace: Workspace,
    person: Person,
    error: ScorecardError | None,
    content: dict[str, Any],
) -> Response:
    forbidden = None
    if "approver" not in person.roles:
        forbidden = f"Deciding takes the approver role, which {person.name} does not have."
    elif not person.identity and workspace.registry.verified_only():
        forbidden = "This model takes only verified decisions, and this console signs nobody in."
    shared = {
        "model": workspace.spec.name,
        "forbidden": forbidden,
        "refusal": error and error.public.replace("add --override", "tick Override"),
        "reason": "",
    }
    return render(request, template, http_status(error) if error else 200, **shared | content)


def _obstacle(registry: Registry, version: Version, log: list[Entry], person: Person) -> str | None:
    """What would refuse this person's approval, even with an override."""
    try:
        decisions.check_approval(registry, version, log, person, override=True)
    except (InputError, RefusedError, DamagedStoreError) as refusal:
        return refusal.public
    return None


def _report_fault(workspace: Workspace, version: Version) -> str | None:
    if REPORT not in version.checksums:
        return f"{version.name} was stored without a report."
    try:
        workspace.registry.file(version, REPORT)
    except DamagedStoreError as error:
        return error.public
    return None
