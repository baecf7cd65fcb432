"""Scoring a table."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from scorecard.card.placement import grade_indices, place

if TYPE_CHECKING:
    from scorecard.card.card import Card


def score_table(card: "Card", table: pd.DataFrame) -> pd.DataFrame:
    placed = place(card, table)
    names = np.array([grade.name for grade in card.grades], object)
    scored = pd.DataFrame(
        {
            "score": placed.scores.astype(np.int64),
            "pd": card.scale.pd(placed.scores),
            "grade": names[grade_indices(card, placed.scores)],
        },
        index=table.index,
    )
    return scored.mask(pd.Series(placed.refused, table.index), axis=0)
