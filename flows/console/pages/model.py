"""A model's page: its health, its monitoring history, its card, and its versions and decisions."""

from datetime import UTC, datetime

from fastapi import APIRouter, Request, Response

from flows.console.models import NamedModel
from flows.console.pages.cards import DIALECTS, ShownCard
from flows.console.pages.stores import AllStores
from flows.console.pages.trends import auc_found, bads_ratio, recent_ratio, trend_plots
from flows.console.rendering import render
from scorecard.errors import DamagedStoreError
from scorecard.monitoring.alerts.deliveries import Delivery
from scorecard.monitoring.alerts.messages import GOOD_NEWS
from scorecard.monitoring.health import Health
from scorecard.monitoring.history import RESULT
from scorecard.monitoring.policy import status_of
from scorecard.monitoring.result import Monitoring
from scorecard.monitoring.store_reader import StoreContents, StoreReader
from scorecard.reporting.monitoring import vintage_plots
from scorecard.store.decisions import AUTOMATIC
from scorecard.store.records import Entry, Version, unseal

router = APIRouter()

_SAME_ALERT_SECONDS = 600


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
        trends=trend_plots(contents.runs, workspace.spec.monitoring),
        tested=tested,
        vintages=vintage_plots(tested.outcomes.vintages) if tested and tested.outcomes else [],
        events=_events(contents),
        alerts=_alerts(contents.deliveries),
        now=now,
        dialects=DIALECTS,
        good_news=GOOD_NEWS,
        automatic=AUTOMATIC,
        status_of=status_of,
        auc_found=auc_found,
        bads_ratio=bads_ratio,
        recent_ratio=recent_ratio,
    )


def _read(reader: StoreReader) -> tuple[StoreContents, ShownCard | None, Monitoring | None]:
    """The store's contents, the champion's card, and the last result that had outcomes."""
    contents, registry, shown, tested = reader.read(whole=True), reader.registry, None, None
    try:
        shown = ShownCard.read(registry, contents.champion) if contents.champion else None
    except DamagedStoreError as error:
        contents.faults.append(error.public)
    for run in [each for each in contents.runs if each.result.outcomes][-1:]:
        if blob := registry.store.get(key := f"{run.folder}/{RESULT}"):
            tested = unseal(Monitoring, blob.content, registry.store.location(key))
    return contents, shown, tested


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
