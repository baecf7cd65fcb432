"""Breaks in an extract's outcomes: bad rates that no change in risk could give."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple, Self

import numpy as np
from scipy.special import xlogy

from scorecard.data.loans.extract_counts import ExtractCounts
from scorecard.data.loans.months import month_of
from scorecard.evaluation.rules import rule
from scorecard.extracts.evidence import DATA, Accepted, Evidence, Problems, in_words
from scorecard.extracts.summary import ExtractSummary

_UPSIDE_DOWN = 2 / 3
_TOO_FEW, _TOO_MANY = 0.3, 4  # times the usual. A recession, or its end, stays within these.
_DEVIANCE = 30  # about 5.5 standard errors, as every run of months is tried
_QUARTER = 3  # some lenders date their defaults only once in so many months
_USUAL_LAG = 2  # months, until an earlier extract shows the lender's own
_FEWEST_IN_A_JUMP = 25
_STALLED_DAYS = 45  # statuses may be updated only once a month


class Run(NamedTuple):
    months: np.ndarray
    seen: int
    expected: float


@dataclass(frozen=True)
class Bads:
    """Bads by month, beside those expected if every month were alike."""

    months: np.ndarray
    seen: np.ndarray
    expected: np.ndarray

    @classmethod
    def of(cls, book: ExtractCounts | ExtractSummary, last: int, by_vintage: bool = False) -> Self:
        """By vintage or else by calendar month, of what happened up to the month `last`."""
        vintages, loans, defaults = map(np.array, (book.vintages, book.loans, book.defaults))
        calendar = vintages[:, None] + np.arange(defaults.shape[1])
        reached = calendar <= last
        exposed, defaults = loans[:, None] * reached, defaults * reached
        expected = exposed * defaults.sum(0) / exposed.sum(0).clip(1)
        seen, expected = defaults[reached], expected[reached]
        months, at = np.unique(calendar[reached], return_inverse=True)
        if by_vintage and defaults.shape[1] > 1:
            # A month that is not yet fully reported is no fault of the youngest vintages.
            expected *= (np.bincount(at, seen) / np.bincount(at, expected).clip(1e-9))[at]
            months, at = np.unique(vintages[reached.nonzero()[0]], return_inverse=True)
        return cls(months, np.bincount(at, seen), np.bincount(at, expected))

    def odd_run(self, ageing: bool = False) -> Run | None:
        """The run of months that departs most clearly from the others, with the bads that it has
        and those that it should have. Where later months have fewer for `ageing`, it must be more
        abrupt."""
        size = len(self.months)
        start, end = np.triu_indices(size + 1, 1)
        sums = np.pad(np.cumsum([self.seen, self.expected], axis=1), ((0, 0), (1, 0)))
        run = sums[:, end] - sums[:, start]
        head = sums[:, np.minimum(start + 2, end)] - sums[:, start]
        rest, edge = sums[:, -1:] - run, np.minimum(end + 3, size)
        near = np.where(
            start > 0, sums[:, start] - sums[:, (start - 3).clip(0)], sums[:, edge] - sums[:, end]
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            own, first, usual, beside = (seen / due for seen, due in (run, head, rest, near))
            whole = sums[0, -1] / sums[1, -1]
            deviance = 2 * (xlogy(run[0], own / whole) + xlogy(rest[0], usual / whole))
        few, normal = (_TOO_FEW / 2, 0.75) if ageing else (_TOO_FEW, 0.5)
        low = (np.fmax(own, first) < few * np.minimum(usual, beside)) & (beside > normal * usual)
        high = (np.fmin(own, first) > _TOO_MANY * np.maximum(usual, beside)) & (start > 0)
        if ageing:  # with few bads a month, a slope can pass for a step
            low &= np.minimum(head[1], near[1]) * usual >= _FEWEST_IN_A_JUMP / 2
        # Where all that follows a date differs from all before it, the later part has changed.
        smaller = run[1] < rest[1]
        low &= (start > 0) | smaller
        high &= (smaller | (end == size)) & (np.minimum(run[0], rest[0]) >= _FEWEST_IN_A_JUMP)
        odd = (low | high) & (deviance > _DEVIANCE)
        if not odd.any():
            return None
        at = np.where(odd, deviance, 0).argmax()
        return Run(self.months[start[at] : end[at]], int(run[0, at]), run[1, at] * usual[at])

    def is_ordinary(self, run: Run, lag: int) -> bool:
        """Whether late reports, or defaults that are dated in batches, explain a calendar run."""
        if run.seen > run.expected:
            return self.in_batches and len(run.months) == 1
        return len(run.months) < (lag + 2 if run.months[-1] == self.months[-1] else _QUARTER)

    @property
    def in_batches(self) -> bool:
        """Whether months with and without defaults take turns, as where quarters date them."""
        empty = self.seen[self.expected >= 5] == 0
        return bool(np.count_nonzero(np.diff(empty)) > len(empty) / 3)

    @property
    def lag(self) -> int:
        """How many of the latest months have next to no bads yet."""
        return int((self.seen >= _TOO_FEW * self.expected)[::-1].argmax()) if self.seen.any() else 0


@rule(DATA, "outcomes_break", "break in the outcomes")
def outcomes_break(evidence: Evidence) -> Problems:
    """Defaults all but stop, or multiply over four times, in some calendar months or vintages. The
    lender's usual lag in reporting does not count.
    What to do: Check the feed of defaults and its join to the loans. A payment holiday looks the
    same: accept it if that is the cause."""
    counts, window = evidence.counts, evidence.data.window_months
    if not (counts.dated and counts.through and counts.defaults.any()):
        return
    last = _last_whole_month(counts.through)
    if counts.defaults.shape[1] == 1:
        mature = Bads.of(counts, last - (window or 0), by_vintage=True)
        runs = {"vintages": mature.odd_run(ageing=not window)}
    else:
        by_month = Bads.of(counts, last)
        lag = _usual_lag(evidence, by_month)
        run = by_month.odd_run()
        runs = {
            "calendar months": run if run and not by_month.is_ordinary(run, lag) else None,
            "vintages": Bads.of(counts, last, by_vintage=True).odd_run(),
        }
    for where, run in runs.items():
        if run:
            yield {
                "subject": "defaults stop" if run.seen < run.expected else "defaults jump",
                "text": f"The {where} {in_words(run.months)} have {run.seen:,} defaults by "
                f"{evidence.outcome}, where the others suggest {run.expected:,.0f}",
                "month": int(run.months[0]),
                "figures": {"bads": run.seen, "expected": run.expected},
            }
            return


def _usual_lag(evidence: Evidence, by_month: Bads) -> int:
    """How many of the latest months have had next to no defaults in this lender's extracts."""
    earlier = ((each.summary, each.summary.through) for each in evidence.earlier)
    lags = [Bads.of(summary, _last_whole_month(day)).lag for summary, day in earlier if day]
    return max(min(lags, default=_USUAL_LAG), _USUAL_LAG * by_month.in_batches)


def _last_whole_month(day: date) -> int:
    return month_of(day + timedelta(days=1)) - 1


def stalled_since(counts: ExtractCounts, earlier: Sequence[Accepted]) -> date | None:
    """The day since which a book with only a status has gained next to no bads, if it has not."""
    if not (earlier and counts.through and counts.judged) or counts.defaults.shape[1] > 1:
        return None
    last = earlier[0].summary
    if last.through is None or not counts.dated:
        return None
    kept = np.array(last.vintages) >= counts.vintages[0]
    gained = counts.defaults.sum() - np.array(last.defaults)[kept].sum()
    stalled = 0 <= gained <= _TOO_FEW / 2 * _due(counts, (counts.through - last.through).days)
    return (last.stalled_since or last.through) if stalled else None


def _due(counts: ExtractCounts, days: int) -> float:
    """The bads that the book usually gains in so many days."""
    return float(counts.loans[-12:].mean() * counts.defaults.sum() / counts.judged * days / 30.4)


@rule(DATA, "statuses_frozen", "frozen statuses")
def statuses_frozen(evidence: Evidence) -> Problems:
    """New loans arrive, but for 45 days next to none of the book's statuses have turned bad.
    What to do: Check the feed of statuses."""
    counts = evidence.counts
    if counts.through and (since := stalled_since(counts, evidence.earlier)):
        due = _due(counts, days := (counts.through - since).days)
        if days >= _STALLED_DAYS and due >= _FEWEST_IN_A_JUMP / 2:
            text = (
                f"Since {since}, next to no loan has turned bad by {evidence.outcome}, where about "
                f"{due:,.0f} should have"
            )
            figures = {"expected": due}
            yield {
                "subject": "statuses",
                "text": text,
                "month": month_of(since),
                "figures": figures,
            }


@rule(DATA, "upside_down", "outcome upside down")
def upside_down(evidence: Evidence) -> Problems:
    """Over two thirds of the loans are bad.
    What to do: Check that `data.bad` lists the bad statuses, and not the good ones."""
    counts, column = evidence.counts, evidence.data.target
    rate = counts.defaults.sum() / max(counts.judged, 1)
    if weights := counts.columns.get(evidence.data.weight or ""):
        loans, bads = weights.table[:, :, :-1].sum(1) @ weights.values
        rate = bads / loans if loans > 0 else rate
    if counts.judged >= 50 and rate > _UPSIDE_DOWN:
        text = f"{rate:.0%} of the loans are bad by {column}, so the outcome may be upside down"
        yield {"subject": column, "text": text, "figures": {"bad_rate": rate}}
