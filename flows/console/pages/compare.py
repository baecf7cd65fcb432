"""Any two versions side by side."""

from dataclasses import dataclass

from fastapi import APIRouter, HTTPException, Request, Response

from flows.console.models import NamedModel
from flows.console.pages.cards import ShownCard, version_named
from flows.console.pages.stores import AllStores
from flows.console.rendering import render
from scorecard.card.card import Card
from scorecard.card.characteristic import Characteristic
from scorecard.card.scale import DECIMALS
from scorecard.card.totals import Levels
from scorecard.data.preparation.steps import needed
from scorecard.evaluation.analysis.rare import masked_group
from scorecard.monitoring.store_reader import StoreReader
from scorecard.store.status import VersionStatus

router = APIRouter()


@dataclass(frozen=True)
class CharacteristicPair:
    """A characteristic of either card, or of both."""

    name: str
    sides: tuple[Characteristic | None, Characteristic | None]
    rows: list[tuple[str, float | None, float | None]]
    """The values that both cards treat alike, and their points on each; None is refused. Empty
    where the two cannot be lined up."""
    shift: float | None
    """The points that every applicant gains, if all gain the same."""
    prepared_alike: bool

    @property
    def same(self) -> bool:
        return self.shift == 0


@router.get("/models/{model}/compare")
def compare_page(
    request: Request, workspace: NamedModel, stores: AllStores, a: str = "", b: str = ""
) -> Response:
    def read(reader: StoreReader) -> tuple[dict[str, VersionStatus], list[ShownCard]]:
        contents, registry = reader.read(), reader.registry
        if not (found := contents.statuses):
            raise HTTPException(404, "This model has no version yet. Run `scorecard retrain`.")
        first = a or (contents.champion or contents.versions[0]).name
        second = b or next((name for name in reversed(found) if name != first), first)
        chosen = (version_named(contents, name, registry) for name in (first, second))
        return found, [ShownCard.read(registry, version) for version in chosen]

    found, sides = stores.ask(workspace, read)
    paired = _pairings(*sides)
    return render(
        request,
        "pages/compare.html",
        spec=workspace.spec,
        statuses=found,
        sides=sides,
        pairings=paired,
        shift=_shift(sides[0].card, sides[1].card, paired),
    )


def _pairings(a: ShownCard, b: ShownCard) -> list[CharacteristicPair]:
    left, right = ({each.name: each for each in side.card.characteristics} for side in (a, b))
    found = []
    for name in left | right:
        old, new = left.get(name), right.get(name)
        if not (old and new):
            found.append(CharacteristicPair(name, (old, new), [], None, True))
            continue
        alike = _preparation(a.card, old) == _preparation(b.card, new)
        rows = _lined_up(a, old, b, new)
        points = [(then, now) for _, then, now in rows]
        if not rows and old.axes == new.axes:
            points = [*zip(_points(a.card, old), _points(b.card, new), strict=True)]
        gains = {
            None if then is None or now is None else round(now - then, DECIMALS)
            for then, now in points
            if (then, now) != (None, None)
        }
        shift = gains.pop() if alike and len(gains) == 1 else None
        found.append(CharacteristicPair(name, (old, new), rows, shift, alike))
    return found


def _shift(a: Card, b: Card, paired: list[CharacteristicPair]) -> float | None:
    """The move of every score, if all move alike."""
    shifts = [each.shift for each in paired if each.shift is not None]
    if len(shifts) < len(paired) or a.scale.is_reversed != b.scale.is_reversed:
        return None
    base = b.scale.shown(b.base_points) - a.scale.shown(a.base_points)
    return round(base + sum(shifts), DECIMALS)


def _lined_up(
    a: ShownCard, old: Characteristic, b: ShownCard, new: Characteristic
) -> list[tuple[str, float | None, float | None]]:
    axes = [*old.axes, *new.axes]
    if len(axes) > 2 or axes[0].type != axes[1].type:
        return []
    levels, column = Levels(axes), axes[0].column
    groups = levels.ordinary if axes[0].type == "category" else 0
    common = {column: a.common.get(column, ()) + b.common.get(column, ())}
    labels = [
        masked_group(common, column, names) if at < groups else names[0]
        for at, names in enumerate(levels.names)
    ]
    then, now = (
        [_points(side.card, each)[cell] for cell in levels.cells(each.axes[0])]
        for side, each in ((a, old), (b, new))
    )
    return list(zip(labels, then, now, strict=True))


def _points(card: Card, each: Characteristic) -> list[float | None]:
    return [None if steps is None else card.scale.shown(steps) for steps in each.cell_points]


def _preparation(card: Card, each: Characteristic) -> object:
    return list(needed(list(each.columns), card.preparation))
