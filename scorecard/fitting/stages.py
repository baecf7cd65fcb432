"""What each stage of a fit hands to the next."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from scorecard.card.axis import Axis
from scorecard.card.card import Card
from scorecard.card.characteristic import Characteristic
from scorecard.fitting.binning.layout import Term
from scorecard.fitting.binning.oneway import OneWay
from scorecard.fitting.details import FitDetails
from scorecard.fitting.regression.design import Influence
from scorecard.fitting.regression.details import TuningDetails
from scorecard.fitting.regression.regress import Regression
from scorecard.fitting.regression.rows import FitRows
from scorecard.fitting.settings import ModelSettings

# Reasons for leaving a column out that several stages give.
WRONG_SIGN = "given the other characteristics, its points would run against its WOE"
NO_ROOM = "the card already has as many characteristics as max_characteristics allows"
NO_ROWS = "the card already has as many rows of points as max_rows allows"


@dataclass(frozen=True, eq=False, repr=False)
class Binned:
    settings: ModelSettings
    X: pd.DataFrame
    columns: list[OneWay]
    """Each candidate column's one-way bins, highest IV first."""
    rows: FitRows
    period: np.ndarray | None
    weight_scale: float
    """What the user's weights were multiplied by."""
    champion: Card | None


def champion_to_keep(champion: Card | None, settings: ModelSettings) -> tuple[Characteristic, ...]:
    """The champion's characteristics, if their cuts are to be kept."""
    return champion.characteristics if champion and settings.keep_champion_cuts else ()


def champion_axis(champion: Card | None, settings: ModelSettings, name: str) -> Axis | None:
    characteristics = champion_to_keep(champion, settings)
    return next((each.axes[0] for each in characteristics if each.columns == (name,)), None)


def champion_cuts(champion: Card | None, settings: ModelSettings, name: str) -> list[float]:
    axes = (axis for each in champion_to_keep(champion, settings) for axis in each.axes)
    return [cut for axis in axes if axis.column == name for cut in axis.cuts]


@dataclass(frozen=True, eq=False, repr=False)
class Selected:
    binned: Binned
    terms: list[Term]
    left: dict[str, str]
    """Why each column that has no characteristic of its own was left out."""
    notes: list[str] = field(default_factory=list)
    influence: Influence | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Tuned:
    selected: Selected
    """The selection after any terms were dropped or merged for the regression."""
    regression: Regression
    tuning: TuningDetails
    contributions: list[np.ndarray]
    """For each term, what each bin and then its neutral row add to the log-odds of good."""
    correction: float
    """The shift added to the regression's intercept, to calibrate it."""

    def given(self, **changes: Any) -> Self:
        """The same fit, to be made a card with these fields of `Binned` changed."""
        binned = replace(self.selected.binned, **changes)
        return replace(self, selected=replace(self.selected, binned=binned))

    @property
    def intercept(self) -> float:
        """The corrected intercept, in log-odds of good like `contributions`."""
        return -float(self.regression.model.beta[0] + self.correction)


@dataclass(frozen=True, repr=False)
class Fit:
    card: Card
    details: FitDetails
    classes: tuple[tuple[Axis, np.ndarray], ...] = ()
    """Each column's fine classes, and the goods and bads in them."""
