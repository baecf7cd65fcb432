"""How often a card gives each of its reasons."""

from typing import NamedTuple

import numpy as np

from scorecard.card.assignment import assign_bins
from scorecard.card.card import Card, scorer
from scorecard.data.loans.labelled import LabelledLoans

_MOST_ROWS = 200_000


class ReasonShare(NamedTuple):
    """How often one reason is given, as shares of the loans under the cut-off."""

    reason: str
    first: float
    at_all: float


def reason_shares(card: Card, loans: LabelledLoans, cutoff: int) -> list[ReasonShare]:
    """Each reason's shares, the commonest first. Empty if no loan scores under `cutoff`."""
    rows = slice(None, None, len(loans) // _MOST_ROWS + 1)
    assigned, ranking = assign_bins(card, loans.frame.iloc[rows]), scorer(card).ranking
    weight = loans.stands_for[rows] * ((assigned.scores < cutoff) & ~assigned.refused)
    if not weight.any():
        return []
    ranked = ranking.rank(assigned.cells, assigned.scores) + 1
    shares = np.array([np.bincount(each, weight, len(ranking.labels) + 1) for each in ranked])
    shares = shares[:, 1:] / weight.sum()
    found = map(ReasonShare, ranking.labels, shares[0].tolist(), shares.sum(0).tolist())
    return sorted(found, key=lambda each: -each.at_all)
