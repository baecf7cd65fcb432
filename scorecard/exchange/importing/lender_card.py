"""A card as its file gives it: in its own points, and perhaps with no PD or direction."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd

from scorecard.card.axis import Axis
from scorecard.card.card import Card
from scorecard.card.settings import Reason
from scorecard.data.preparation.steps import Step
from scorecard.data.values.inputs import Input
from scorecard.exchange.importing.columns import Columns

Direction = Literal["safer", "riskier"]
"""What a higher score means."""

WORST = -1
"""Stands for the row with the worst points, which depends on the direction."""


@dataclass(frozen=True)
class Block:
    """One characteristic of a lender's card, in its own points."""

    name: str
    axes: tuple[Axis, ...]
    points: list[float]
    row_of_cell: list[int | None]
    """A position in `points`, or `WORST`. None refuses to score the cell."""

    def cells(self, prepared: pd.DataFrame) -> np.ndarray:
        along = [axis.assign(prepared[axis.column]) for axis in self.axes]
        return np.ravel_multi_index(along, [axis.size for axis in self.axes])

    def loans(self, prepared: pd.DataFrame) -> np.ndarray:
        """How many loans are in each cell."""
        return np.bincount(self.cells(prepared), minlength=len(self.row_of_cell))


@dataclass
class Remarks:
    """Notes and warnings for the report on how a file was read."""

    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    """Why some loans may score differently in the old system. Matching its scores clears them."""


@dataclass
class LenderCard:
    kind: str
    """What wrote the file, in words."""
    blocks: list[Block] = field(default_factory=list)
    base_points: float = 0
    direction: Direction | None = None
    odds: tuple[float, float, float] | None = None
    """A score, the goods for each bad there, and the points for each unit of log-odds."""
    range: tuple[float, float] | None = None
    cutoff: float | None = None
    grades: dict[str, float] = field(default_factory=dict)
    """The worst score in each grade."""
    reasons: dict[str, Reason] = field(default_factory=dict)
    reading: tuple[tuple[Input, ...], tuple[Step, ...]] | None = None
    """Its inputs and preparation, where those are not the spec's."""
    rounded: bool = False
    """Whether its points are known to be rounded from those that the old system adds up."""
    ours: Card | None = None
    """A card in our own format, which takes the place of all the above."""
    remarks: Remarks = field(default_factory=Remarks)

    def columns(self, of_spec: Columns) -> Columns:
        """The loans as this card reads them."""
        return of_spec.read_as(*self.reading) if self.reading else of_spec
