"""The loans that a spec describes, as one typed table."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from scorecard.data.loans.history import HistoryTable, load_history
from scorecard.data.loans.outcome import one_row_a_loan
from scorecard.data.loans.settings import DataSettings
from scorecard.data.tables import decision_log
from scorecard.data.tables.chunks import RawColumns, locate, read_chunks
from scorecard.data.tables.context import ReadContext
from scorecard.data.values.dates import add_months
from scorecard.data.values.inference import infer_input, special_missing
from scorecard.data.values.inputs import Input, as_text, header_key, match_headers, require_headers
from scorecard.data.values.types import categorical, convert_column, merged_labels
from scorecard.errors import InputError


@dataclass(frozen=True)
class Loans:
    frame: pd.DataFrame
    """The typed columns, indexed by data row from 0. A column that the source lacks is absent."""
    inputs: tuple[Input, ...]
    """How each column of the frame was read."""
    unreadable: dict[str, pd.Series]
    """By column, the text of each value that could not be read, indexed by row."""
    fingerprint: str
    """A SHA-256 of the typed values, whatever the format and the order of the columns."""
    files: list[str]
    modified: datetime | None
    """When the newest file was written; None for a query."""
    notes: list[str]
    """What the reader worked out or passed over."""
    special_missing: dict[str, list[str]] = field(default_factory=dict)
    """By column, the values such as `.A` that were read as missing, as it has no `codes`."""
    unmatched: int = 0
    """How many rows have an id that is not in the history table."""


def load_loans(
    settings: DataSettings,
    as_of: date,
    *,
    source: str | Path | None = None,
    inputs: Iterable[Input] | None = None,
    columns: Iterable[str] | None = None,
    recent_log: bool = False,
) -> Loans:
    """Read `source`, or the spec's own. Types are the spec's, else from `inputs`, else inferred.

    `columns` reads only those, beside the ones that the settings give a role. With
    `recent_log`, the old files of a decision log are passed over.
    """
    if source is not None:
        settings = settings.read_from(str(source))
    given = {each.name: each for each in inputs or ()}
    known = _known_fields(settings, given)
    declared = [Input(name=name, **fields) for name, fields in known.items()]
    filtered = [each.column for each in settings.filters]
    wanted = (
        None if columns is None else [*columns, *settings.reserved - {*settings.exclude}, *filtered]
    )
    reading, parts = ReadContext(settings.read, wanted, declared), locate(settings, as_of)
    if recent_log and decision_log.is_log(parts):
        parts = decision_log.recent_parts(parts, as_of)
    raw = RawColumns(read_chunks(settings, parts, as_of, reading))
    where = parts[0].address if len(parts) == 1 else settings.source or "The query"
    if not raw.rows:
        raise InputError(f"{where} has a header and no rows. Check the extract.")

    if reading.logged:  # each row is one request, with its own aggregates and no outcome
        plain = {"history": None, "panel": False, "days_past_due": None}
        settings = settings.model_copy(update=plain)
        known |= {name: {"type": type} for name, type in decision_log.TYPES.items()}
    names = match_headers([*filtered, *settings.exclude, *known], raw.names, where)
    spelt = {header: name for name, header in names.items()}
    typed, found, unreadable, letters, notes = {}, {}, {}, {}, []
    for header in raw.names:
        name, column = spelt.get(header, header), raw.take(header)
        if name in given and given[name].type == known[name]["type"]:
            found[name] = Input(**given[name].model_dump() | known[name])
        else:
            found[name] = _infer(name, column, known.get(name, {}), reading)
        typed[name], mask = convert_column(column, found[name])
        if mask is not None:
            unreadable[name] = column[mask].astype(object).map(as_text).astype("str").rename(name)
        if found[name].type == "category" and name not in settings.reserved:
            notes += merged_labels(column, found[name])
        elif found[name].type == "number" and (lost := _uncoded(column, found[name])):
            letters[name] = lost
            notes.append(
                f"{name!r} has {', '.join(lost)}, read as missing. To bin them, set its `codes`."
            )

    if decision_log.SENT in typed and (dated := settings.date):
        sent, day = decision_log.unsent(typed[decision_log.SENT], [dated]).isna(), decision_log.DAY
        typed[dated] = typed.get(dated, typed[day]).where(sent, typed[day])
        found.setdefault(dated, Input(name=dated, type="date"))
    if settings.panel and {settings.id, settings.date} <= typed.keys():
        typed, unreadable = one_row_a_loan(typed, unreadable, settings, as_of)
        found |= {name: Input(name=name, type="date") for name in typed.keys() - found.keys()}
    rows = len(next(iter(typed.values()))) if typed else raw.rows
    history = load_history(settings, as_of)
    unmatched = _unmatched(typed, settings, history, where) if history else 0
    for name, column in _made_columns(typed, unreadable, settings, history, as_of, where).items():
        typed[name] = pd.Series(column, copy=False)
        kinds = {settings.target: "category", settings.went_bad: "date"}
        found[name] = Input(name=name, type=kinds.get(name, "number"))
    return Loans(
        pd.DataFrame(typed, index=pd.RangeIndex(rows), copy=False),
        tuple(found.values()),
        unreadable,
        _fingerprint(typed, unreadable),
        [part.address for part in parts],
        max((part.modified for part in parts), default=None),
        reading.notes + notes + (history.notes if history else []),
        letters,
        unmatched,
    )


def _known_fields(settings: DataSettings, given: dict[str, Input]) -> dict[str, dict[str, Any]]:
    """By column, the fields of its `Input` that need no inferring. A role decides the type."""
    known = {
        name: column.model_dump(exclude_defaults=True, exclude={"name"})
        for name, column in (given | settings.columns).items()
    }
    arrears = settings.days_past_due.columns if settings.days_past_due else ()
    statuses = (*settings.bad, *settings.good, *settings.indeterminate)
    roles = {
        **dict.fromkeys([*arrears, settings.weight], "number"),
        **{settings.id: "id", settings.borrower: "id", settings.date: "date"},
        settings.target: "category",
        settings.default_date: "date",
    }
    for name, type in roles.items():
        if name:
            same = [other for other in known if header_key(other) == header_key(name)]
            known[name] = ([known.pop(other) for other in same] or [{}])[-1] | {"type": type}
    usual = Input(name=settings.target, type="category").missing_keys
    known[settings.target]["keep"] = tuple(each for each in statuses if each.lower() in usual)
    return known


def _infer(name: str, column: pd.Series, known: dict[str, Any], reading: ReadContext) -> Input:
    input = infer_input(name, column, **reading.formats(name) | known)
    if input.missing and "missing" not in known:
        words = " and ".join(map(repr, input.missing))
        reading.files[0].notes.append(f"read {words} as missing in the numbers of {name!r}")
    if input.keep and "keep" not in known and any(file.writes_na for file in reading.files):
        # R writes NA for every missing value, and then no cell is empty. Among country codes it
        # is still Namibia.
        texts = pd.Series(column.unique()).astype("str").str.strip()
        if not texts.isna().any() and texts.str.fullmatch("[A-Z]{2}|EMEA|APAC").sum() < 2:
            return Input(**input.model_dump() | {"keep": ()})
    return input


def _uncoded(column: pd.Series, input: Input) -> list[str]:
    return [text for text in special_missing(column) if text.lower() not in input.code_of]


def _unmatched(
    typed: dict[str, pd.Series], settings: DataSettings, history: HistoryTable, where: str
) -> int:
    require_headers([str(settings.id), str(settings.date)], typed, where)
    if (unmatched := history.ids.get_indexer(typed[str(settings.id)]) < 0).all():
        raise InputError(
            f"No {settings.id} of {where} is in the history table. Check data.history.id, and "
            "that both write their ids alike, leading zeros included."
        )
    return int(unmatched.sum())


def _made_columns(
    typed: dict[str, pd.Series],
    unreadable: dict[str, pd.Series],
    settings: DataSettings,
    history: HistoryTable | None,
    as_of: date,
    where: str,
) -> dict[str, Any]:
    """The second table's aggregates, and the outcome when it comes from days past due."""
    made: dict[str, Any] = {}
    arrears, months = settings.days_past_due, settings.window_months
    worst = first = None
    if history:
        ids, days = typed[str(settings.id)], typed[str(settings.date)]
        made |= history.aggregates(ids, days)
        if arrears and arrears.history_column and months:
            worst = history.worst_after(arrears.history_column, ids, days, months)
            first = history.first_over(arrears.history_column, arrears.over, ids, days, months)
    # New applications have no arrears yet, and so no outcome.
    if arrears and (counted := arrears.columns[:months]) and typed.keys() & {*counted}:
        require_headers(counted, typed, where)
        monthly = [typed[name].to_numpy() for name in counted]
        if settings.went_bad:
            require_headers([str(settings.date)], typed, where)
            monthly, first = _dated_arrears(monthly, typed[str(settings.date)], arrears.over, as_of)
        worst = np.fmax.reduce(monthly)
        for name in unreadable.keys() & {*counted}:  # it may have been the bad month
            rows = unreadable[name].index
            worst[rows] = np.where(worst[rows] > arrears.over, worst[rows], np.nan)
    if arrears and worst is not None:
        if settings.target in typed:
            raise InputError(
                f"data.days_past_due makes the column {settings.target!r}, and {where} has one "
                "already. Give data.target a new name, and add the old one to data.exclude."
            )
        codes = np.where(np.isnan(worst), -1, worst > arrears.over)
        made[settings.target] = categorical(codes, ["0", "1"])
        if settings.went_bad and first is not None:
            made[settings.went_bad] = first.astype("datetime64[s]")
    return made


def _dated_arrears(
    monthly: list[np.ndarray], days: pd.Series, over: int, as_of: date
) -> tuple[list[np.ndarray], np.ndarray]:
    """Each month's arrears, blank after `as_of`, and the day on which they first passed `over`."""
    known, first = [], np.full(len(days), np.datetime64("NaT", "D"))
    for month, arrears in enumerate(monthly, 1):
        ends = add_months(days.to_numpy(), month)
        known.append(np.where(ends > np.datetime64(as_of), np.nan, arrears))
        first = np.where(np.isnat(first) & (known[-1] > over), ends, first)
    return known, first


def _fingerprint(typed: dict[str, pd.Series], unreadable: dict[str, pd.Series]) -> str:
    digest = hashlib.sha256()
    for name in sorted(typed):
        column = typed[name]
        digest.update(json.dumps([name, str(column.dtype), len(column)]).encode())
        if isinstance(column.dtype, pd.CategoricalDtype):
            digest.update(_joined(column.cat.categories))
            column = column.cat.codes
        digest.update(_joined(column) if column.dtype == "str" else column.to_numpy().tobytes())
        if name in unreadable:
            digest.update(unreadable[name].index.to_numpy().tobytes())
            digest.update(_joined(unreadable[name]))
    return digest.hexdigest()


def _joined(texts: Any) -> Any:
    values = pa.table({"texts": pa.array(texts, pa.large_string())})["texts"]
    row = pa.LargeListArray.from_arrays([0, len(values)], values.fill_null("").combine_chunks())
    return pc.binary_join(row, pa.scalar("\0", pa.large_string()))[0].as_buffer()
