"""Saying what moved, and by how much."""

from collections.abc import Iterator

from scorecard.evaluation.metrics import jeffreys
from scorecard.monitoring.result import Drift, Finding, Level, Monitoring, Outcomes
from scorecard.spec.monitoring import MonitoringSettings

_UNREADABLE_SHARE = 0.01


def findings(result: Monitoring, settings: MonitoringSettings) -> list[Finding]:
    """Alerts first, then warnings."""
    found = list(_drift(result))
    if result.outcomes:
        found += [*_ranking(result.outcomes, settings), *_calibration(result.outcomes, settings)]
    return sorted(found, key=lambda finding: finding.level != "alert")


def _drift(result: Monitoring) -> Iterator[Finding]:
    segments = [segment.drift for segment in result.segments if segment.drift]
    by_psi = sorted(result.characteristics, key=lambda drift: -drift.psi)
    for drift in [*by_psi, result.score, *segments]:
        if drift.level != "ok":
            text = f"{drift.name}: PSI {drift.psi:.2f}; {_largest_shift(drift)}"
            if points := result.points_moved if drift is result.score else drift.points_moved:
                text += f"; the mean score moves {points:+.1f} points"
            yield Finding(kind="drift", level=drift.level, subject=drift.name, text=text)
    for column, count in result.unreadable.items():
        if count >= _UNREADABLE_SHARE * result.rows:
            text = f"{column}: {count:,} values ({count / result.rows:.1%}) cannot be read"
            yield Finding(kind="drift", level="warning", subject=f"unreadable {column}", text=text)


def _largest_shift(drift: Drift) -> str:
    shares = [(*drift.shares(shift), shift.label) for shift in drift.bins]
    then, now, label = max(shares, key=lambda each: each[1] - each[0])
    return f"the bin '{label:.60}' went from {then:.1%} to {now:.1%} of rows"


def _ranking(outcomes: Outcomes, settings: MonitoringSettings) -> Iterator[Finding]:
    if outcomes.auc is None or outcomes.auc_p is None or outcomes.auc_p >= settings.significance:
        return
    then, now = outcomes.auc.reference, outcomes.auc.current
    if then - now >= settings.auc_drop / 2:
        level: Level = "alert" if then - now >= settings.auc_drop else "warning"
        text = (
            f"AUC fell from {then:.3f} at development to {now:.3f} on {outcomes.loans:,.0f} "
            f"mature loans (p = {outcomes.auc_p:.3f})"
        )
        yield Finding(kind="decay", level=level, subject="AUC", text=text)


def _calibration(outcomes: Outcomes, settings: MonitoringSettings) -> Iterator[Finding]:
    """One grade out of line is a warning; the whole portfolio, an alert."""
    for test in outcomes.grades:
        p = jeffreys(test.pd * (1 + settings.pd_understatement), test.loans, test.bads)
        if p < settings.significance / len(outcomes.grades):
            whole = test is outcomes.grades[-1]
            subject = "the portfolio" if whole else f"grade {test.grade}"
            text = (
                f"The PD of {subject} is too low: {test.pd:.2%} predicted, {test.bad_rate:.2%} "
                f"observed on {test.loans:,.0f} mature loans (Jeffreys p = {test.p:.3f})"
            )
            level: Level = "alert" if whole else "warning"
            yield Finding(kind="decay", level=level, subject=subject, text=text)
