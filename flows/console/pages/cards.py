"""A stored card's page and exports. Its tables name no rare category."""

from dataclasses import dataclass
from functools import partial
from math import log
from typing import Literal

import numpy as np
import pandas as pd
from fastapi import APIRouter, HTTPException, Request, Response

from flows.console.models import NamedModel
from flows.console.pages.stores import AllStores
from flows.console.rendering import http_status, render
from scorecard.card.card import Card
from scorecard.card.characteristic import Characteristic
from scorecard.card.totals import two_way
from scorecard.errors import InputError
from scorecard.evaluation.analysis.rare import Common, masked_cells, masked_group
from scorecard.exchange.export.dialects import EXECUTED, NOT_EXECUTED
from scorecard.exchange.export.stored import exported
from scorecard.monitoring.store_reader import StoreContents, StoreReader
from scorecard.store.champion import common_of
from scorecard.store.records import Version
from scorecard.store.registry import CARD, Registry
from scorecard.store.status import VersionStatus

router = APIRouter()

_SHADES = 7
DIALECTS = EXECUTED + NOT_EXECUTED


@dataclass(frozen=True)
class ShownCard:
    version: Version
    card: Card
    common: Common

    @classmethod
    def read(cls, registry: Registry, version: Version) -> "ShownCard":
        card = registry.card(version)
        return cls(version, card, common_of(registry, version, card))

    @property
    def to_double(self) -> float:
        return abs(self.card.scale.shown(self.card.scale.factor)) * log(2)

    def rows(self, each: Characteristic) -> list[tuple[str, float | None, float]]:
        """Each bin's label, share of the loans, and points."""
        labels = each.labels(partial(masked_cells, self.common))
        total, shown = sum(row.goods + row.bads for row in each.bins), self.card.scale.shown
        return [
            (label, (row.goods + row.bads) / total if total else None, shown(row.points))
            for row, label in zip(each.bins, labels, strict=True)
        ]

    def two_way(self, cross: Characteristic, in_all: bool = False) -> pd.DataFrame:
        """A cross's own points, or with `in_all` those of its columns too. NaN is refused."""
        parts = self.card.characteristics if in_all else [cross]
        return self.card.scale.shown(two_way(parts, cross, partial(masked_group, self.common)))

    def shades(self, table: pd.DataFrame) -> list[list[int]]:
        """Each cell's shade, from 0 for the riskiest to 6 for the safest."""
        steps = self.card.scale.steps(table.to_numpy(float))
        low, high = np.nanmin(steps), np.nanmax(steps)
        share = (steps - low) / (high - low) if high > low else np.full(steps.shape, 0.5)
        return np.rint(np.nan_to_num(share, nan=0.5) * (_SHADES - 1)).astype(int).tolist()


def version_named(contents: StoreContents, name: str, registry: Registry) -> Version:
    if found := [each for each in contents.versions if each.name == name]:
        return found[0]
    if name in registry.names():
        registry.version(name)  # it says what is damaged
    raise HTTPException(404, f"This model has no version named {name}.")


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
        contents = reader.read()
        chosen = version_named(contents, version, reader.registry)
        return chosen, contents.statuses[version], reader.registry.file(chosen, CARD)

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
        contents = reader.read()
        shown = ShownCard.read(reader.registry, version_named(contents, version, reader.registry))
        return contents.statuses[version], contents.champion, shown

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
