"""Small-cell suppression: keeping what describes a handful of applicants out of a report."""

from dataclasses import dataclass
from functools import partial

import pandas as pd

from scorecard.card.card import Card
from scorecard.card.totals import two_way
from scorecard.evaluation.analysis.rare import FEWEST, Common, masked_cells, masked_group
from scorecard.reporting.formats import DASH, count, percent


@dataclass(frozen=True)
class SmallCells:
    """Formats a group's figures, and suppresses them if it has too few loans."""

    row_weight: float = 1
    """How many loans an average row stands for."""

    def hides(self, loans: float) -> bool:
        return loans < FEWEST * self.row_weight * (1 - 1e-9)

    def loans(self, loans: float) -> str:
        return f"< {FEWEST}" if loans and self.hides(loans) else count(loans)

    def show(self, text: str, loans: float) -> str:
        return DASH if self.hides(loans) else text

    def rate(self, bads: float, loans: float) -> str:
        return DASH if self.hides(loans) else percent(bads / loans)


def bin_labels(card: Card, common: Common) -> dict[str, list[str]]:
    """Each characteristic's labels, with rare categories counted instead of named."""
    return {each.name: each.labels(partial(masked_cells, common)) for each in card.characteristics}


def cross_tables(card: Card, common: Common) -> dict[str, pd.DataFrame]:
    """`Card.crosses`, with rare categories counted instead of named."""
    return {
        each.name: two_way(card.characteristics, each, partial(masked_group, common))
        for each in card.characteristics
        if len(each.axes) == 2
    }
