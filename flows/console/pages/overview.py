"""The first page: every model, with trouble first."""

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
    for workspace, held in zip(workspaces, stores.glance(workspaces), strict=True):
        if isinstance(held, ScorecardError):
            title = "Damaged store" if isinstance(held, DamagedStoreError) else "Store not read"
            found.append(Health.unknown(workspace.spec.name, title, held))
        else:
            found.append(Health.of(workspace, held, now))
    found.sort(key=lambda health: health.urgency)
    late = {each.model for each in found if each.held and each.held.read_at < now}
    return render(request, "pages/overview.html", models=found, late=late, now=now)
