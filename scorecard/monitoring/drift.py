"""The findings of drift: applicants, or their data, differ from the card's baseline."""

from scorecard.evaluation.rules import Rule, rule
from scorecard.monitoring.result import Drift, Found, Monitoring
from scorecard.spec.lending import FairnessSettings

DRIFT: list[Rule] = []
_UNREADABLE_SHARE, _FOUR_FIFTHS = 0.01, 0.8


@rule(DRIFT, "psi", "population shift")
def psi(result: Monitoring, _: FairnessSettings) -> Found:
    """The PSI of a characteristic, of the score or of a segment's score is both beyond noise and
    over `monitoring.psi_warning` or `psi_alert`.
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


@rule(DRIFT, "unreadable_values", "unreadable values")
def unreadable_values(result: Monitoring, _: FairnessSettings) -> Found:
    """At least 1% of a column's values cannot be read as its type.
    What to do: Find out how the column is now written, and mend the extract."""
    for column, count in result.unreadable.items():
        if count >= _UNREADABLE_SHARE * result.rows:
            text = f"{column}: {count:,} values ({count / result.rows:.1%}) cannot be read"
            yield "warning", f"unreadable {column}", text, {"share": count / result.rows}


@rule(DRIFT, "group_approval", "approval of a protected group")
def group_approval(result: Monitoring, fairness: FairnessSettings) -> Found:
    """A protected group's approval ratio is clearly under `fairness.min_approval_ratio` (an alert)
    or, without that setting, has fallen clearly under four fifths (a warning).
    What to do: Check that the protected column is recorded as before. If so, tell whoever answers
    for fair lending, and look for the characteristic that moved for this group."""
    floor = fairness.min_approval_ratio
    for each in result.approval_ratios:
        then, now = each.ratio.reference, each.ratio.current
        if each.at_most < (floor or min(_FOUR_FIFTHS, 0.9 * then)):
            text = (
                f"{each.column} {each.group} is approved at {now:.2f} times the rate of "
                f"{each.reference}; at development it was {then:.2f}"
            )
            yield "alert" if floor else "warning", each.subject, text, {"ratio": now, "then": then}


def _largest_shift(drift: Drift) -> str:
    shares = [(*drift.shares(shift), shift.label) for shift in drift.bins]
    then, now, label = max(shares, key=lambda each: each[1] - each[0])
    return f"the bin '{label:.60}' went from {then:.1%} to {now:.1%} of rows"
