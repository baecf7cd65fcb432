"""Breaks in an extract's columns: a step at a date, and unreadable dates."""

from collections.abc import Iterator

import numpy as np

from scorecard.data.loans.extract_counts import ExtractCounts
from scorecard.data.loans.months import month_name
from scorecard.evaluation.rules import rule
from scorecard.extracts.distributions import Change, Limits
from scorecard.extracts.evidence import DATA, Accepted, Evidence, Problems
from scorecard.extracts.restatements import shares_history

_SIDE, _SMALLEST_SIDE = 500, 50  # loans on each side of a date
# Where under a third of the loans precede a step, the card learns mostly from today's basis. The
# step then counts only if this many of all the loans' values are on the old one.
_LONG_PAST, _ON_OLD_BASIS = 1 / 3, 0.15
_ALSO_MOVED = 0.15
_UNDATED = 0.01
_WHOLE_BOOK = Limits(moved_alone=0.25)
# Applicants differ from booked loans as a matter of course.
_ANOTHER_FEED = Limits(blank=0.3, many_blank=0.5, out_of_range=0.3, moved_alone=0.7)
Step = tuple[float, str]


@rule(DATA, "column_step", "step in a column")
def column_step(evidence: Evidence) -> Problems:
    """From some date, a column that a card reads is in another unit, has other codes, or is blank
    far more or less often. What a new product explains does not count.
    What to do: Ask what changed in the source system, and restate the column on one basis."""
    counts = evidence.counts
    found: dict[str, list[tuple[float, int, range, str]]] = {}
    for at, around in _dates(counts):
        changes = {
            name: Change(
                own.values,
                *(
                    own.table[0, side].sum(0)
                    for side in (slice(around.start, at), slice(at, around.stop))
                ),
            )
            for name, own in counts.columns.items()
        }
        for name, (size, phrase) in _steps(changes, evidence.scored, Limits()):
            found.setdefault(name, []).append((size, at, around, phrase))
    for name, steps in found.items():
        for size, at, around, phrase in steps:
            # Nearby dates see the same step in part, and the true one sees most of it.
            nearby = (each[:2] for each in steps if each[1] in around or at in each[2])
            before = counts.loans[:at].sum() / counts.loans.sum()
            if (size, at) == max(nearby) and (
                before >= _LONG_PAST or before * size >= _ON_OLD_BASIS
            ):
                month = int(counts.vintages[at])
                text = f"{name} changes from the vintage {month_name(month)} on: {phrase}"
                yield {"subject": name, "text": text, "month": month, "figures": {"share": size}}
    last = evidence.earlier[0] if evidence.earlier else evidence.champions
    if last and not (evidence.earlier and shares_history(counts, last)):
        limits = (
            _ANOTHER_FEED if not evidence.earlier else Limits() if counts.dated else _WHOLE_BOOK
        )
        for name, (size, phrase) in _steps(
            _since(counts, last), evidence.scored - {*found}, limits
        ):
            yield {
                "subject": name,
                "text": f"{name} has changed since {last.name}: {phrase}",
                "month": int(counts.vintages[0]) if counts.dated else None,
                "since": last.folder,
                "figures": {"share": size},
            }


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
    for name, earlier in last.summary.columns.items():
        if (own := counts.columns.get(name)) and own.kind == earlier.kind:
            loans = np.array(earlier.loans)[::-1]
            before = loans[: loans.sum(1).cumsum().searchsorted(4 * _SIDE) + 1].sum(0)
            after = earlier.binned(own)[0].sum(0)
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
            yield {"subject": name, "text": text, "figures": {"rows": rows}}
