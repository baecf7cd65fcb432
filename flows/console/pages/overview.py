"""The first page: every model, the least healthy first."""

from datetime import UTC, datetime

from fastapi import APIRouter, Request, Response

from flows.console.models import AllModels
from flows.console.pages.stores import AllStores
from flows.console.rendering import render
from scorecard.errors import DamagedStoreError, ScorecardError
from scorecard.monitoring.health import Health

router = APIRouter()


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
    return render(request, "pages/overview.html", models=found, late=late, now=now)
