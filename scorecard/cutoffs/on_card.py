"""Giving a card its cut-off."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from scorecard.card.card import Card, revise
from scorecard.card.placement import place

_NEAR = 0.05  # the share of training rows that count as at or just above the cut-off


def with_cutoff(card: Card, cutoff: int, frame: pd.DataFrame, weight: ArrayLike = 1.0) -> Card:
    """The card with `cutoff`, and the mean points of the typed rows at or just above it."""
    placed = place(card, frame)
    weights = np.where(placed.refused, 0.0, np.asarray(weight, float))
    at_score = np.bincount(placed.scores - card.scale.lowest, weights)
    # Where nobody reaches the cut-off, those who come closest stand in.
    first = int(np.clip(cutoff - card.scale.lowest, 0, np.flatnonzero(at_score)[-1]))
    width = np.searchsorted(at_score[first:].cumsum(), _NEAR * at_score.sum())
    above = placed.scores - card.scale.lowest - first
    near = (above >= 0) & (above <= width)
    means = {}
    for each in card.characteristics:
        points = np.array([p or 0 for p in each.cell_points])[placed.cells[each.name][near]]
        means[each.name] = round(float(np.average(points, weights=weights[near])), 6)
    return revise(card, cutoff=int(cutoff), cutoff_points=means)
