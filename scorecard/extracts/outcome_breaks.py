"""Breaks in an extract's outcomes: bad rates that no change in risk could give."""

from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np

from scorecard.data.loans.extract_counts import ExtractCounts
from scorecard.data.loans.months import month_of
from scorecard.evaluation.rules import rule
from scorecard.extracts.bads import FEWEST_EXPECTED, TOO_FEW, Bads
from scorecard.extracts.evidence import DATA, Accepted, Evidence, Problems, in_words

_UPSIDE_DOWN = 2 / 3
_USUAL_LAG = 2  # months, until an earlier extract shows the lender's own
_STALLED_DAYS = 45  # statuses may be updated only once a month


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
    stalled = 0 <= gained <= TOO_FEW / 2 * _due(counts, (counts.through - last.through).days)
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
        if days >= _STALLED_DAYS and due >= FEWEST_EXPECTED:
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
