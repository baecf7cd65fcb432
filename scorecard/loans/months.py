"""Months as whole numbers, by which loans fall into vintages."""

import numpy as np
import pandas as pd


def months_of(dates: pd.Series) -> np.ndarray:
    """Each date's month, counted from January 1970."""
    return dates.to_numpy().astype("datetime64[M]").astype(np.int64)


def month_name(month: int) -> str:
    return str(np.datetime64(int(month), "M"))
