"""The findings of drift: applicants, or their data, differ from the card's baseline."""

from math import log

from scipy.special import ndtri

from scorecard.evaluation.rules import Figures, Rule, rule
from scorecard.monitoring.monitored import MonitoredCard
from scorecard.monitoring.result import Drift, Found, Monitoring

DRIFT: list[Rule] = []
_UNREADABLE_SHARE, _FOUR_FIFTHS = 0.01, 0.8
_MISSED_ROWS, _MOST_NAMED = 5, 3


@rule(DRIFT, "psi", "population shift")
def psi(result: Monitoring, _: MonitoredCard) -> Found:
    """The PSI of a characteristic, of the score or of a segment's score is both beyond noise and
    over `monitoring.psi_warning` or `psi_alert`. Under 100 rows, a segment only warns.
    What to do: First ask whether the extract or the application form changed, and mend that. If
    the applicants really differ, review the cut-off and retrain."""
    segments = [segment.drift for segment in result.segments if segment.drift]
    by_psi = sorted(result.characteristics, key=lambda drift: -drift.psi)
    for drift in [*by_psi, result.score, *segments]:
        if drift.level != "ok":
            text = f"{drift.name}: PSI {drift.psi:.2f}; {_largest_shift(drift)}"
            if points := result.points_moved if drift is result.score else drift.points_moved:
                text += f"; the mean score moves {points:+.{result.decimals}f} points"
            yield drift.level, drift.name, text, {"psi": drift.psi, "noise": drift.noise}


@rule(DRIFT, "approval_rate", "approval rate off target")
def approval_rate(result: Monitoring, monitored: MonitoredCard) -> Found:
    """The share at or above the cut-off clearly misses `cutoff.approval_rate`, or else the
    baseline's share, by 5 points or a fifth of it.
    What to do: Look at the characteristics that moved the score. If the applicants really differ,
    review the cut-off."""
    if (test := result.approval_test) and result.approval_rate:
        rate = result.approval_rate.current
        # Two-sided, and tested again every month of a year.
        noise = -ndtri(monitored.settings.significance / 24) * test.error
        if test.missed_by(rate) >= max(test.material, noise):
            text = f"The approval rate is too {'low' if rate < test.target else 'high'}"
            figures: Figures = {"rate": rate, "target": test.target}
            yield "warning", "the approval rate", f"{text}: {test.words(rate)}", figures


@rule(DRIFT, "unreadable_values", "unreadable values")
def unreadable_values(result: Monitoring, _: MonitoredCard) -> Found:
    """At least 1% of a column's values cannot be read as its type.
    What to do: Find out how the column is now written, and mend the extract."""
    for column, count in result.unreadable.items():
        if count >= _UNREADABLE_SHARE * result.rows:
            text = f"{column}: {count:,} values ({count / result.rows:.1%}) cannot be read"
            yield "warning", f"unreadable {column}", text, {"share": count / result.rows}


@rule(DRIFT, "group_approval", "approval of a protected group")
def group_approval(result: Monitoring, monitored: MonitoredCard) -> Found:
    """A protected group's approval ratio is clearly under `fairness.min_approval_ratio` (an alert)
    or, without that setting, has fallen clearly under four fifths (a warning).
    What to do: Check that the protected column is recorded as before. If so, tell whoever answers
    for fair lending, and look for the characteristic that moved for this group."""
    floor = monitored.fairness.min_approval_ratio
    for each in result.approval_ratios:
        then, now = each.ratio.reference, each.ratio.current
        if each.at_most < (floor or min(_FOUR_FIFTHS, 0.9 * then)):
            text = (
                f"{each.column} {each.group} is approved at {now:.2f} times the rate of "
                f"{each.reference}; at development it was {then:.2f}"
            )
            yield "alert" if floor else "warning", each.subject, text, {"ratio": now, "then": then}


def _largest_shift(drift: Drift) -> str:
    """The bin that grew most, and those that vanished or else the one whose fall adds most PSI."""
    shares = [(*drift.shares(shift), f"'{shift.label:.60}'") for shift in drift.bins]
    then, now, label = max(shares, key=lambda each: each[1] - each[0])
    grew = f"the bin {label} went from {then:.1%} to {now:.1%} of rows"
    rows = sum(shift.current for shift in drift.bins)
    gone = [each for each in shares if not each[1] and each[0] * rows >= _MISSED_ROWS]
    gone.sort(reverse=True)
    named = [f"{label} vanished, from {then:.1%}" for then, _, label in gone[:_MOST_NAMED]]
    named += [f"{len(gone) - _MOST_NAMED} more vanished"] * (len(gone) > _MOST_NAMED)
    if fell := [each for each in shares if each[1] < each[0]]:
        then, now, label = max(fell, key=lambda e: (e[0] - e[1]) * log(e[0] / (e[1] or 0.5 / rows)))
        if (then, now, label) not in gone:
            named.append(f"{label} fell from {then:.1%} to {now:.1%}")
    return "; ".join([grew, *named])
