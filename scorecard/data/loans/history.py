"""A second table, summarised for each loan over the months up to its date and never past it."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from scorecard.data.loans.settings import DataSettings, History, Statistic
from scorecard.data.tables.chunks import RawColumns, locate, read_chunks
from scorecard.data.tables.context import ReadContext
from scorecard.data.values.dates import add_months
from scorecard.data.values.inference import infer_input
from scorecard.data.values.inputs import Input, Type, match_headers, require_headers
from scorecard.data.values.types import convert_column
from scorecard.errors import InputError

_DAYS = 2**23  # more than there are from year 1 to year 9999, so an id and a day make one key
_LOANS_AT_ONCE = 50_000


@dataclass(frozen=True)
class HistoryTable:
    """The second table's rows, sorted by id and then date."""

    settings: History
    ids: pd.Index
    keys: np.ndarray
    values: dict[str, np.ndarray]
    notes: list[str]

    def aggregates(self, ids: pd.Series, days: pd.Series) -> dict[str, np.ndarray]:
        """Each declared statistic, for loans with these typed ids and dates."""
        day = days.to_numpy()
        starts, ends = self._spans(ids, add_months(day, -self.settings.months), day)
        made = {}
        for name, (column, statistic) in self.settings.made.items():
            made[name] = _summarise(self.values[column], starts, ends, statistic)
            made[name][np.isnat(day)] = np.nan
        return made

    def worst_after(self, column: str, ids: pd.Series, days: pd.Series, months: int) -> np.ndarray:
        """The highest value in the months after each loan's date."""
        day = days.to_numpy()
        starts, ends = self._spans(ids, day, add_months(day, months))
        return _summarise(self.values[column], starts, ends, "max")

    def first_over(
        self, column: str, limit: float, ids: pd.Series, days: pd.Series, months: int
    ) -> np.ndarray:
        """The first day, in the months after each loan's date, with a value above `limit`."""
        day = days.to_numpy()
        starts, ends = self._spans(ids, day, add_months(day, months))
        over = np.append(np.flatnonzero(self.values[column] > limit), len(self.keys))
        first = over[over.searchsorted(starts)]
        found = np.append(self.keys, 0)[first] - self.ids.get_indexer(ids).astype(np.int64) * _DAYS
        return np.where(first < ends, found.astype("datetime64[D]"), np.datetime64("NaT", "D"))

    def _spans(self, ids: pd.Series, after: np.ndarray, until: np.ndarray) -> list[np.ndarray]:
        codes = self.ids.get_indexer(ids)
        known = (codes >= 0) & ~np.isnat(until)
        ends = [self.keys.searchsorted(_keys(codes, days), "right") for days in (after, until)]
        return [np.where(known, each, 0) for each in ends]


def load_history(settings: DataSettings, as_of: date | None) -> HistoryTable | None:
    """The spec's second table, if it has one, without the rows dated after `as_of`."""
    if not (history := settings.history):
        return None
    id, arrears = str(history.id or settings.id), settings.days_past_due
    numbers = list(history.aggregates)
    if arrears and arrears.history_column:
        numbers.append(arrears.history_column)
    types: dict[str, Type] = {**dict.fromkeys(numbers, "number"), id: "id", history.date: "date"}
    reading = ReadContext(history.read, types, [Input(name=id, type="id")])
    raw = RawColumns(read_chunks(history, locate(history, as_of), as_of, reading))
    where = f"The history table {history.source}".strip()
    typed = {
        name: _convert_strictly(name, raw.take(header), types[name], reading, where)
        for name, header in require_headers(types, raw.names, where).items()
    }
    days = typed[history.date].to_numpy()
    codes, ids = pd.factorize(typed[id])
    if (lost := (codes < 0) | np.isnat(days)).any():
        raise InputError(
            f"{where} has no {id} or no {history.date} at data row {lost.argmax() + 1:,}. "
            "Complete or remove such rows."
        )
    keys, rows = _keys(codes, days), np.flatnonzero(days <= np.datetime64(as_of or date.max))
    rows = rows[keys[rows].argsort(kind="stable")]
    values = {name: typed[name].to_numpy()[rows] for name in numbers}
    return HistoryTable(history, ids, keys[rows], values, reading.notes)


def join_history(
    raw: pd.DataFrame, settings: DataSettings, history: HistoryTable | None
) -> pd.DataFrame:
    """A raw batch with the aggregates added, ready to score. It needs the id and date columns."""
    if history is None or not history.settings.made:
        return raw
    id, day = str(settings.id), str(settings.date)
    headers = require_headers([id, day], raw.columns, "The data")
    ids, _ = convert_column(raw[headers[id]], Input(name=id, type="id"))
    declared = (
        settings.columns[day].model_dump(exclude_defaults=True, exclude={"type"})
        if day in settings.columns
        else {}
    )
    input = infer_input(day, raw[headers[day]], "date", **declared)
    days, unreadable = convert_column(raw[headers[day]], input)
    joined = raw.drop(
        columns=match_headers(history.settings.made, raw.columns, "The data").values()
    )
    for name, values in history.aggregates(ids, days).items():
        # Infinity is unreadable, so the row is flagged rather than scored as having no history.
        joined[name] = values if unreadable is None else np.where(unreadable, np.inf, values)
    return joined


def _convert_strictly(
    name: str, column: pd.Series, type: Type, reading: ReadContext, where: str
) -> pd.Series:
    typed, unreadable = convert_column(
        column, infer_input(name, column, type, **reading.formats(name))
    )
    if unreadable is not None:
        raise InputError(
            f"{where} has {unreadable.sum():,} values of {name!r} that are not a {type}, the first "
            f"at data row {unreadable.argmax() + 1:,}. Correct or blank them."
        )
    return typed


def _keys(codes: np.ndarray, days: np.ndarray) -> np.ndarray:
    return codes.astype(np.int64) * _DAYS + days.astype("datetime64[D]").astype(np.int64)


def _summarise(
    values: np.ndarray, starts: np.ndarray, ends: np.ndarray, statistic: Statistic
) -> np.ndarray:
    """The statistic of each span of values. Spans may overlap, and missing values do not count."""
    result = np.full(len(starts), np.nan)
    for first in range(0, len(starts), _LOANS_AT_ONCE):
        some = slice(first, first + _LOANS_AT_ONCE)
        sizes = ends[some] - starts[some]
        loans = np.repeat(np.arange(len(sizes)), sizes)
        rows = np.arange(len(loans)) + (ends[some] - sizes.cumsum())[loans]
        found = (
            pd.Series(values[rows]).groupby(loans).agg("std" if statistic == "sd" else statistic)
        )
        result[first + found.index.to_numpy()] = found
    return np.nan_to_num(result) if statistic == "count" else result
