"""Loans in memory, with their outcomes and weights."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class LabelledLoans:
    """Loans in memory: typed columns, outcomes (1 is bad) and how many loans each stands for."""

    frame: pd.DataFrame
    bad: np.ndarray
    stands_for: np.ndarray
    unit: np.ndarray | float = 1.0
    """The loans that one observed outcome stands for. Above 1 in a weighted sample."""
    maturity_weight: np.ndarray | float = 1.0
    """The share of the outcome that is known: under 1 for a young loan that has not gone bad."""

    def __len__(self) -> int:
        return len(self.bad)

    @cached_property
    def weight(self) -> np.ndarray:
        """Each row's sample weight times its maturity weight."""
        return self.stands_for * self.maturity_weight

    @property
    def outcome_unit(self) -> np.ndarray | float:
        """The part of `weight` that one observed outcome stands for."""
        return self.unit * self.maturity_weight

    def take(self, which: np.ndarray | slice) -> "LabelledLoans":
        """The chosen rows. A slice gives a view, not a copy."""
        unit, maturity_weight = (
            each[which] if isinstance(each, np.ndarray) else each
            for each in (self.unit, self.maturity_weight)
        )
        frame = self.frame.iloc[which].reset_index(drop=True)
        return LabelledLoans(frame, self.bad[which], self.stands_for[which], unit, maturity_weight)


def weights_of(frame: pd.DataFrame, column: str | None) -> np.ndarray:
    return frame[column].to_numpy(float, copy=True) if column else np.ones(len(frame))


def labelled(
    frame: pd.DataFrame, bad: np.ndarray, weight: str | None, sampled: bool
) -> LabelledLoans:
    """The loans with weights from that column. If `sampled`, each row is one observed loan."""
    stands_for = weights_of(frame, weight)
    return LabelledLoans(frame, bad, stands_for, stands_for if weight and sampled else 1.0)
