"""A population on a card's bins, as counts that add up across parts."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from scorecard.card.assignment import BinAssignment
from scorecard.card.card import Card
from scorecard.card.score_bands import by_band
from scorecard.data.values.inputs import category_key
from scorecard.errors import InputError
from scorecard.schema import Schema

MOST_SEGMENTS = 200
SMALLEST_SEGMENT = 20  # the figures of fewer rows would describe individuals

Segments = dict[tuple[str, str], np.ndarray]
"""Something for each column and value."""


class DriftBaseline(Schema):
    """The population that drift is measured from."""

    name: str
    cells: dict[str, tuple[float, ...]]
    scores: tuple[float, ...]
    segments: dict[str, dict[str, tuple[float, ...]]]
    """Rows in each score band, by column and value."""
    unit: float = 1
    """How much weight rests on one row."""


@dataclass(frozen=True)
class Population:
    cells: dict[str, np.ndarray]
    scores: np.ndarray
    segments: Segments
    """Weight at each score."""
    refused: float
    square: float

    @classmethod
    def of(
        cls,
        card: Card,
        assigned: BinAssignment,
        weight: np.ndarray,
        unit: np.ndarray | float,
        segments: Segments,
    ) -> Self:
        """The counts of assigned rows. `segments` is as `segment_rows` gives it."""
        step, size, scored = (
            assigned.scores - card.scale.lowest,
            len(card.scale.scores),
            weight * ~assigned.refused,
        )
        return cls(
            {
                c.name: np.bincount(assigned.cells[c.name], weight, len(c.reference))
                for c in card.characteristics
            },
            np.bincount(step, scored, size),
            {key: np.bincount(step[rows], scored[rows], size) for key, rows in segments.items()},
            float(weight @ assigned.refused),
            float((scored * unit).sum()),
        )

    def __add__(self, other: "Population") -> "Population":
        keys = self.segments | other.segments
        return Population(
            {name: cells + other.cells[name] for name, cells in self.cells.items()},
            self.scores + other.scores,
            {
                key: np.asarray(self.segments.get(key, 0) + other.segments.get(key, 0))
                for key in keys
            },
            self.refused + other.refused,
            self.square + other.square,
        )

    @property
    def unit(self) -> float:
        return self.square / self.scores.sum() if self.scores.any() else 1.0

    def as_baseline(self, card: Card, name: str) -> DriftBaseline:
        segments: dict[str, dict[str, list[float]]] = {}
        for (column, value), scores in sorted(self.segments.items()):
            if scores.sum() >= SMALLEST_SEGMENT * self.unit:
                segments.setdefault(column, {})[value] = by_band(card, scores).tolist()
        cells = {name: each.tolist() for name, each in self.cells.items()}
        return DriftBaseline(
            name=name, cells=cells, scores=self.scores.tolist(), segments=segments, unit=self.unit
        )


def segment_rows(columns: pd.DataFrame) -> Segments:
    found = {}
    for column in columns:
        codes, values = pd.factorize(columns[column], use_na_sentinel=False)
        if len(values) > MOST_SEGMENTS:
            raise InputError(
                f"The segment column {column!r} has {len(values):,} values; at most "
                f"{MOST_SEGMENTS} make sense. Remove it from `monitoring.segments`."
            )
        for code, value in enumerate(values):
            found[column, category_key(value) or "missing"] = np.flatnonzero(codes == code)
    return found


def approval_rate(card: Card, scores: ArrayLike) -> float | None:
    """The share at or above the card's cut-off, given the weight at each score."""
    if card.cutoff is None:
        return None
    return float(np.average(card.scale.scores >= card.cutoff, weights=np.asarray(scores)))
