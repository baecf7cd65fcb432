"""Keeping what describes a handful of applicants out of a report."""

import re
from dataclasses import dataclass
from functools import partial

import pandas as pd

from scorecard.analysis.rare import FEWEST, Common, screened_cells, screened_group
from scorecard.card.card import Card
from scorecard.card.characteristic import Characteristic
from scorecard.card.totals import two_way
from scorecard.report.formats import DASH, count, percent

_BEFORE, _AFTER = r"(?:^|(?<= or )|(?<= & )|(?<=; ))", r"(?=$| or | & |; )"


@dataclass(frozen=True)
class Screen:
    """Writes the figures of a group, unless it is too small."""

    row_weight: float = 1
    """How many loans an average row stands for."""

    def hides(self, loans: float) -> bool:
        return loans < FEWEST * self.row_weight * (1 - 1e-9)

    def loans(self, loans: float) -> str:
        return "few" if loans and self.hides(loans) else count(loans)

    def show(self, text: str, loans: float) -> str:
        return DASH if self.hides(loans) else text

    def rate(self, bads: float, loans: float) -> str:
        return DASH if self.hides(loans) else percent(bads / loans)


def bin_labels(card: Card, common: Common) -> dict[str, list[str]]:
    """Each characteristic's labels, with rare categories counted instead of named."""
    return {each.name: screened_labels(each, common) for each in card.characteristics}


def screened_labels(characteristic: Characteristic, common: Common) -> list[str]:
    wording = {
        text: screened
        for axis in characteristic.axes
        for text, screened in zip(axis.labels(), screened_cells(common, axis), strict=True)
        if screened != text
    }
    if not wording:
        return [row.label for row in characteristic.bins]
    texts = "|".join(map(re.escape, sorted(wording, key=len, reverse=True)))
    pattern = re.compile(f"{_BEFORE}(?:{texts}){_AFTER}")
    return [pattern.sub(lambda found: wording[found[0]], row.label) for row in characteristic.bins]


def cross_tables(card: Card, common: Common) -> dict[str, pd.DataFrame]:
    """`Card.crosses`, with rare categories counted instead of named."""
    return {
        each.name: two_way(card.characteristics, each, partial(screened_group, common))
        for each in card.characteristics
        if len(each.axes) == 2
    }
