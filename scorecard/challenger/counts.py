"""A card measured on training and holdout rows, as counts that add up across parts."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from scorecard.card.card import Card, revise
from scorecard.card.characteristic import Characteristic
from scorecard.card.placement import place
from scorecard.errors import InputError
from scorecard.evaluation.metrics import Scored, ScoreTally
from scorecard.training.split import TrainAndHoldout


@dataclass(frozen=True)
class Counts:
    train: ScoreTally
    holdout: ScoreTally
    """With a `champion` column, where there is a champion that can score these rows."""
    cells: dict[str, np.ndarray]
    """Training goods and bads in each cell, by characteristic."""
    rows: np.ndarray
    """Unweighted goods and bads: first in training, then in the holdout."""
    clamped: int
    refused: int
    """Holdout rows that either card refuses to score, which no measure includes."""
    champion_fault: str | None

    def __add__(self, other: "Counts") -> "Counts":
        return Counts(
            self.train + other.train,
            self.holdout + other.holdout,
            {name: cells + other.cells[name] for name, cells in self.cells.items()},
            self.rows + other.rows,
            self.clamped + other.clamped,
            self.refused + other.refused,
            self.champion_fault or other.champion_fault,
        )

    @property
    def champion(self) -> Scored | None:
        return self.holdout.scored("champion") if "champion" in self.holdout.table else None


def count(card: Card, champion: Card | None, sides: TrainAndHoldout) -> Counts:
    train, holdout = sides.train, sides.holdout
    fitted, held = place(card, train.frame), place(card, holdout.frame)
    scores, refused, fault = {"score": held.scores}, held.refused, None
    if champion:
        try:
            rival = place(champion, holdout.frame, "the new data")
            scores["champion"], refused = rival.scores, refused | rival.refused
        except InputError as error:
            fault = str(error)
    return Counts(
        train=ScoreTally.of(train.bad, train.weight * ~fitted.refused, score=fitted.scores),
        holdout=ScoreTally.of(holdout.bad, holdout.weight * ~refused, **scores),
        cells={
            each.name: np.bincount(
                fitted.cells[each.name] * 2 + train.bad, train.weight, 2 * len(each.reference)
            ).reshape(-1, 2)
            for each in card.characteristics
        },
        rows=np.array([np.bincount(rows.bad, minlength=2) for rows in (train, holdout)]),
        clamped=sum(int((placed.total != placed.scores).sum()) for placed in (fitted, held)),
        refused=int(refused.sum()),
        champion_fault=fault,
    )


def with_counts(card: Card, counts: Counts) -> Card:
    """The card with the counts of all training rows, whatever sample it was fitted on."""
    train = counts.train.scored()
    scores = np.bincount(train.score - card.scale.lowest, train.weight, len(card.scale.scores))
    characteristics = [_recounted(each, counts.cells[each.name]) for each in card.characteristics]
    return revise(card, characteristics=characteristics, reference_scores=scores.tolist())


def _recounted(characteristic: Characteristic, cells: np.ndarray) -> Characteristic:
    by_bin = pd.DataFrame(cells).groupby(np.array(characteristic.bin_of_cell, float)).sum()
    bins = tuple(
        row.model_copy(update={"goods": goods, "bads": bads})
        for row, (goods, bads) in zip(characteristic.bins, by_bin.to_numpy().tolist(), strict=True)
    )
    return characteristic.model_copy(
        update={"bins": bins, "reference": tuple(cells.sum(1).tolist())}
    )
