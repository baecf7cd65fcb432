"""Reconciliation: the past does not change.

Two extracts of one book differ only by new vintages, new defaults and old vintages that roll off.
Anything else is a restatement. There is no sampling noise to allow for, only a few corrections.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, wraps
from typing import Any

import numpy as np

from scorecard.data.loans.extract_counts import ExtractCounts
from scorecard.data.loans.months import month_of
from scorecard.evaluation.rules import rule
from scorecard.extracts.distributions import largest_move
from scorecard.extracts.evidence import DATA, Accepted, Evidence, Problems, in_words

_LOANS, _DEFAULTS = 0.02, 0.04  # the shares that corrections may change between two extracts
_CREEP = 0.08  # and since the last one that was approved, however many small steps led here
_FEW_LOANS, _FEW_DEFAULTS = 25, 8
_IN_ONE_VINTAGE = 5  # times those shares
_BOOKED_LATE, _REPORTED_LATE = 2, 6  # months
_YOUNG = 12  # months in which a vintage multiplies its defaults as a matter of course
_ROLLED_OFF, _SAME_BOOK = 1 / 3, 0.001


@dataclass(frozen=True)
class Reconciliation:
    """Two extracts' counts, side by side over the vintages that are settled in both."""

    now: ExtractCounts
    then: Accepted
    outcome: str
    """The column that the defaults are read from."""
    least: float
    """A floor under the shares that corrections may change."""

    @cached_property
    def start(self) -> int:
        """The first vintage that a rolling window has left whole, stray dates apart."""
        loans = self.now.loans.cumsum()
        return int(self.now.vintages[loans.searchsorted(loans[-1] / 1000)]) + 1

    @property
    def elapsed(self) -> int:
        return max(int(self.now.vintages[-1]) - self.then.summary.vintages[-1], 0)

    @cached_property
    def months(self) -> np.ndarray:
        earlier = self.then.summary.vintages
        months = np.union1d(self.now.vintages, earlier)
        return months[(months >= self.start) & (months <= earlier[-1])]

    def sides(self, then: Any, now: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Two tables by vintage, each over `months`."""

        def aligned(table: np.ndarray, vintages: Any) -> np.ndarray:
            found = np.zeros((len(self.months), *table.shape[1:]), int)
            found[np.isin(self.months, vintages)] = table[np.isin(vintages, self.months)]
            return found

        return aligned(np.array(then), self.then.summary.vintages), aligned(now, self.now.vintages)

    @cached_property
    def loans(self) -> tuple[np.ndarray, np.ndarray]:
        return self.sides(self.then.summary.loans, self.now.loans)

    def beyond(
        self, changed: np.ndarray, size: np.ndarray, share: float, few: int
    ) -> np.ndarray | None:
        """The vintages to name, if more has changed than corrections explain."""
        share = max(share, self.least)
        if changed.sum() >= max(few, share * size.sum()):
            return changed >= np.maximum(share * size / 2, 1)
        named = changed >= np.maximum(few, _IN_ONE_VINTAGE * share * size)
        return named if named.any() else None

    def problem(
        self, subject: str, what: str, changed: np.ndarray, size: np.ndarray, named: np.ndarray
    ) -> dict[str, Any]:
        """`what` is a phrase with a place for the amount."""
        count, of = int(changed[named].sum()), int(size[named].sum())
        amount = f"{count:,}" + (f" ({count / of:.0%})" if of else "")
        vintages = in_words(self.months[named])
        text = f"Since {self.then.name}, the vintages {vintages} {what.replace('{}', amount, 1)}"
        figures = {"changed": count, "of": of, "vintages": vintages}
        return {
            "subject": subject,
            "text": text,
            "since": self.then.folder,
            "size": count,
            "figures": figures,
        }


def shares_history(now: ExtractCounts, then: Accepted) -> bool:
    """Whether both are dated, and the feed is not one that holds only its latest rows."""
    loans = np.array(then.summary.loans)
    return bool(now.dated and then.summary.through and (loans >= loans.max() / 20).sum() > 2)


def is_same_book(now: ExtractCounts, then: Accepted) -> bool:
    """Whether a file of any name holds much the same loans, and not just others like them."""
    if not shares_history(now, then):
        return False
    both = Reconciliation(now, then, "", 0)
    if not 0.7 <= both.loans[1].sum() / sum(then.summary.loans) <= 1.4:
        return False
    tables = (both.sides(earlier.table[0], own[0]) for _, earlier, own in then.summary.beside(now))
    shares = [_moved(*table).sum() / max(table[0].sum(), 1) for table in tables]
    return bool(shares and np.median(shares) <= _SAME_BOOK)


def _moved(then: np.ndarray, now: np.ndarray) -> np.ndarray:
    """By vintage, the fewest loans that can have changed bin. Those that only left did not."""
    return np.minimum((then - now).clip(0).sum(1), (now - then).clip(0).sum(1))


def _reconciling(find: Callable[[Reconciliation], Problems]) -> Callable[[Evidence], Problems]:
    """Run a rule against each earlier extract, until one shows something."""

    @wraps(find)
    def run(evidence: Evidence) -> Problems:
        for then, least in zip(evidence.earlier, (0, _CREEP), strict=False):
            both = Reconciliation(evidence.counts, then, evidence.outcome, least)
            if shares_history(evidence.counts, then) and (found := [*find(both)]):
                return iter(found)
        return iter(())

    return run


@rule(DATA, "loans_restated", "loans restated")
@_reconciling
def loans_restated(both: Reconciliation) -> Problems:
    """Old vintages have lost or gained loans, or far more of them are gone than a rolling window
    explains. The two latest vintages may still grow.
    What to do: Look for a changed filter, a failed load, a purge, or a join that repeats rows."""
    (then, now), earlier = both.loans, both.then.summary
    settled = both.months <= earlier.vintages[-1] - _BOOKED_LATE
    for verb, changed in (("lost", then - now), ("gained", (now - then) * settled)):
        if (named := both.beyond(changed.clip(0), then, _LOANS, _FEW_LOANS)) is not None:
            yield both.problem(f"loans {verb}", f"have {verb} {{}} loans", changed, then, named)
    vintages, loans = np.array(earlier.vintages), np.array(earlier.loans)
    gone = vintages < both.start - 1
    rolled = gone.sum() <= both.elapsed + 1 or not both.now.judged  # applications need no history
    if not rolled and loans[gone].sum() > _ROLLED_OFF * loans.sum():
        count, months = int(loans[gone].sum()), in_words(vintages[gone])
        yield {
            "subject": "vintages lost",
            "text": f"Since {both.then.name}, the vintages {months} are gone: {count:,} loans "
            f"({count / loans.sum():.0%})",
            "since": both.then.folder,
            "figures": {"changed": count, "of": int(loans.sum()), "vintages": months},
        }


@rule(DATA, "defaults_restated", "defaults restated")
@_reconciling
def defaults_restated(both: Reconciliation) -> Problems:
    """Old vintages have lost defaults, or gained more than late reports and ageing explain, or
    their defaults have other dates, or their loans have become indeterminate. A default may be
    reported up to six months late.
    What to do: Check the feed of defaults, its statuses and the definition of default."""
    earlier = both.then.summary
    then, now = both.sides(earlier.defaults, both.now.defaults)
    if then.shape != now.shape or earlier.through is None:
        return
    size, ages = then.sum(1), then.shape[1]
    months_ago = month_of(earlier.through) - (both.months[:, None] + np.arange(ages))
    change = (now - then) * (months_ago >= 0)
    if ages > 1:
        old = months_ago >= _REPORTED_LATE
        gained, of, share = (change * old).sum(1), (then * old).sum(1), _DEFAULTS
        gain = "have gained {} defaults of months long past"
    else:
        old = months_ago[:, 0] >= _YOUNG
        gained, of = change.sum(1) * old, size * old
        share, gain = _DEFAULTS + _ageing(both, size, old), "have gained {} defaults"
    moved = _moved(then, then + change)
    # Cures and corrections go both ways, and only a vintage's balance moves the PD.
    tests = [
        ("lost", "have lost {} defaults", (-change.sum(1)).clip(0), size, _DEFAULTS),
        ("gained", gain, gained, of, share),
        ("redated", "have other dates for {} of their defaults", moved, size, 3 * _DEFAULTS),
    ]
    for subject, what, changed, of, share in tests:
        if (named := both.beyond(changed, of, share, _FEW_DEFAULTS)) is not None:
            yield both.problem(
                f"defaults {subject}", f"{what}, by {both.outcome}", changed, of, named
            )
            break
    # With dated defaults, an open loan becomes indeterminate only as its window ends.
    then, now = both.sides(earlier.indeterminate, both.now.indeterminate)
    grown = (now - then).clip(0) * (both.months + ages <= month_of(earlier.through))
    if (named := both.beyond(grown, both.loans[0], 2 * _LOANS, _FEW_LOANS)) is not None:
        what = "have {} more loans whose status is indeterminate"
        yield both.problem("outcomes lost", what, grown, both.loans[0], named)


def _ageing(both: Reconciliation, bads: np.ndarray, old: np.ndarray) -> float:
    """The share by which undated defaults may grow: thrice what the bad rates by age suggest, as
    a recession may double it."""
    months, loans, bads = both.months[old], both.loans[0][old], bads[old]
    if np.count_nonzero(loans) < 3 or not bads.any():
        return 1
    slope = np.polyfit(months, bads / loans.clip(1), 1, w=np.sqrt(loans))[0]
    return float(3 * max(-slope, 0) * max(both.elapsed, 1) * loans.sum() / bads.sum())


@rule(DATA, "column_restated", "column restated")
@_reconciling
def column_restated(both: Reconciliation) -> Problems:
    """Old loans have other values in a column than they had. What was known at application cannot
    change.
    What to do: Look for a changed unit, code or join. If the column is updated during a loan's
    life, it leaks the outcome: add it to `data.exclude`."""
    for name, earlier in both.then.summary.columns.items():
        if (counts := both.now.columns.get(name)) is None:
            continue
        if counts.kind != earlier.kind:
            if earlier.table[0, :, :-1].any():
                text = (
                    f"{name} holds a {counts.kind}, and held a {earlier.kind} in {both.then.name}"
                )
                yield {"subject": name, "text": text, "since": both.then.folder, "figures": {}}
            continue
        tables = zip(earlier.table, earlier.binned(counts), strict=True)
        limits = ("loans", _LOANS, _FEW_LOANS), ("defaults", _DEFAULTS, 2 * _FEW_DEFAULTS)
        for table, (of, share, few) in zip(tables, limits, strict=True):
            then, now = both.sides(*table)
            moved = _moved(then, now)
            if (named := both.beyond(moved, then.sum(1), share, few)) is not None:
                move = largest_move(earlier.values, then[named].sum(0), now[named].sum(0))
                what = f"have another {name} for at least {{}} of their {of}: {move}"
                yield both.problem(name, what, moved, then.sum(1), named)
                break
