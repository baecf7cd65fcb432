"""New cards from an old one's bins: at another level, on another scale, or with points refitted."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from scorecard.card.card import Card, revise
from scorecard.card.placement import Placement
from scorecard.model import points
from scorecard.regression.logit import fit_logit

_REFIT_ROWS = 200_000


def shifted(card: Card, log_odds: float, grades: dict[str, float], new_scale: bool = False) -> Card:
    """The card with every applicant's log-odds of bad raised alike, so that no rank changes.

    Scores fall and keep their meaning, unless the card is free to set a `new_scale`.
    """
    scale = card.scale
    if new_scale:
        scale = scale.model_copy(update={"offset": scale.offset + scale.factor * log_odds})
        return revise(card, scale=scale, grades=points.grades(grades, scale))
    return _repointed(card, np.ones(len(card.characteristics)), -scale.factor * log_odds)


def rescaled(card: Card, like: Card) -> Card:
    """The card with the same PDs, on the scale of another."""
    old, new = card.scale, like.scale
    if old == new:
        return card
    stretch = new.factor / old.factor
    moved = _repointed(
        card, np.full(len(card.characteristics), stretch), new.offset - stretch * old.offset
    )
    return revise(moved, scale=new, grades=like.grades, reference_scores=like.reference_scores)


def refitted(
    card: Card, placed: Placement, bad: np.ndarray, weight: np.ndarray, drawn: np.ndarray
) -> Card:
    """The card's regression run again on its own bins, with one coefficient a characteristic.

    Characteristics that share a column share a coefficient, and none turns round: trends hold.
    """
    weight = weight * ~placed.refused
    kept = np.minimum(_REFIT_ROWS / 2 / np.bincount(bad[weight > 0], minlength=2).clip(1), 1)[bad]
    rows = np.flatnonzero((weight > 0) & (drawn < kept))
    group = _groups(card)
    X = np.zeros((len(rows), group.max() + 1))
    for each, column in zip(card.characteristics, group, strict=True):
        earned = np.array([p or 0 for p in each.cell_points])
        X[:, column] -= earned.take(placed.cells[each.name][rows]) / card.scale.factor
    slopes, free = np.zeros(X.shape[1]), np.ptp(X, axis=0) > 0
    while True:
        beta = fit_logit(X[:, free], bad[rows], (weight / kept)[rows]).beta
        if (beta[1:] >= 0).all():
            break
        free[np.flatnonzero(free)[beta[1:].argmin()]] = False
    slopes[free] = beta[1:]
    return _repointed(card, slopes[group], card.scale.offset - card.scale.factor * beta[0])


def _groups(card: Card) -> np.ndarray:
    shared = [
        [bool({*a.columns} & {*b.columns}) for b in card.characteristics]
        for a in card.characteristics
    ]
    return connected_components(np.array(shared), directed=False)[1]


def _repointed(card: Card, stretches: np.ndarray, added: float) -> Card:
    """Each characteristic's points stretched, and `added` to the total."""
    exact = [
        s * np.array([b.points for b in c.bins])
        for c, s in zip(card.characteristics, stretches, strict=True)
    ]
    above = [np.floor(each - each.min() + 0.5).astype(int) for each in exact]
    shares = [np.array([b.goods + b.bads for b in c.bins]) + 1e-9 for c in card.characteristics]
    # What the lowest rows earn in all, such that rounding leaves the mean score where it should be.
    floor = round(
        added
        + sum(np.average(e - a, weights=w) for e, a, w in zip(exact, above, shares, strict=True))
    )
    lows = np.array([max(each.min(), 0) + 1e-9 for each in exact])
    lows = np.diff(np.rint(floor * lows.cumsum() / lows.sum()), prepend=0).astype(int)
    characteristics = [
        each.model_validate(
            each.model_dump()
            | {
                "bins": [
                    b.model_copy(update={"points": int(low + p)})
                    for b, p in zip(each.bins, own, strict=True)
                ]
            }
        )
        for each, low, own in zip(card.characteristics, lows, above, strict=True)
    ]
    return revise(card, characteristics=characteristics)
