"""Whether a feed still tells of the present."""

from collections.abc import Iterator, Sequence

from scorecard.data.loans.months import last_day, month_name
from scorecard.monitoring.result import Finding, Level, Monitoring
from scorecard.monitoring.sources import MonitoredData

_LATE_DAYS = 62  # a monthly delivery may be a month behind, but not two


def with_staleness(
    result: Monitoring, found: MonitoredData, earlier: Sequence[Monitoring], old: Level, live: bool
) -> Monitoring:
    """`old` is the level of rows that are merely old. A frozen feed is always an alert.

    A `live` run, unlike a person's study, stands for the present and expects recent applications.
    """
    # With the month, so that stepping through one file's history is not taken for standing still.
    fingerprint = f"{found.seen.fingerprint % 2**64:016x} {found.seen.month}"
    since = min((r.as_of for r in earlier if r.fingerprint == fingerprint), default=result.as_of)
    days, most = (result.as_of - since).days, found.monitored.settings.max_unchanged_days
    stale = [*old_rows(found, old, live)] if old != "ok" else []
    if most is not None and days > most:
        text = f"{found.source} has held the same rows for {days} days"
        stale.insert(0, Finding(kind="stale", level="alert", subject="the feed", text=text))
    findings = sorted([*stale, *result.findings], key=lambda finding: finding.level != "alert")
    return result.model_copy(update={"fingerprint": fingerprint, "findings": tuple(findings)})


def old_rows(found: MonitoredData, level: Level, live: bool) -> Iterator[Finding]:
    monitored, seen = found.monitored, found.seen
    as_of, settings = monitored.as_of, monitored.settings
    if (most := settings.max_age_days) is None:
        return
    window = monitored.data.window_months  # a book of mature loans ends a window ago
    if most == "auto":
        most_of_book = _LATE_DAYS + 31 * (window or 12)
        most = most_of_book if seen.booked else _LATE_DAYS if live else 365
    else:
        most_of_book = most + 31 * (window or 0)
    if seen.month is not None and (age := (as_of - last_day(seen.month)).days) > most:
        text = f"The latest rows of {found.source} are of {month_name(seen.month)}, {age} days ago"
        yield Finding(kind="stale", level=level, subject="the feed", text=text)
    if settings.outcomes and seen.through and (as_of - seen.through).days > most_of_book:
        text = f"Nothing in {settings.outcomes} is dated after {seen.through}"
        yield Finding(kind="stale", level=level, subject="the outcomes", text=text)
