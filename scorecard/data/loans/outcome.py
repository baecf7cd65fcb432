"""Which loans are good, which are bad, and which a rule leaves out of training."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from scorecard.data.loans.settings import DataSettings, Filter, status_key
from scorecard.data.values.dates import add_months
from scorecard.data.values.frames import distinct
from scorecard.data.values.inputs import as_text, require_headers
from scorecard.errors import InputError
from scorecard.schema import did_you_mean

INDETERMINATE = "indeterminate status"
_SHOWN = 8
Columns = dict[str, pd.Series]


@dataclass(frozen=True)
class Outcome:
    bad: np.ndarray
    """1 or 0, and NaN on every row that is unreadable or left out."""
    unreadable: np.ndarray
    """Rows that no rule leaves out, whose status is empty or undeclared."""
    left_out: dict[str, np.ndarray]
    """The rows left out for each reason that applies to any. No row has two."""
    contradictions: dict[str, np.ndarray]
    """By rule broken, the rows whose default date cannot be right. Their `bad` is NaN."""


def label(frame: pd.DataFrame, settings: DataSettings, as_of: date) -> Outcome:
    """Label a typed frame with what was known on `as_of`."""
    named = [
        settings.target,
        settings.date,
        settings.went_bad,
        *(each.column for each in settings.filters),
    ]
    require_headers(filter(None, named), frame.columns, "The data")
    left_out, kept = {}, np.ones(len(frame), bool)
    for reason, rows in _rules(frame, settings, as_of, kept):
        if (rows := rows & kept).any():
            left_out[reason] = rows
            kept &= ~rows
    if settings.default_date == settings.target:
        status = np.full(len(frame), np.nan)
    else:
        # A book of young loans may well have no default yet.
        expects_bads = not settings.went_bad or frame[settings.went_bad].notna().any()
        status = _read_statuses(frame[settings.target], settings, kept, expects_bads)
    if not settings.went_bad:
        return Outcome(np.where(kept, status, np.nan), kept & np.isnan(status), left_out, {})
    status[among(frame[settings.target], settings.indeterminate)] = np.nan
    bad, faults = _bad_in_window(frame, status, settings, as_of)
    faults = {rule: rows & kept for rule, rows in faults.items()}
    sound = kept & ~np.logical_or.reduce([*faults.values()])
    return Outcome(np.where(sound, bad, np.nan), sound & np.isnan(bad), left_out, faults)


def read_approvals(
    column: pd.Series,
    approved: tuple[str, ...],
    declined: tuple[str, ...],
    undecided: tuple[str, ...],
) -> np.ndarray:
    """Final decisions as 1 or 0, and NaN where there is none."""
    yes, no, neither = (among(column, labels) for labels in (approved, declined, undecided))
    if (unknown := column.notna().to_numpy() & ~(yes | no | neither)).any():
        found = _statuses(column[unknown])
        raise InputError(
            f"{column.name!r} has {unknown.sum():,} final decisions whose label is unknown, first "
            f"at data row {unknown.argmax() + 1:,}: {found}. List each label under approved, "
            "declined or undecided in monitoring.overrides.",
            values=[found],
        )
    return np.where(yes, 1.0, np.where(no, 0.0, np.nan))


def _bad_in_window(
    frame: pd.DataFrame, status: np.ndarray, settings: DataSettings, as_of: date
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Whether each loan had gone bad within its window by `as_of`, and the contradictions."""
    booked, went_bad = (frame[name].to_numpy() for name in (settings.date, settings.went_bad))
    ends, today = add_months(booked, settings.window_months or 0), np.datetime64(as_of)
    shown = went_bad <= today
    faults = {
        "is not before the loan's own date": shown & (went_bad < booked),
        "is empty where the status is good": shown & (status == 0),
        "is given where the status is bad": np.isnat(went_bad) & (status == 1),
    }
    # A loan that is still open often has no status yet. Its date, or the lack of one, is enough.
    bad = shown & (went_bad <= ends)
    judged = bad | ~np.isnan(status) | (ends > today) | (settings.default_date == settings.target)
    return np.where(judged, bad, np.nan), faults


def _rules(
    frame: pd.DataFrame, settings: DataSettings, as_of: date, kept: np.ndarray
) -> Iterator[tuple[str, np.ndarray]]:
    """Each rule's reason and rows. `kept` shrinks between rules, as the caller applies them."""
    young = np.zeros(len(frame), bool)
    if settings.date:
        days = frame[settings.date].to_numpy()
        # First, so that no row from the future can displace an earlier one as its duplicate.
        yield "dated after the as-of date", days > np.datetime64(as_of)
        if months := settings.window_months:
            yield "no date to judge maturity by", np.isnat(days)
            young = add_months(days, months) > np.datetime64(as_of)
            if not settings.went_bad:
                yield f"immature: less than {months} months old", young
            elif settings.days_past_due:
                yield "no arrears on record yet", young & frame[settings.target].isna().to_numpy()
    for each in settings.filters:
        yield from filtered(frame[each.column], each)
    if settings.complete_rows:
        columns = [name for name in frame if name not in settings.reserved]
        yield "incomplete row", frame[columns].isna().any(axis=1).to_numpy()
    if settings.duplicates != "keep":
        yield "duplicate", _duplicates(frame, settings, kept)
    if settings.indeterminate:
        # Leaving out young open loans would keep little of their vintage but its bads.
        undecided = among(frame[settings.target], settings.indeterminate)
        if settings.went_bad:
            undecided &= _bad_in_window(frame, np.full(len(frame), np.nan), settings, as_of)[0] != 1
        yield INDETERMINATE, undecided & ~young


def filtered(column: pd.Series, rule: Filter) -> Iterator[tuple[str, np.ndarray]]:
    name = rule.column
    for bound, side, beyond in ((rule.min, "below", column.lt), (rule.max, "above", column.gt)):
        if bound is None:
            continue
        dated = isinstance(bound, date)
        if column.dtype.kind not in ("M" if dated else "fiu"):
            raise InputError(
                f"data.filters compares {name!r} with {as_text(bound)}, but it is not a "
                f"{'date' if dated else 'number'}. Set its type in data.columns."
            )
        rows = beyond(pd.Timestamp(bound) if dated else bound).to_numpy()
        yield f"filter: {name} {side} {as_text(bound)}", rows
    if rule.required:
        yield f"filter: {name} missing", column.isna().to_numpy()
    if rule.only:
        yield f"filter: {name} not {' or '.join(rule.only)}", ~among(column, rule.only)
    if rule.without:
        yield f"filter: {name} is {' or '.join(rule.without)}", among(column, rule.without)


def _duplicates(frame: pd.DataFrame, settings: DataSettings, kept: np.ndarray) -> np.ndarray:
    policy, rows = settings.duplicates, np.flatnonzero(kept)
    if policy == "drop" or not settings.id:
        keys = pd.util.hash_pandas_object(frame, index=False).iloc[rows]
    else:
        require_headers([settings.id], frame.columns, "The data")
        if settings.date:
            rows = rows[frame[settings.date].to_numpy()[rows].argsort(kind="stable")]
        keys = frame[settings.id].iloc[rows]
    repeated = np.zeros(len(frame), bool)
    repeated[rows] = keys.duplicated("last" if policy == "last" else "first") & keys.notna()
    if policy == "refuse" and repeated.any():
        raise InputError(
            f"{repeated.sum():,} rows repeat {f'the {settings.id} of ' if settings.id else ''}"
            f"another row, the first at data row {repeated.argmax() + 1:,}. Remove them, or set "
            "data.duplicates to drop, first or last."
        )
    return repeated


def among(column: pd.Series, values: tuple[str, ...]) -> np.ndarray:
    """Whether each row's status is one of `values`. A blank never is."""
    keys, (codes, found) = set(map(status_key, values)) - {None}, distinct(column)
    return np.array([*(status_key(each) in keys for each in found), False])[codes]


def _read_statuses(
    column: pd.Series, settings: DataSettings, kept: np.ndarray, expects_bads: bool
) -> np.ndarray:
    bad = among(column, settings.bad or ("1",))
    known = column.notna().to_numpy()
    if settings.good or not settings.bad:
        good = among(column, settings.good or ("0",))
    else:
        good = known & ~bad
    if not settings.bad and (kept & (good | bad)).sum() < 0.9 * (kept & known).sum():
        raise InputError(
            f"The outcomes in {settings.target!r} are not 0 and 1: {_statuses(column)}. "
            "List the bad ones in data.bad.",
            values=[_statuses(column)],
        )
    if settings.bad and known.any() and not bad.any() and expects_bads:
        advice = did_you_mean(settings.bad[0], map(str, column.dropna().unique()[:1000]))
        raise InputError(
            f"No row of {settings.target!r} has a bad status ({', '.join(settings.bad)}), so the "
            f"outcome has one class: {_statuses(column)}.{advice or ' Check data.bad.'}",
            values=[_statuses(column), advice.strip()],
        )
    return np.where(bad, 1.0, np.where(good, 0.0, np.nan))


def _statuses(column: pd.Series) -> str:
    counts = column.value_counts()
    if len(counts := counts[counts > 0]) > 4 * _SHOWN:  # no status, so perhaps personal data
        return f"it has {len(counts):,} different values"
    more = ", ..." if len(counts) > _SHOWN else ""
    return f"it has {', '.join(repr(as_text(each)) for each in counts.index[:_SHOWN])}{more}"


def one_row_a_loan(
    typed: Columns, unreadable: Columns, settings: DataSettings, as_of: date
) -> tuple[Columns, Columns]:
    """One row a loan, with its values from its first month: all that was known at booking.

    Its status is the first bad one up to `as_of`, or else the latest that is good.
    """
    days = typed[str(settings.date)].to_numpy()
    ids = pd.factorize(typed[str(settings.id)])[0]
    if (ids < 0).any():
        raise InputError(
            f"Data row {ids.argmin() + 1:,} has no {settings.id}, so it belongs to no loan of the "
            "panel. Fill it in, or remove the row."
        )
    order = np.lexsort((days, ids))
    starts = np.flatnonzero(np.diff(ids[order], prepend=-1))
    first = order[starts]
    loans = {name: pd.Series(column.array.take(first)) for name, column in typed.items()}
    faults = {name: text.reindex(first).reset_index(drop=True) for name, text in unreadable.items()}
    if settings.target in typed:
        status, known = typed[settings.target], days <= np.datetime64(as_of)
        bad = among(status, settings.bad or ("1",)) & known
        judged = status.notna().to_numpy() & ~among(status, settings.indeterminate) & known
        place = np.arange(len(order))
        first_bad = np.minimum.reduceat(np.where(bad[order], place, len(order)), starts)
        latest = np.maximum.reduceat(np.where(judged[order], place, -1), starts)
        went_bad = first_bad < len(order)
        deciding = order[np.where(went_bad, first_bad, np.maximum(latest, starts))]
        loans[settings.target] = pd.Series(status.array.take(deciding))
        if settings.went_bad:
            loans[settings.went_bad] = pd.Series(days[deciding]).where(went_bad)
    return loans, {name: text.dropna() for name, text in faults.items() if text.count()}
