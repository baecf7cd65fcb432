"""An extract counted by vintage: its loans, its defaults and each column's values.

A number's class depends on nothing but the number, so the counts of parts add up, and those of two
extracts can be compared.
"""

from collections import Counter, UserDict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Literal, Self

import numpy as np
import pandas as pd

from scorecard.data.loans.correlations import Correlations
from scorecard.data.loans.emergence import latest_day
from scorecard.data.loans.load import Loans
from scorecard.data.loans.months import months_of
from scorecard.data.loans.outcome import INDETERMINATE, label
from scorecard.data.loans.settings import DataSettings
from scorecard.data.values.inputs import category_key
from scorecard.errors import InputError
from scorecard.parallel import in_parallel

Kind = Literal["number", "date", "category"]
OTHER = ""
"""Stands for the categories that are too rare to be counted apart."""
_MOST_CATEGORIES, _CORRELATED = 200, 2000
_GOLDEN = (5**0.5 - 1) / 2  # its multiples fall evenly between whole numbers
_DROPPED_BITS = 17  # of a float32, which leaves 64 classes between a number and its double


@dataclass(frozen=True)
class ColumnCounts:
    kind: Kind
    """A date is counted as the months by which it precedes the loan."""
    values: np.ndarray
    """The categories' keys, or each class's number nearest to 0, in order."""
    table: np.ndarray
    """All loans and then the bads, by vintage, by value. The last value is missing."""

    @property
    def ranks(self) -> np.ndarray:
        """Each value's rank within each vintage, from -0.5 to 0.5. A blank has 0."""
        rows = self.table[0, :, :-1]
        ranks = (rows.cumsum(1) - rows / 2) / rows.sum(1, keepdims=True).clip(1) - 0.5
        return np.pad(ranks, ((0, 0), (0, 1)))

    def spread(self, values: np.ndarray, rows: np.ndarray, vintages: int) -> np.ndarray:
        """The table over more values and vintages, among which its own are at `rows`."""
        table = np.zeros((2, vintages, len(values) + 1), np.int64)
        table[:, rows[:, None], np.append(values.searchsorted(self.values), -1)] = self.table
        return table


@dataclass(frozen=True)
class ExtractCounts:
    """The rows that the spec's filters keep, as they stood on the as-of date."""

    vintages: np.ndarray
    """The months that have loans, in order. Without dates there is one, month 0."""
    loans: np.ndarray
    indeterminate: np.ndarray
    defaults: np.ndarray
    """By vintage and month on book. Where defaults are not dated, all are in month 0."""
    judged: int
    """How many loans are good or bad."""
    columns: Mapping[str, ColumnCounts]
    """No dict, whose items Prefect would walk for every task that is given the loans."""
    correlations: Correlations
    dated: bool
    through: date | None
    rows: int
    undated: Counter[str] = field(default_factory=Counter)
    """By column, the rows whose date or default date is unreadable, or whose date is blank."""
    unmatched: int = 0
    """The rows whose id is not in the history table."""

    @classmethod
    def of(
        cls, loans: Loans, data: DataSettings, as_of: date, derived_from: Collection[str] = ()
    ) -> Self:
        """A date or an excluded column is counted only if a characteristic is `derived_from` it."""
        frame, dated = loans.frame, data.date in loans.frame
        kept, bad, undecided = _outcomes(frame, data, as_of)
        undated = Counter({n: len(loans.unreadable.get(n, ())) for n in [data.default_date] if n})
        month = np.zeros(len(frame), np.int64)
        if data.date and dated:
            undated[data.date] = int(frame[data.date].isna().sum())
            kept &= (frame[data.date] <= np.datetime64(as_of)).to_numpy()
            month = months_of(frame[data.date])
        rows = slice(None) if kept.all() else np.flatnonzero(kept)
        vintage, vintages = pd.factorize(month[rows], sort=True)
        size, is_bad, ages = len(vintages), bad[rows] == 1, 1
        cell = vintage[is_bad]
        if data.went_bad in frame:
            ages += data.window_months or 0
            cell = cell * ages + (months_of(frame[data.went_bad][bad == 1]) - month[bad == 1])
        skipped = data.reserved - {data.weight, *set(derived_from) & set(data.exclude)}
        skipped |= {name for name in frame.select_dtypes("datetime") if name not in derived_from}
        names = [n for n in frame if n not in skipped and frame[n].dtype != "str"]
        group = vintage + size * is_bad

        drawn = _evenly(vintage) if dated else np.empty(0, int)

        def count(name: str) -> tuple[ColumnCounts, np.ndarray]:
            counts, codes = _count(frame[name].iloc[rows], group, size, month[rows])
            return counts, counts.ranks[vintage[drawn], codes[drawn]].astype(np.float32)

        counted = dict(zip(names, in_parallel(count, names, len(frame)), strict=True))
        ranks = {name: own for name, (counts, own) in counted.items() if counts.kind != "category"}
        return cls(
            vintages,
            np.bincount(vintage, minlength=size),
            np.bincount(vintage[undecided[rows]], minlength=size),
            np.bincount(cell, minlength=size * ages).reshape(size, ages),
            int((~np.isnan(bad[rows])).sum()),
            UserDict({name: counts for name, (counts, _) in counted.items()}),
            Correlations.of(ranks, vintage[drawn], vintages),
            dated,
            latest_day(frame, data, as_of),
            len(frame),
            +undated,
            loans.unmatched,
        )

    def __add__(self, other: "ExtractCounts") -> "ExtractCounts":
        vintages, both = np.union1d(self.vintages, other.vintages), (self, other)
        places = [vintages.searchsorted(each.vintages) for each in both]

        def total(name: str) -> np.ndarray:
            found = np.zeros((len(vintages), *getattr(self, name).shape[1:]), np.int64)
            for each, rows in zip(both, places, strict=True):
                found[rows] += getattr(each, name)
            return found

        columns = {}
        for name, own in self.columns.items():
            # Parts that disagree on a column's type have no counts in common.
            if (theirs := other.columns.get(name)) and theirs.kind == own.kind:
                values = np.union1d(own.values, theirs.values)
                table = own.spread(values, places[0], len(vintages))
                table += theirs.spread(values, places[1], len(vintages))
                columns[name] = ColumnCounts(own.kind, values, table)
        return ExtractCounts(
            vintages,
            total("loans"),
            total("indeterminate"),
            total("defaults"),
            self.judged + other.judged,
            UserDict(columns),
            self.correlations + other.correlations,
            self.dated,
            max((each.through for each in both if each.through), default=None),
            self.rows + other.rows,
            self.undated + other.undated,
            self.unmatched + other.unmatched,
        )


def _outcomes(frame: pd.DataFrame, data: DataSettings, as_of: date) -> tuple[np.ndarray, ...]:
    """Which rows count, their outcomes (NaN where there is none), and which are indeterminate."""
    none = np.zeros(len(frame), bool)
    # A young loan's status counts too, or its coming of age would look like a change in the past.
    window = data.window_months if data.went_bad else None
    dated = data.date if window or data.date in frame else None
    # A filter on the status, such as one that drops open loans, lets a loan in as it changes.
    filters = tuple(each for each in data.filters if each.column != data.target)
    try:
        outcome = label(
            frame,
            data.model_copy(update={"window_months": window, "date": dated, "filters": filters}),
            as_of,
        )
    except InputError:  # applications have no outcomes, and a run that needs them says so itself
        return ~none, np.full(len(frame), np.nan), none
    left_out = dict(outcome.left_out)
    undecided = left_out.pop(INDETERMINATE, none)
    return ~np.logical_or.reduce([none, *left_out.values()]), outcome.bad, undecided


def _count(
    column: pd.Series, group: np.ndarray, vintages: int, month: np.ndarray
) -> tuple[ColumnCounts, np.ndarray]:
    """The counts and each row's value. `group` is its vintage, and `vintages` more if it is bad."""
    kind: Kind = "number"
    if isinstance(column.dtype, pd.CategoricalDtype):
        kind, (codes, values) = "category", _categories(column)
    elif column.dtype.kind == "M":
        before = np.where(column.isna(), np.nan, month - months_of(column))
        kind, (codes, values) = "date", _classes(before)
    else:
        codes, values = _classes(column.to_numpy())
    width = len(values) + 1
    table = np.bincount(group * width + codes, minlength=2 * vintages * width)
    table = table.reshape(2, vintages, width)
    table[0] += table[1]
    return ColumnCounts(kind, values, table.astype(np.int32)), codes


def _evenly(vintage: np.ndarray) -> np.ndarray:
    """About `_CORRELATED` rows of each vintage, evenly spread through the file."""
    share = _CORRELATED / np.bincount(vintage, minlength=1).clip(1)
    return np.flatnonzero(np.arange(len(vintage)) * _GOLDEN % 1 < share[vintage])


def _classes(numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each number's place among the classes that occur, and those. Missing comes last."""
    with np.errstate(over="ignore"):
        leading = (numbers.astype(np.float32) + np.float32(0)).view(np.uint32) >> _DROPPED_BITS
    found = np.flatnonzero(np.bincount(leading)).astype(np.uint32)
    values = (found << _DROPPED_BITS).view(np.float32)
    order = np.argsort(values)[: np.count_nonzero(~np.isnan(values))]
    place = np.full(2 ** (32 - _DROPPED_BITS), len(order), np.int32)
    place[found[order]] = np.arange(len(order))
    return place.take(leading), np.nan_to_num(values[order]).astype(float)


def _categories(column: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    codes, names = column.cat.codes.to_numpy().astype(np.int32), column.cat.categories
    rows = np.bincount(codes + 1, minlength=len(names) + 1)[1:]
    common = np.argsort(-rows, kind="stable")[:_MOST_CATEGORIES]
    keys = [OTHER, *(category_key(name) or OTHER for name in names[common])]
    values, places = np.unique(np.array(keys, object), return_inverse=True)
    place = np.append(np.zeros(len(names), np.int32), len(values))
    place[common] = places[1:]
    return place.take(codes), values
