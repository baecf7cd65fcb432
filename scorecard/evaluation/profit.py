"""What each loan earns or loses, from constants or from columns."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from scorecard.data.loans.labelled import LabelledLoans
from scorecard.data.preparation.apply import prepare
from scorecard.data.preparation.steps import Step, needed
from scorecard.errors import InputError
from scorecard.samples.training_set import resolve
from scorecard.spec.lending import MOST_SHARE, CutoffSettings

# A loss is known only of a bad loan, and a margin matters only on a good one.
_OUTCOMES = {"exposure": (0, 1), "margin": (0,), "loss": (1,)}


def profit(bad: np.ndarray, exposure: object, margin: object, loss: object) -> np.ndarray:
    return np.asarray(exposure) * np.where(bad, -np.asarray(loss), np.asarray(margin))


def prepared_column(frame: pd.DataFrame, steps: Sequence[Step], name: str) -> pd.Series:
    """One column after preparation, by the name that the spec gives it."""
    name = resolve(name, dict.fromkeys([*frame, *(step.column for step in steps)]), "The spec")
    return prepare(frame, needed([name], steps))[name]


@dataclass(frozen=True)
class Economics:
    settings: CutoffSettings
    steps: Sequence[Step]
    means: dict[str, float]
    """Of each column in training. It stands in where a value is missing."""
    notes: list[str]

    @classmethod
    def learn(
        cls, settings: CutoffSettings, steps: Sequence[Step], train: LabelledLoans
    ) -> "Economics":
        means, notes = {}, []
        for key, name in settings.columns.items():
            column = prepared_column(train.frame, steps, name)
            if column.dtype.kind != "f":
                raise InputError(
                    f"cutoff.{key} names {name!r}, which must be a number. "
                    "Set its type in data.columns."
                )
            counted = np.isin(train.bad, _OUTCOMES[key])
            known = counted & column.notna().to_numpy()
            means[key] = _mean(column.to_numpy()[known], train.weight[known], key, name)
            if missing := int(counted.sum() - known.sum()):
                notes.append(f"The mean {key} stands in for {missing:,} missing values of {name}.")
        return cls(settings, steps, means, notes)

    def of(self, rows: LabelledLoans, loss: float | None = None) -> np.ndarray:
        """Each loan's profit, had it been accepted."""
        terms = {key: getattr(self.settings, key) for key in _OUTCOMES}
        for key, name in self.settings.columns.items():
            terms[key] = prepared_column(rows.frame, self.steps, name).fillna(self.means[key])
        return profit(rows.bad, **terms | ({} if loss is None else {"loss": loss}))


def _mean(values: np.ndarray, weight: np.ndarray, key: str, name: str) -> float:
    where = f"cutoff.{key} names {name!r}"
    if not len(values):
        raise InputError(f"{where}, which is empty on the loans that need it. Give a number.")
    mean = float(np.average(values, weights=weight))
    if mean < 0:
        raise InputError(f"{where}, which is negative on average. Derive a positive column.")
    if key != "exposure" and mean > MOST_SHARE:
        raise InputError(
            f"{where}, whose mean of {mean:.3g} is no share of the exposure. Derive one in "
            "preparation: divide a percentage by 100, or an amount by the exposure."
        )
    return mean
