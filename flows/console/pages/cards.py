"""A stored card as tables, in its own points, with no rare category named."""

from dataclasses import dataclass
from functools import partial
from math import log

import numpy as np
import pandas as pd
from fastapi import HTTPException

from scorecard.card.card import Card
from scorecard.card.characteristic import Characteristic
from scorecard.card.totals import two_way
from scorecard.evaluation.analysis.rare import Common, masked_group
from scorecard.monitoring.store_reader import StoreContents
from scorecard.reporting.privacy import masked_labels
from scorecard.store.champion import common_of
from scorecard.store.records import Version
from scorecard.store.registry import Registry

_SHADES = 7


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
        total = sum(row.goods + row.bads for row in each.bins)
        return [
            (
                label,
                (row.goods + row.bads) / total if total else None,
                self.card.scale.shown(row.points),
            )
            for row, label in zip(each.bins, masked_labels(each, self.common), strict=True)
        ]

    def two_way(self, cross: Characteristic, in_all: bool = False) -> pd.DataFrame:
        """A cross's own points, or with `in_all` those of its columns too. NaN is refused."""
        parts = self.card.characteristics if in_all else [cross]
        return self.card.scale.shown(two_way(parts, cross, partial(masked_group, self.common)))

    def shades(self, table: pd.DataFrame) -> list[list[int]]:
        """For each cell, from 0 for the riskiest to 6 for the safest."""
        steps = self.card.scale.steps(table.to_numpy(float))
        low, high = np.nanmin(steps), np.nanmax(steps)
        share = (steps - low) / (high - low) if high > low else np.full(steps.shape, 0.5)
        return np.rint(np.nan_to_num(share, nan=0.5) * (_SHADES - 1)).astype(int).tolist()


def version_named(held: StoreContents, name: str, registry: Registry) -> Version:
    if found := [each for each in held.versions if each.name == name]:
        return found[0]
    if name in registry.names():
        registry.version(name)  # it says what is damaged
    raise HTTPException(404, f"This model has no version named {name}.")
