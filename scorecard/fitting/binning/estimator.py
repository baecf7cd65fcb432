"""One-way WOE binning as a scikit-learn transformer."""

from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from sklearn.base import OneToOneFeatureMixin, TransformerMixin
from sklearn.utils import ClassifierTags, Tags
from sklearn.utils.validation import check_is_fitted

from scorecard.card.axis import Axis
from scorecard.data.values.inputs import Input
from scorecard.data.values.types import convert_column
from scorecard.errors import InputError
from scorecard.fitting.binning.base import BinnedRows, BinningEstimator
from scorecard.fitting.binning.bins import NO_BIN, padded
from scorecard.fitting.binning.fine import fine_classes
from scorecard.fitting.binning.layout import lay_out
from scorecard.fitting.binning.oneway import (
    OneWay,
    bin_one_way,
    check_names,
    check_outcome,
    unmet_constraints,
)
from scorecard.fitting.binning.samples import (
    as_table,
    read_columns,
    read_outcome,
    section,
    warn,
    with_specials,
)
from scorecard.fitting.binning.settings import BinningSettings, ColumnSettings, UnseenRule
from scorecard.fitting.binning.woe import total_by
from scorecard.parallel import in_parallel
from scorecard.schema import Schema, parse

Output = Literal["woe", "label", "index"]


class _Settings(Schema):
    binning: BinningSettings
    characteristics: dict[str, ColumnSettings]
    unseen: UnseenRule
    output: Output


@dataclass(frozen=True, eq=False)
class _Fitted:
    input: Input
    axis: Axis
    woe_of_cell: np.ndarray
    """Each cell's WOE; NaN where the cell is refused."""
    rows: list[tuple[str, float, float, float]]
    row_of_cell: np.ndarray | None = None
    reference: np.ndarray | None = None
    """Each cell's training weight. The first release saved neither this nor `row_of_cell`."""


class WoeBinner(OneToOneFeatureMixin, TransformerMixin, BinningEstimator):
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
        The label of a bad. For labels other than 0 and 1 the default comes with a warning: a
        word such as "bad" or "default", or else the greater of the two.
    types : dict, optional
        The spec's `data.columns`, such as `{"branch": "category"}`. Other types are inferred.
    output : {"woe", "label", "index"}
        What `transform` gives: the bin's WOE, its label, or its place among the column's rows
        in `table()`.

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

    _sections = ("binning", "characteristics", "types")
    output: Output = "woe"

    def __init__(
        self,
        binning: dict[str, Any] | None = None,
        characteristics: dict[str, Any] | None = None,
        *,
        unseen: UnseenRule = "neutral",
        bad: Any = None,
        types: dict[str, Any] | None = None,
        output: Output = "woe",
    ) -> None:
        self.binning = binning
        self.characteristics = characteristics
        self.unseen = unseen
        self.bad = bad
        self.types = types
        self.output = output

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Bin each column. A row of weight 2 counts as two rows."""
        settings, table = self._settings(), as_table(self, X, reset=True)
        labels, position, is_bad = read_outcome(y, len(table), self.bad)
        bad, weight = check_outcome(is_bad, sample_weight)
        inputs, typed = read_columns(table, self.types)
        check_names(settings.characteristics, inputs, "characteristics")
        rules = with_specials(settings.characteristics, inputs)
        self._outcomes = labels.tolist()[1 - position], labels.tolist()[position]

        def fit_column(name: str) -> tuple[_Fitted, float, list[str]]:
            own = rules.get(name, ColumnSettings())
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
        """Each value's `output`. A column of ids or dates gives 0, or the label "not used"."""
        check_is_fitted(self)
        table, output = as_table(self, X, reset=False), self._settings().output
        dtype = {"woe": float, "index": np.int64, "label": object}[output]
        result = np.zeros(table.shape, dtype, order="F")
        if output == "label":
            result.fill("not used")

        def fill(name: str) -> None:
            fitted = self._columns[name]
            cells = _cells(fitted, table[name])
            if (refusing := np.isnan(fitted.woe_of_cell)).any() and refusing[cells].any():
                raise InputError(
                    f"{name!r} holds {table[name].iloc[refusing[cells].argmax()]!r}, unlike any "
                    "value in training, and unseen is 'refuse'. Correct the value, or change the "
                    "policy."
                )
            answers = fitted.woe_of_cell if output == "woe" else _require_saved(fitted.row_of_cell)
            if output == "label":
                answers = np.array([row[0] for row in fitted.rows], object)[answers]
            result[:, table.columns.get_loc(name)] = answers.take(cells)

        in_parallel(fill, self._columns, len(table))
        return result

    def _settings(self) -> _Settings:
        given: dict[str, Any] = {
            name: section(getattr(self, name), name) for name in ("binning", "characteristics")
        }
        given |= {"unseen": self.unseen, "output": self.output}
        settings = parse(_Settings, given, "WoeBinner")
        for name in (name for name, own in settings.characteristics.items() if own.judgement):
            raise InputError(
                f"characteristics.{name}.judgement sets points, and WoeBinner has none. Use "
                "ScorecardClassifier, or remove it and set the bins with cuts or groups."
            )
        return settings

    def _training_table(self) -> pd.DataFrame:
        rows = [(name, *row) for name, fitted in self._columns.items() for row in fitted.rows]
        return pd.DataFrame(rows, columns=["characteristic", "bin", "goods", "bads", "woe"])

    def _binned(self, table: pd.DataFrame) -> dict[str, BinnedRows]:
        return {
            name: BinnedRows(
                _cells(each, table[name]),
                _require_saved(each.row_of_cell),
                [row[0] for row in each.rows],
                _require_saved(each.reference),
            )
            for name, each in self._columns.items()
        }

    def _labels(self) -> tuple[Any, Any]:
        return _require_saved(getattr(self, "_outcomes", None))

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
    return _Fitted(input, bins.axes[0], woe_of_cell, rows, layout.row_of_cell, counts.sum(0))


def _cells(fitted: _Fitted, column: pd.Series) -> np.ndarray:
    return fitted.axis.assign(*convert_column(column, fitted.input))


def _require_saved(part: Any) -> Any:
    if part is None:
        raise InputError("An earlier release saved this binner with its WOE only. Fit it again.")
    return part
