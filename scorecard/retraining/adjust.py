"""New cards from an old one's bins: at another level, on another scale, or with points refitted."""

import numpy as np

from scorecard.card.assignment import BinAssignment
from scorecard.card.card import Card, revise
from scorecard.card.characteristic import Characteristic
from scorecard.card.totals import linked
from scorecard.data.preparation.steps import needed, sources
from scorecard.fitting import points
from scorecard.fitting.regression.logit import fit_logit

_REFIT_ROWS = 200_000


def shifted(card: Card, log_odds: float, grades: dict[str, float], new_scale: bool = False) -> Card:
    """The card with every applicant's log-odds of bad raised alike, so that no rank changes.

    Scores fall and keep their meaning, unless the card is free to set a `new_scale`.
    """
    scale = card.scale
    if new_scale:
        scale = scale.model_copy(update={"offset": scale.offset + scale.factor * log_odds})
        return revise(card, scale=scale, grades=points.grades(grades, scale))
    if card.base_points or card.fractional or len(_fixed(card)) == len(card.characteristics):
        return revise(card, base_points=card.base_points - round(scale.factor * log_odds))
    return _repointed(card, np.ones(len(card.characteristics)), -scale.factor * log_odds)


def rescaled(card: Card, like: Card) -> Card:
    """The card with the same PDs, on the scale of another. Judged points stretch like any."""
    old, new = card.scale, like.scale
    if old == new:
        return card
    blocks = [each.model_copy(update={"judged": None}) for each in card.characteristics]
    card, stretch = revise(card, characteristics=blocks), new.factor / old.factor
    added = new.offset + stretch * (card.base_points - old.offset)
    moved = _repointed(card, np.full(len(card.characteristics), stretch), added)
    return revise(moved, scale=new, grades=like.grades, reference_scores=like.reference_scores)


def refitted(
    card: Card, assigned: BinAssignment, bad: np.ndarray, weight: np.ndarray, drawn: np.ndarray
) -> Card:
    """The card's regression run again on its own bins, with one coefficient a characteristic.

    Characteristics that share a column share a coefficient, and none turns round: trends hold.
    A judged one keeps its points, and the others are fitted around them.
    """
    weight = weight * ~assigned.refused
    kept = np.minimum(_REFIT_ROWS / 2 / np.bincount(bad[weight > 0], minlength=2).clip(1), 1)[bad]
    rows = np.flatnonzero((weight > 0) & (drawn < kept))
    group = _groups(card)
    X = np.zeros((len(rows), group.max() + 1))
    for each, column in zip(card.characteristics, group, strict=True):
        earned = np.array([p or 0 for p in each.cell_points])
        X[:, column] -= earned.take(assigned.cells[each.name][rows]) / card.scale.factor
    slopes = np.zeros(X.shape[1])
    slopes[group[_judged(card)]] = 1
    free, offset = (np.ptp(X, axis=0) > 0) & (slopes == 0), X[:, slopes == 1].sum(1)
    level = offset.mean()
    while True:
        beta = fit_logit(X[:, free], bad[rows], (weight / kept)[rows], offset=offset - level).beta
        if (beta[1:] >= 0).all():
            break
        free[np.flatnonzero(free)[beta[1:].argmin()]] = False
    slopes[free] = beta[1:]
    added = card.scale.offset - card.scale.factor * (beta[0] - level)
    card = _repointed(card, slopes[group], added)
    blocks = [_revalued(*pair) for pair in zip(card.characteristics, slopes[group], strict=True)]
    return _without_flat(card, blocks)


def _judged(card: Card) -> list[int]:
    return [at for at, each in enumerate(card.characteristics) if each.judged]


def _fixed(card: Card) -> list[int]:
    return [at for at, each in enumerate(card.characteristics) if each.judged and each.judged.fixed]


def _groups(card: Card) -> np.ndarray:
    group = np.empty(len(card.characteristics), int)
    for number, members in enumerate(linked([each.columns for each in card.characteristics])):
        group[members] = number
    return group


def _revalued(block: Characteristic, slope: float) -> Characteristic:
    """The characteristic with values that give its new points under the old coefficient."""
    bins = [
        row.model_copy(
            update={
                "value": None if row.value is None else slope * row.value,
                "woe": slope * row.woe if block.joint else row.woe,
            }
        )
        for row in block.bins
    ]
    return Characteristic(**block.model_dump() | {"bins": bins})


def _without_flat(card: Card, blocks: list[Characteristic]) -> Card:
    """The card of those `blocks` whose points vary, which asks for no input but theirs."""
    rows = [np.array([row.points for row in each.bins]) for each in blocks]
    kept, base = points.around_fixed(rows, _judged(card), _fixed(card))
    blocks = [_with_points(blocks[at], whole) for at, whole in kept.items()]
    columns = [column for each in blocks for column in each.columns]
    read = {name for column in columns for name in sources(column, card.preparation)}
    near = card.cutoff_points if len(blocks) == len(card.characteristics) else None
    return revise(
        card,
        characteristics=blocks,
        base_points=card.base_points + base,
        inputs=[each for each in card.inputs if each.name in read],
        preparation=needed(columns, card.preparation),
        cutoff_points=near,
    )


def _with_points(block: Characteristic, whole: np.ndarray) -> Characteristic:
    pairs = zip(block.bins, whole.tolist(), strict=True)
    bins = [row.model_copy(update={"points": each}) for row, each in pairs]
    return Characteristic(**block.model_dump() | {"bins": bins})


def _repointed(card: Card, stretches: np.ndarray, added: float) -> Card:
    """Each characteristic's points stretched and made whole, with `added` for the base points.

    One that has fixed points is left as it is.
    """
    blocks = list(card.characteristics)
    loose = [at for at in range(len(blocks)) if at not in _fixed(card)]
    if not loose:
        return revise(card, base_points=round(added))
    exact = [stretches[at] * np.array([b.points for b in blocks[at].bins]) for at in loose]
    above = [np.floor(each - each.min() + 0.5).astype(int) for each in exact]
    shares = [np.array([b.goods + b.bads for b in blocks[at].bins]) + 1e-9 for at in loose]
    # What the lowest rows earn in all, such that rounding leaves the mean score where it should be.
    floor = round(
        added
        + sum(np.average(e - a, weights=w) for e, a, w in zip(exact, above, shares, strict=True))
    )
    lows = np.array([max(each.min(), 0) + 1e-9 for each in exact])
    lows = np.diff(np.rint(floor * lows.cumsum() / lows.sum()), prepend=0).astype(int)
    whole = [low + own for low, own in zip(lows, above, strict=True)]
    whole = points.of_one_sign(whole) if card.scale.is_reversed else whole
    for at, each in zip(loose, whole, strict=True):
        blocks[at] = _with_points(blocks[at], each)
    return revise(card, characteristics=blocks, base_points=0)
