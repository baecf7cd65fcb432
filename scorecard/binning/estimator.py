"""One-way WOE binning as a scikit-learn transformer."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils import ClassifierTags, Tags
from sklearn.utils.validation import check_is_fitted

from scorecard.binning.bins import NO_BIN, padded
from scorecard.binning.fine import fine_classes
from scorecard.binning.layout import lay_out
from scorecard.binning.oneway import (
    OneWay,
    bin_one_way,
    check_names,
    check_outcome,
    unmet_constraints,
)
from scorecard.binning.settings import BinningSettings, ColumnSettings, UnseenRule
from scorecard.binning.tables import as_table, read_columns, read_outcome, warn
from scorecard.binning.woe import total_by
from scorecard.card.axis import Axis
from scorecard.errors import InputError
from scorecard.parallel import in_parallel
from scorecard.schema import Schema, parse
from scorecard.values.inputs import Input
from scorecard.values.types import convert_column


class _Settings(Schema):
    binning: BinningSettings
    characteristics: dict[str, ColumnSettings]
    unseen: UnseenRule


@dataclass(frozen=True, eq=False)
class _Fitted:
    input: Input
    axis: Axis
    woe_of_cell: np.ndarray
    """NaN where the cell is refused."""
    rows: list[tuple[str, float, float, float]]


class WoeBinner(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):
    """Replace each value with the WOE of its optimal bin. A higher WOE is safer.

    Parameters
    ----------
    binning : dict, optional
        The spec's `model.binning`, such as `{"min_share": 0.05, "trend": "monotone"}`.
    characteristics : dict, optional
        The spec's `model.characteristics`, such as `{"late": {"special": [96, 98]}}`.
    unseen : {"neutral", "riskiest", "missing", "refuse"}
        The WOE of a value unlike any in training: 0, the lowest, that of missing, or an error.
    bad : label, optional
        The label of a bad. By default it is the greater of the two.

    Attributes
    ----------
    iv_ : pandas.Series
        Each column's information value.

    Examples
    --------
    >>> X = pd.DataFrame({"home": ["own"] * 100 + ["rent"] * 100})
    >>> y = [1] * 10 + [0] * 90 + [1] * 30 + [0] * 70
    >>> WoeBinner().fit(X, y).transform(X.iloc[[0, -1]]).round(2).tolist()
    [[0.81], [-0.54]]
    """

    def __init__(
        self,
        binning: dict[str, Any] | None = None,
        characteristics: dict[str, Any] | None = None,
        *,
        unseen: UnseenRule = "neutral",
        bad: Any = None,
    ) -> None:
        self.binning = binning
        self.characteristics = characteristics
        self.unseen = unseen
        self.bad = bad

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Bin each column. A row of weight 2 counts as two rows."""
        given = {"binning": self.binning or {}, "characteristics": self.characteristics or {}}
        settings = parse(_Settings, given | {"unseen": self.unseen}, "WoeBinner")
        table = as_table(self, X, reset=True)
        bad, weight = check_outcome(read_outcome(y, len(table), self.bad)[2], sample_weight)
        inputs, typed = read_columns(table)
        check_names(settings.characteristics, inputs, "characteristics")

        def fit_column(name: str) -> tuple[_Fitted, float, list[str]]:
            own = settings.characteristics.get(name, ColumnSettings())
            listed = settings.unseen != "neutral"
            fine = fine_classes(typed[name], bad, weight, settings.binning, own, list_rare=listed)
            column = bin_one_way(fine, bad, weight)
            fitted = _fitted(inputs[name], column, settings.unseen)
            return fitted, column.iv, unmet_constraints(column)

        results = dict(zip(inputs, in_parallel(fit_column, inputs, len(table)), strict=True))
        self._columns = {name: result[0] for name, result in results.items()}
        self.iv_ = pd.Series({name: result[1] for name, result in results.items()}, name="iv")
        for note in (note for result in results.values() for note in result[2]):
            warn(note)
        return self

    def transform(self, X: Any) -> np.ndarray:
        """The WOE of each value; 0 throughout a column of ids or dates."""
        check_is_fitted(self)
        table = as_table(self, X, reset=False)
        woe = np.zeros(table.shape, order="F")

        def fill(name: str) -> None:
            fitted = self._columns[name]
            cells = fitted.axis.assign(*convert_column(table[name], fitted.input))
            values = woe[:, table.columns.get_loc(name)] = fitted.woe_of_cell.take(cells)
            if np.isnan(fitted.woe_of_cell).any() and (refused := np.isnan(values)).any():
                raise InputError(
                    f"{name!r} holds {table[name].iloc[refused.argmax()]!r}, unlike any value in "
                    "training, and unseen is 'refuse'. Correct the value, or change the policy."
                )

        in_parallel(fill, self._columns, len(table))
        return woe

    def table(self) -> pd.DataFrame:
        """One row a bin, with its weight of goods and of bads, and its WOE."""
        check_is_fitted(self)
        rows = [(name, *row) for name, fitted in self._columns.items() for row in fitted.rows]
        return pd.DataFrame(rows, columns=["characteristic", "bin", "goods", "bads", "woe"])

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.string = True
        tags.target_tags.required = True
        tags.classifier_tags = ClassifierTags(multi_class=False)  # the only way to say y is binary
        return tags


def _fitted(input: Input, column: OneWay, unseen: UnseenRule) -> _Fitted:
    bins, woe = column.bins, padded(column.bins.values)
    counts = total_by(bins.cell_of_class, column.fine.counts, bins.axes[0].size)
    layout = lay_out(bins, counts.sum(0) > 0, woe, unseen)
    goods, bads = total_by(layout.row_of_cell, counts, len(layout.labels))
    woe_of_cell = np.where(layout.row_of_cell == NO_BIN, np.nan, woe[layout.row_of_cell])
    rows = list(zip(layout.labels, goods, bads, woe, strict=False))
    return _Fitted(input, bins.axes[0], woe_of_cell, rows)
