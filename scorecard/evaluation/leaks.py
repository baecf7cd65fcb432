"""Spotting columns that are probably known only after the outcome."""

import re
from collections.abc import Mapping

from scorecard.registry.records import Leak

_AFTER_THE_FACT = re.compile(
    r"pymnt|recover(y|ies)|charged?.?off|writ(e|ten).?off|settlement|hardship|out_prncp|total_rec_"
    r"|last_fico|(total|amount|amt|principal|interest).?(re)?paid|total.?payment|default.?date"
    r"|loss.?(amount|amt)",
    re.IGNORECASE,
)
_MEDIUM_IV, _SUSPICIOUS_IV, _TOO_GOOD_AUC, _TOWERING = 0.1, 0.5, 0.9, 3


def suspect_leaks(iv: Mapping[str, float], auc: Mapping[str, float]) -> list[Leak]:
    """Judge each column by its own IV and AUC.

    A high IV alone is no sign: honest bureau columns pass 0.5. It takes a telling name, a
    near-perfect ranking, or a strength out of all proportion to every other column's.
    """
    leaks = []
    for column, own in iv.items():
        rival = max((value for name, value in iv.items() if name != column), default=own)
        if own >= _MEDIUM_IV and _AFTER_THE_FACT.search(column):
            why = f"its name suggests that it follows the outcome, and its IV is {own:.2f}"
        elif auc[column] >= _TOO_GOOD_AUC:
            why = f"on its own it has an AUC of {auc[column]:.2f}"
        elif own > _SUSPICIOUS_IV and own > _TOWERING * rival:
            why = f"its IV of {own:.2f} is over {_TOWERING} times that of any other column"
        else:
            continue
        leaks.append(Leak(column=column, why=why))
    return leaks
