"""A table with one row a loan and month, as one row a loan."""

from datetime import date

import numpy as np
import pandas as pd

from scorecard.data.loans.outcome import among
from scorecard.data.loans.settings import DataSettings
from scorecard.errors import InputError

Columns = dict[str, pd.Series]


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
