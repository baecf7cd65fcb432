"""Spotting columns that are probably known only after the outcome."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from scorecard.data.values.inputs import name_words

PREDICTION = "a model's saved prediction"
_AFTER_THE_FACT = re.compile(
    r"pymnt|recover(y|ies)|charged?.?off|writ(e|ten).?off|settlement|hardship|out_prncp|total_rec_"
    r"|last_fico|(total|amount|amt|principal|interest).?(re)?paid|total.?payment|default.?date"
    r"|loss.?(amount|amt)",
    re.IGNORECASE,
)
_PREDICTED = re.compile(
    r"(?:^|_)(?:pred(?:icted|iction|def)?|proba?|probability|y_?hat|fitted)[0-9]*(?:_|$)"
    r"|^(?:p_(?:bad|default|1)|pre_[0-9]+|(?:model_)?pd)$"
)
_MEDIUM_IV, _SUSPICIOUS_IV, _TOO_GOOD_AUC, _TOWERING = 0.1, 0.5, 0.9, 3


def suspect_leaks(iv: Mapping[str, float], auc: Mapping[str, float]) -> dict[str, str]:
    """The likely leaks, each with the reason, judged by every column's own IV and AUC.

    A high IV alone is no sign: honest bureau columns pass 0.5. It takes a telling name, a
    near-perfect ranking, or a strength out of all proportion to every other column's. Where no
    other column predicts at all, there is no proportion to judge by.
    """
    leaks = {}
    for column, own in iv.items():
        next_best = max((value for name, value in iv.items() if name != column), default=own)
        if own >= _MEDIUM_IV and _AFTER_THE_FACT.search(column):
            why = f"its name suggests that it follows the outcome, and its IV is {own:.2f}"
        elif own >= _MEDIUM_IV and _PREDICTED.search(name_words(column)):
            why = f"its name suggests {PREDICTION}, and its IV is {own:.2f}"
        elif auc[column] >= _TOO_GOOD_AUC:
            why = f"on its own it has an AUC of {auc[column]:.2f}"
        elif own > _SUSPICIOUS_IV and own > _TOWERING * next_best >= _TOWERING * _MEDIUM_IV:
            why = f"its IV of {own:.2f} is over {_TOWERING} times that of any other column"
        else:
            continue
        leaks[column] = why
    return leaks


def saved_prediction(values: pd.Series, bad: np.ndarray) -> str | None:
    """Why the column looks like a fitted model's chance of bad, or of good, if it does."""
    if values.dtype.kind != "f" or values.nunique() < 20 or not values.dropna().between(0, 1).all():
        return None
    table = pd.DataFrame({"value": values.to_numpy(), "bad": bad}).dropna()
    fifths = table.groupby(pd.qcut(table["value"], 5, duplicates="drop"), observed=True)
    rate, rows = fifths["bad"].mean(), fifths.size()
    for chance in (fifths["value"].mean(), 1 - fifths["value"].mean()):
        error = np.sqrt(chance * (1 - chance) / rows)
        near = (abs(rate - chance) <= 2.5 * error + 0.1 * np.minimum(chance, 1 - chance)).all()
        if near and rate.max() - rate.min() > 5 * error.max():
            return f"its values match the bad rate, as {PREDICTION} does"
    return None
