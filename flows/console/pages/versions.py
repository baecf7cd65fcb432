"""Any version's card, and its exports."""

from typing import Literal

from fastapi import APIRouter, Request, Response

from flows.console.models import NamedModel
from flows.console.pages.cards import ShownCard, fate_of
from flows.console.pages.stores import AllStores
from flows.console.problems import status_of
from flows.console.rendering import render
from scorecard.errors import InputError
from scorecard.exchange.export.dialects import EXECUTED, NOT_EXECUTED
from scorecard.exchange.export.stored import exported
from scorecard.monitoring.store_reader import StoreReader
from scorecard.store.records import Status, Version
from scorecard.store.registry import CARD, status_in
from scorecard.store.status import Fate, fates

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
    def read(reader: StoreReader) -> tuple[Version, Status, bytes]:
        held = reader.read()
        chosen = fate_of(fates(held), version, reader.registry).version
        return chosen, status_in(held.log, chosen), reader.registry.file(chosen, CARD)

    model, (chosen, status, stored) = workspace.spec.name, stores.ask(workspace, read)
    try:
        content = exported(model, chosen, status, stored, format, dialect=dialect, table=table)
    except InputError as refusal:
        return _card_page(request, workspace, stores, version, refusal)
    # The file leaves the page that says so, and must not be deployed for the champion.
    parts = [model, chosen.name, *["not-champion"] * (status != "published")]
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
    def read(reader: StoreReader) -> tuple[Fate, Version | None, ShownCard]:
        held = reader.read()
        fate = fate_of(fates(held), version, reader.registry)
        return fate, held.champion, ShownCard.read(reader.registry, fate.version)

    fate, champion, shown = stores.ask(workspace, read)
    return render(
        request,
        "pages/card.html",
        status_of(refusal) if refusal else 200,
        spec=workspace.spec,
        fate=fate,
        champion=champion,
        shown=shown,
        dialects=DIALECTS,
        refusal=refusal and refusal.public,
    )
