"""Loans in memory, with their outcomes and weights."""

from dataclasses import dataclass

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class LabelledLoans:
    """Loans in memory: typed columns, outcomes (1 is bad) and how many loans each stands for."""

    frame: pd.DataFrame
    bad: np.ndarray
    weight: np.ndarray

    def __len__(self) -> int:
        return len(self.bad)

    def take(self, mask: np.ndarray) -> "LabelledLoans":
        return LabelledLoans(
            self.frame[mask].reset_index(drop=True), self.bad[mask], self.weight[mask]
        )


def weights_of(frame: pd.DataFrame, column: str | None) -> np.ndarray:
    return frame[column].to_numpy(float, copy=True) if column else np.ones(len(frame))
