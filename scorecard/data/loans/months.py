"""Months as whole numbers, by which loans fall into vintages."""

from datetime import date

import numpy as np
import pandas as pd


def months_of(dates: pd.Series) -> np.ndarray:
    """Each date's month, counted from January 1970."""
    return dates.to_numpy().astype("datetime64[M]").astype(np.int64)


def month_name(month: int) -> str:
    return str(np.datetime64(int(month), "M"))


def month_of(day: date) -> int:
    return (day.year - 1970) * 12 + day.month - 1


def last_day(month: int) -> date:
    return (np.datetime64(int(month) + 1, "M").astype("datetime64[D]") - 1).item()
