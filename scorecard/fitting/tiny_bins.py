"""Limiting what a few loans can do to a score. Three bads with a blank are all but certain to a
regression, and are more often an accident of the data than a rule."""

from dataclasses import replace

import numpy as np

from scorecard.fitting.binning.bins import Bins
from scorecard.fitting.binning.layout import Term
from scorecard.fitting.stages import Selected

_ENOUGH = 30  # loans, for a bin to reach half the span of the strongest characteristic
_LEAST_SPAN = 1.0  # in log-odds, so that a bin can count on a card that has nothing else


def limit_tiny_bins(
    selected: Selected, contributions: list[np.ndarray]
) -> tuple[Selected, list[np.ndarray]]:
    """Blanks, codes and groups, each no further from average than its number of loans supports.

    This follows the regression, whose coefficient would otherwise stretch them again.
    """
    terms, limited = list(selected.terms), list(contributions)
    loans = {j: term.counts.sum(0) for j, term in enumerate(terms) if isinstance(term, Bins)}
    large = (contributions[j][:-1][rows >= _ENOUGH] for j, rows in loans.items())
    span = max([_LEAST_SPAN, *(np.ptp(each) for each in large if len(each))])
    for j, rows in loans.items():
        term, own = terms[j], contributions[j][:-1]
        firm = rows >= _ENOUGH
        if isinstance(term, Bins) and term.fine.axis.type == "number":
            firm[: term.ranges] = True  # trends bind ranges, and smoothing has shrunk them
        if not (firm & (rows > 0)).any():
            continue
        centre, reach = np.average(own[firm], weights=rows[firm]), span / 2 * rows / _ENOUGH
        # As far as the column's other bins go is always allowed: a blank must not beat an answer.
        low, high = np.minimum(centre - reach, own[firm].min()), centre + reach
        held = own.clip(low, np.maximum(high, own[firm].max()))
        if (held != own).any():
            limited[j] = np.append(held, contributions[j][-1])
            terms[j] = _revalued(term, own, held)
    return replace(selected, terms=terms), limited


def _revalued(term: Term, before: np.ndarray, after: np.ndarray) -> Term:
    """The term with values that give its new contributions under the same coefficient."""
    values = term.values + (after - before) * np.ptp(term.values) / np.ptp(before)
    return replace(term, values=values)  # type: ignore[type-var]
