"""Which of a card's categories may be named. One that few applicants gave would point to them."""

from collections.abc import Mapping, Sequence

import pandas as pd

from scorecard.card.axis import Axis
from scorecard.card.card import Card
from scorecard.data.preparation.apply import prepare
from scorecard.data.preparation.steps import needed
from scorecard.data.values.inputs import category_key
from scorecard.errors import InputError
from scorecard.fitting.settings import ModelSettings

Common = Mapping[str, tuple[str, ...]]
"""By column, the keys of the categories that may be named."""

FEWEST = 5
"""The fewest loans that a category or a figure may stand for and still be shown."""


def common_in(card: Card, loans: pd.DataFrame) -> Common:
    listed: dict[str, set[str | None]] = {}
    for axis in (axis for each in card.characteristics for axis in each.axes if axis.groups):
        names = (name for group in axis.groups for name in group)
        listed.setdefault(axis.column, set()).update(map(category_key, names))
    found = {}
    for column, keys in listed.items():
        try:
            counts = prepare(loans, needed([column], card.preparation))[column].value_counts()
        except (InputError, KeyError):  # a champion may read a column that is gone
            continue
        often = set(map(category_key, counts.index[counts >= FEWEST]))
        found[column] = tuple(sorted(filter(None, keys & often)))
    return found


def surely_common(card: Card, settings: ModelSettings) -> Common:
    """The categories known to be common without the loans. By default a fit lists no rare one,
    and one that is alone in its group has the group's count."""
    found: dict[str, tuple[str, ...]] = {}
    for each in card.characteristics:
        for side, axis in enumerate(each.axes):
            lists_rare = settings.unseen != "neutral" or settings.column(axis.column).groups
            for group, loans in zip(axis.groups, each.reference_along(side), strict=False):
                if not lists_rare or (len(group) == 1 and loans >= FEWEST):
                    keys = filter(None, map(category_key, group))
                    found[axis.column] = (*found.get(axis.column, ()), *keys)
    return found


def masked_group(common: Common, column: str, group: Sequence[str]) -> str:
    keys = set(common.get(column, ()))
    named = [name for name in group if category_key(name) in keys]
    if rare := len(group) - len(named):
        named.append(f"{rare:,} rare categor{'y' if rare == 1 else 'ies'}")
    return ", ".join(named)


def masked_cells(common: Common, axis: Axis) -> list[str]:
    """`Axis.labels`, with rare categories counted instead of named."""
    groups = [masked_group(common, axis.column, group) for group in axis.groups]
    return groups + axis.labels()[len(groups) :]
