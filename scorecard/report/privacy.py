"""Keeping what describes a handful of applicants out of a report."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial

import pandas as pd

from scorecard.card.card import Card
from scorecard.card.characteristic import Characteristic
from scorecard.card.totals import two_way
from scorecard.errors import InputError
from scorecard.preparation.apply import prepare
from scorecard.preparation.steps import needed
from scorecard.report.formats import DASH, count, percent
from scorecard.values.inputs import category_key

Common = Callable[[str], set[str | None]]
"""The keys of a column's categories that may be named."""

FEWEST = 5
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


def bin_labels(card: Card, train: pd.DataFrame) -> dict[str, list[str]]:
    """Each characteristic's labels, with rare categories counted instead of named."""
    common = cache(partial(_common, card=card, train=train))
    return {each.name: screened_labels(each, common) for each in card.characteristics}


def screened_labels(characteristic: Characteristic, common: Common) -> list[str]:
    wording = {}
    for axis in (axis for axis in characteristic.axes if axis.groups):
        for group, text in zip(axis.groups, axis.labels(), strict=False):
            if (screened := screened_group(common, axis.column, group)) != text:
                wording[text] = screened
    if not wording:
        return [row.label for row in characteristic.bins]
    texts = "|".join(map(re.escape, sorted(wording, key=len, reverse=True)))
    pattern = re.compile(f"{_BEFORE}(?:{texts}){_AFTER}")
    return [pattern.sub(lambda found: wording[found[0]], row.label) for row in characteristic.bins]


def cross_tables(card: Card, train: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """`Card.crosses`, with rare categories counted instead of named."""
    common = cache(partial(_common, card=card, train=train))
    return {
        each.name: two_way(card.characteristics, each, partial(screened_group, common))
        for each in card.characteristics
        if len(each.axes) == 2
    }


def screened_group(common: Common, column: str, group: Sequence[str]) -> str:
    named = [name for name in group if category_key(name) in common(column)]
    if rare := len(group) - len(named):
        named.append(f"{rare:,} rare categor{'y' if rare == 1 else 'ies'}")
    return ", ".join(named)


def _common(column: str, card: Card, train: pd.DataFrame) -> set[str | None]:
    try:
        counts = prepare(train, needed([column], card.preparation))[column].value_counts()
    except (InputError, KeyError):  # a champion may read a column that is gone
        return set()
    return set(map(category_key, counts.index[counts >= FEWEST]))
