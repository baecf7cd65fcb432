"""The pages on health: the overview of every model, and each model's own."""

from datetime import UTC, datetime
from typing import Any

from fastapi import APIRouter, Request, Response

from flows.console.models import AllModels, NamedModel
from flows.console.pages.cards import DIALECTS, ShownCard
from flows.console.pages.stores import AllStores
from flows.console.pages.trends import auc_found, bads_ratio, recent_ratio, trend_plots
from flows.console.rendering import render
from scorecard.errors import DamagedStoreError, ScorecardError
from scorecard.monitoring.alerts.messages import GOOD_NEWS
from scorecard.monitoring.alerts.outbox import Delivery
from scorecard.monitoring.headlines import headlines, not_tested
from scorecard.monitoring.health import Health
from scorecard.monitoring.history import RESULT
from scorecard.monitoring.policy import conclusion_of
from scorecard.monitoring.result import Monitoring
from scorecard.monitoring.store_reader import RunSummary, StoreContents, StoreReader
from scorecard.reporting.monitoring import vintage_plots
from scorecard.store.names import AUTOMATIC
from scorecard.store.records import Entry, Version, unseal

_SAME_ALERT_SECONDS = 600
_VERDICTS: dict[str, Any] = {"headlines": headlines, "not_tested": not_tested}
router = APIRouter()


@router.get("/models/{model}")
def model_page(request: Request, workspace: NamedModel, stores: AllStores) -> Response:
    contents, shown, tested = stores.ask(workspace, _read)
    now = datetime.now(UTC)
    return render(
        request,
        "pages/model.html",
        spec=workspace.spec,
        health=Health.of(workspace, contents, now),
        contents=contents,
        shown=shown,
        trends=trend_plots(_charted(contents), workspace.spec.monitoring),
        tested=tested,
        vintages=vintage_plots(tested.outcomes.vintages) if tested and tested.outcomes else [],
        events=_events(contents),
        alerts=_alerts(contents.deliveries),
        now=now,
        dialects=DIALECTS,
        good_news=GOOD_NEWS,
        automatic=AUTOMATIC,
        conclusion_of=conclusion_of,
        **_VERDICTS,
        auc_found=auc_found,
        bads_ratio=bads_ratio,
        recent_ratio=recent_ratio,
    )


def _read(reader: StoreReader) -> tuple[StoreContents, ShownCard | None, Monitoring | None]:
    """The store's contents, the champion's card, and its last result with outcomes (or, before it
    is monitored, an earlier champion's)."""
    contents, registry, shown, tested = reader.read(whole=True), reader.registry, None, None
    try:
        shown = ShownCard.read(registry, contents.champion) if contents.champion else None
    except DamagedStoreError as error:
        contents.faults.append(error.public)
    for run in [each for each in contents.own_runs or contents.runs if each.result.outcomes][-1:]:
        if blob := registry.store.get(key := f"{run.folder}/{RESULT}"):
            tested = unseal(Monitoring, blob.content, registry.store.location(key))
    return contents, shown, tested


def _charted(contents: StoreContents) -> list[RunSummary]:
    """The runs up to the champion's last, so that after a rollback the charts end with it."""
    own = contents.own_runs
    return [each for each in contents.runs if not own or each.order <= own[-1].order]


def _events(contents: StoreContents) -> list[tuple[datetime, Version | None, Entry | None]]:
    """Each version as it was made, and each decision, newest first."""
    events: list[tuple[datetime, Version | None, Entry | None]] = [
        *((each.created, each, None) for each in contents.versions),
        *((each.at, None, each) for each in contents.log),
    ]
    return sorted(events, key=lambda event: event[0])[::-1]


def _alerts(deliveries: list[Delivery]) -> list[Delivery]:
    """Each alert once, newest first. The store has a record for each channel that it reached."""
    found, last = [], dict[str, datetime]()
    for each in deliveries:
        before, last[each.title] = last.get(each.title), each.at
        if before is None or (each.at - before).total_seconds() > _SAME_ALERT_SECONDS:
            found.append(each)
    return found[::-1]


@router.get("/")
def overview(request: Request, models: AllModels, stores: AllStores) -> Response:
    now, workspaces, found = datetime.now(UTC), [], []
    for name in models.names:
        try:
            workspaces.append(models.open(name))
        except ScorecardError as error:
            found.append(Health.unknown(name, "Broken spec", error))
    for workspace, contents in zip(workspaces, stores.read_all(workspaces), strict=True):
        if isinstance(contents, ScorecardError):
            title = "Damaged store" if isinstance(contents, DamagedStoreError) else "Store not read"
            found.append(Health.unknown(workspace.spec.name, title, contents))
        else:
            found.append(Health.of(workspace, contents, now))
    found.sort(key=lambda health: health.urgency)
    late = {each.model for each in found if each.contents and each.contents.read_at < now}
    return render(request, "pages/overview.html", models=found, late=late, now=now, **_VERDICTS)
