"""Any version's card, and its exports."""

from typing import Literal

from fastapi import APIRouter, Request, Response

from flows.console.models import NamedModel
from flows.console.pages.cards import ShownCard, version_named
from flows.console.pages.stores import AllStores
from flows.console.problems import http_status
from flows.console.rendering import render
from scorecard.errors import InputError
from scorecard.exchange.export.dialects import EXECUTED, NOT_EXECUTED
from scorecard.exchange.export.stored import exported
from scorecard.monitoring.store_reader import StoreReader
from scorecard.store.records import Version
from scorecard.store.registry import CARD
from scorecard.store.status import VersionStatus

router = APIRouter()

DIALECTS = EXECUTED + NOT_EXECUTED


@router.get("/models/{model}/versions/{version}/card")
def card_page(request: Request, workspace: NamedModel, stores: AllStores, version: str) -> Response:
    return _card_page(request, workspace, stores, version)


@router.get("/models/{model}/versions/{version}/export")
def export(
    request: Request,
    workspace: NamedModel,
    stores: AllStores,
    version: str,
    format: Literal["json", "sql", "pmml", "xlsx"],
    dialect: str = "",
    table: str = "",
) -> Response:
    def read(reader: StoreReader) -> tuple[Version, VersionStatus, bytes]:
        held = reader.read()
        chosen = version_named(held, version, reader.registry)
        return chosen, held.statuses[version], reader.registry.file(chosen, CARD)

    model, (chosen, status, stored) = workspace.spec.name, stores.ask(workspace, read)
    try:
        content = exported(model, chosen, status, stored, format, dialect=dialect, table=table)
    except InputError as refusal:
        return _card_page(request, workspace, stores, version, refusal)
    # The file leaves the page that says so, and must not be deployed for the champion.
    parts = [model, chosen.name, *["not-champion"] * (status is not VersionStatus.CHAMPION)]
    parts += [dialect] * (format == "sql" and dialect in DIALECTS)
    headers = {"Content-Disposition": f'attachment; filename="{"-".join(parts)}.{format}"'}
    return Response(content, headers=headers, media_type="application/octet-stream")


def _card_page(
    request: Request,
    workspace: NamedModel,
    stores: AllStores,
    version: str,
    refusal: InputError | None = None,
) -> Response:
    def read(reader: StoreReader) -> tuple[VersionStatus, Version | None, ShownCard]:
        held = reader.read()
        shown = ShownCard.read(reader.registry, version_named(held, version, reader.registry))
        return held.statuses[version], held.champion, shown

    status, champion, shown = stores.ask(workspace, read)
    return render(
        request,
        "pages/card.html",
        http_status(refusal) if refusal else 200,
        spec=workspace.spec,
        status=status,
        champion=champion,
        shown=shown,
        dialects=DIALECTS,
        refusal=refusal and refusal.public,
    )
