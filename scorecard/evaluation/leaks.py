"""Spotting columns that are probably known only after the outcome."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.special import ndtri

from scorecard.data.values.inputs import name_words

PREDICTION = "a model's saved prediction"
_AFTER_THE_FACT = re.compile(
    r"pymnt|out_prncp|total_rec_|last_fico|(total|amount|amt|principal|interest).?(re)?paid"
    r"|total.?payment|default.?date|loss.?(amount|amt)",
    re.IGNORECASE,
)
# These may have befallen an earlier loan. A settlement may also be a town, or a way to pay.
_EVENT = re.compile(
    r"recover(y|ies)|charged?.?off|writ(e|ten).?off|hardship|debt.?settlement"
    r"|settlement(?!.?(type|size|class|kind|name|method|currency))"
)
_EARLIER = re.compile(
    r"(^|_)(prior|prev|previous|past(?!_due)|hist|history|historical|bureau)(_|$)"
)
_PREDICTED = re.compile(
    r"(?:^|_)(?:pred(?:icted|iction|def)?|proba?|probability|y_?hat|fitted)[0-9]*(?:_|$)"
    r"|^(?:p_(?:bad|default|1)|pre_[0-9]+|(?:model_)?pd)$"
)
_MEDIUM_IV, _SUSPICIOUS_IV, _TOO_GOOD_AUC, _TOWERING = 0.1, 0.5, 0.9, 3
_TOO_GOOD_IV = 2 * ndtri(_TOO_GOOD_AUC) ** 2
_MOST_TOWERING, _UNEVEN = 3, 1.2


def suspect_leaks(iv: Mapping[str, float], auc: Mapping[str, float]) -> dict[str, str]:
    """The likely leaks, each with the reason, judged by every column's own IV and AUC.

    A high IV alone is no sign: honest bureau columns pass 0.5. It takes a telling name, a
    near-perfect ranking, or a strength that is out of all proportion to the other columns' and is
    not spread over its values as a score's is.
    """
    leaks, towers = {}, towering(iv)
    for column, own in iv.items():
        if own >= _MEDIUM_IV and _follows_outcome(column):
            why = f"its name suggests that it follows the outcome, and its IV is {own:.2f}"
        elif own >= _MEDIUM_IV and _PREDICTED.search(name_words(column)):
            why = f"its name suggests {PREDICTION}, and its IV is {own:.2f}"
        elif auc[column] >= _TOO_GOOD_AUC:
            why = f"on its own it has an AUC of {auc[column]:.2f}"
        elif column in towers and own > _UNEVEN * 2 * ndtri(auc[column]) ** 2:  # a normal score's
            why = towers[column]
        else:
            continue
        leaks[column] = why
    return leaks


def towering(iv: Mapping[str, float]) -> dict[str, str]:
    """The few columns whose IVs are out of all proportion to the rest's, each with the reason.

    Where no other column predicts at all, there is no proportion to judge by.
    """
    ranked = sorted(iv, key=lambda name: -iv[name])
    for count in reversed(range(1, min(_MOST_TOWERING + 1, len(ranked)))):
        top, least, rest = ranked[:count], iv[ranked[count - 1]], iv[ranked[count]]
        # Honest counts of arrears come in twos and threes, so several must be too good together.
        if count > 1 and sum(iv[name] for name in top) < _TOO_GOOD_IV:
            continue
        if rest >= _MEDIUM_IV and least > max(_SUSPICIOUS_IV, _TOWERING * rest):
            return {
                name: f"its IV of {iv[name]:.2f} is over {_TOWERING} times that of any other column"
                + f" but {' and '.join(each for each in top if each != name)}" * (count > 1)
                for name in top
            }
    return {}


def _follows_outcome(column: str) -> bool:
    words = name_words(column)
    event = _EVENT.search(words) and not _EARLIER.search(words)
    return bool(event or _AFTER_THE_FACT.search(column))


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
