"""Saying what drifted, and by how much."""

from collections.abc import Iterator, Sequence

from scorecard.monitoring.result import Drift, Finding, Monitoring
from scorecard.spec.monitoring import MonitoringSettings

_UNREADABLE_SHARE = 0.01


def drift_findings(result: Monitoring) -> Iterator[Finding]:
    segments = [segment.drift for segment in result.segments if segment.drift]
    by_psi = sorted(result.characteristics, key=lambda drift: -drift.psi)
    for drift in [*by_psi, result.score, *segments]:
        if drift.level != "ok":
            text = f"{drift.name}: PSI {drift.psi:.2f}; {_largest_shift(drift)}"
            if points := result.points_moved if drift is result.score else drift.points_moved:
                text += f"; the mean score moves {points:+.{result.decimals}f} points"
            yield Finding(kind="drift", level=drift.level, subject=drift.name, text=text)
    for column, count in result.unreadable.items():
        if count >= _UNREADABLE_SHARE * result.rows:
            text = f"{column}: {count:,} values ({count / result.rows:.1%}) cannot be read"
            yield Finding(kind="drift", level="warning", subject=f"unreadable {column}", text=text)


def _largest_shift(drift: Drift) -> str:
    shares = [(*drift.shares(shift), shift.label) for shift in drift.bins]
    then, now, label = max(shares, key=lambda each: each[1] - each[0])
    return f"the bin '{label:.60}' went from {then:.1%} to {now:.1%} of rows"


def raised_level(
    ratio: float | None,
    earlier: Sequence[Monitoring],
    result: Monitoring,
    settings: MonitoringSettings,
) -> Iterator[Finding]:
    """A retrain may answer a downturn before monitoring sees it. Somebody must still be told."""
    told = any(
        run.version == result.version
        or any(f.kind == "decay" and f.level == "alert" for f in run.findings)
        for run in earlier[-2:]
    )
    if ratio and ratio >= 1 + settings.pd_understatement / 2 and not told:
        text = (
            f"Recent vintages go bad {ratio:.2f} times as often as the last champion predicted. "
            f"{result.version} was published automatically at the new level, but the loans already "
            "booked are riskier than they were scored"
        )
        yield Finding(kind="decay", level="alert", subject="the portfolio", text=text)
