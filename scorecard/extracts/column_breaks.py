"""Breaks in an extract's columns: a step at a date, and unreadable dates."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from scorecard.data.loans.extract_counts import ExtractCounts
from scorecard.data.loans.months import month_name
from scorecard.evaluation.rules import rule
from scorecard.extracts.distributions import Change, Limits, Step
from scorecard.extracts.evidence import DATA, Accepted, Evidence, Problems
from scorecard.extracts.restatements import shares_history

_SIDE, _SMALLEST_SIDE = 500, 50  # loans on each side of a date
_ALSO_MOVED = 0.15
_UNDATED = 0.01
_WHOLE_BOOK = Limits(moved_alone=0.25)
# Applicants differ from booked loans as a matter of course.
_ANOTHER_FEED = Limits(blank=0.3, many_blank=0.5, in_a_tail=0.5, moved_alone=0.7)


@rule(DATA, "column_step", "step in a column")
def column_step(evidence: Evidence) -> Problems:
    """From some date, a column that a card reads is in another unit, has other codes, or is blank
    far more or less often. What a new product explains does not count.
    What to do: Ask what changed in the source system, and restate the column on one basis."""
    counts = evidence.counts
    found: dict[str, list[tuple[Step, int, range]]] = {}
    for at, around in _dates(counts):
        sides = slice(around.start, at), slice(at, around.stop)
        changes = {
            name: Change(own.values, *(own.table[0, side].sum(0) for side in sides))
            for name, own in counts.columns.items()
        }
        for name, step in _steps(changes, evidence.scored, Limits()):
            found.setdefault(name, []).append((step, at, around))
    for name, steps in found.items():
        for step, at, around in steps:
            # Nearby dates see the same step in part, and the true one sees most of it.
            nearby = (
                (s.size, i)
                for s, i, near in steps
                if s.how == step.how and (i in around or at in near)
            )
            month = int(counts.vintages[at])
            if (step.size, at) == max(nearby) and not evidence.is_long_past(month, step.size):
                text = f"{name} changes from the vintage {month_name(month)} on"
                yield _problem(name, text, step) | {"month": month, "within": len(around) // 2}
    last = evidence.earlier[0] if evidence.earlier else evidence.champions
    if last and not (evidence.earlier and shares_history(counts, last)):
        limits = (
            _ANOTHER_FEED if not evidence.earlier else Limits() if counts.dated else _WHOLE_BOOK
        )
        for name, step in _steps(_since(counts, last), evidence.scored - {*found}, limits):
            first = int(counts.vintages[counts.loans.argmax()]) if counts.dated else None
            text = f"{name} has changed since {last.name}"
            yield _problem(name, text, step) | {"month": first, "within": 1, "since": last.folder}


def _problem(name: str, text: str, step: Step) -> dict[str, Any]:
    figures = {"share": step.size}
    return {"subject": name, "text": f"{text}: {step.phrase}", "how": step.how, "figures": figures}


def _dates(counts: ExtractCounts) -> Iterator[tuple[int, range]]:
    """Each vintage's place, and the fewest vintages around its start that hold enough loans."""
    loans = np.append(0, counts.loans.cumsum())
    for at in range(1, len(counts.vintages)):
        start = max(loans.searchsorted(loans[at] - _SIDE, "right") - 1, 0)
        end = min(loans.searchsorted(loans[at] + _SIDE), len(loans) - 1)
        if min(loans[at] - loans[start], loans[end] - loans[at]) >= _SMALLEST_SIDE:
            yield at, range(start, end)


def _since(counts: ExtractCounts, last: Accepted) -> dict[str, Change]:
    """Every column of the whole extract, beside the latest vintages of an earlier one."""
    changes = {}
    for name, earlier, own in last.summary.beside(counts):
        loans = earlier.table[0, ::-1]
        before = loans[: loans.sum(1).cumsum().searchsorted(4 * _SIDE) + 1].sum(0)
        after = own[0].sum(0)
        if min(before.sum(), after.sum()) >= _SMALLEST_SIDE:
            changes[name] = Change(earlier.values, before, after)
    return changes


def _steps(
    changes: dict[str, Change], scored: frozenset[str], limits: Limits
) -> Iterator[tuple[str, Step]]:
    moved = {n for n, each in changes.items() if each.distance >= max(_ALSO_MOVED, each.noise)}
    new = {name: changes[name].new_product for name in changes}
    for name in (each for each in changes if each in scored):
        explained = max((share for other, share in new.items() if other != name), default=0)
        if step := changes[name].step(limits, explained, alone=moved <= {name}):
            yield name, step


@rule(DATA, "unreadable_dates", "unreadable dates")
def unreadable_dates(evidence: Evidence) -> Problems:
    """At least 1% of the loans' dates are blank or unreadable, or 1% of the default dates are
    unreadable.
    What to do: Mend the extract, or give the column's format in `data.columns`."""
    counts = evidence.counts
    for name, rows in counts.undated.items():
        of = counts.rows if name == evidence.data.date else rows + int(counts.defaults.sum())
        if rows >= max(_UNDATED * of, 5):
            text = f"{name} cannot be read as a date in {rows:,} rows, whose outcomes do not count"
            yield {"subject": name, "text": text, "size": rows / of, "figures": {"rows": rows}}
