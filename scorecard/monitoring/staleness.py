"""The findings of stale data: a feed no longer tells of the present."""

from collections.abc import Sequence
from typing import NamedTuple

from scorecard.data.loans.months import last_day, month_name
from scorecard.evaluation.rules import Rule, rule
from scorecard.monitoring.result import Found, Level, Monitoring
from scorecard.monitoring.sources import MonitoredData

STALE: list[Rule] = []
_LATE_DAYS = 62  # a monthly delivery may be a month behind, but not two


class Occasion(NamedTuple):
    """How a run was started, which says how recent its rows should be."""

    unattended: bool
    dated: bool
    file_named: bool

    @property
    def level(self) -> Level:
        """Of old rows. Someone who gives no date may mean them, and surely does in a named file."""
        return "alert" if self.dated or self.unattended else "ok" if self.file_named else "warning"

    def may_clear(self, found: MonitoredData) -> bool:
        """A person's run allows older rows, so it must not clear a deployment's alert of them."""
        strict = Occasion(unattended=True, dated=False, file_named=False)
        old = [*old_rows(found, strict, 0), *old_outcomes(found, strict, 0)]
        return self.level != "ok" and not old


def with_staleness(
    result: Monitoring, found: MonitoredData, earlier: Sequence[Monitoring], occasion: Occasion
) -> Monitoring:
    # With the month, so that stepping through one file's history is not taken for standing still.
    fingerprint = f"{found.seen.fingerprint % 2**64:016x} {found.seen.month}"
    since = min((r.as_of for r in earlier if r.fingerprint == fingerprint), default=result.as_of)
    result = result.model_copy(update={"fingerprint": fingerprint})
    return result.with_findings("stale", STALE, found, occasion, (result.as_of - since).days)


@rule(STALE, "frozen_feed", "frozen feed")
def frozen_feed(found: MonitoredData, _: Occasion, unchanged: int) -> Found:
    """The source has held the same rows for over `monitoring.max_unchanged_days`.
    What to do: Mend the job that delivers the feed. Until then, monitoring says nothing of today.
    """
    most = found.monitored.settings.max_unchanged_days
    if most is not None and unchanged > most:
        text = f"{found.source} has held the same rows for {unchanged} days"
        yield "alert", "the feed", text, {"days": unchanged}


@rule(STALE, "old_rows", "old rows")
def old_rows(found: MonitoredData, occasion: Occasion, _: int) -> Found:
    """The latest rows are older than `monitoring.max_age_days`.
    What to do: Mend the job that delivers the feed. Until then, monitoring says nothing of today.
    """
    month, most = found.seen.month, found.monitored.settings.max_age_days
    if most is None or month is None or occasion.level == "ok":
        return
    if most == "auto":
        most = _book_age(found) if found.seen.booked else _LATE_DAYS if occasion.unattended else 365
    if (age := (found.monitored.as_of - last_day(month)).days) > most:
        text = f"The latest rows of {found.source} are of {month_name(month)}, {age} days ago"
        yield occasion.level, "the feed", text, {"days": age}


@rule(STALE, "old_outcomes", "old outcomes")
def old_outcomes(found: MonitoredData, occasion: Occasion, _: int) -> Found:
    """Nothing in `monitoring.outcomes` is recent, even allowing for the outcome window.
    What to do: Mend the job that delivers the feed. Until then, monitoring says nothing of today.
    """
    settings, through = found.monitored.settings, found.seen.through
    if settings.max_age_days is None or occasion.level == "ok" or not settings.outcomes:
        return
    if through and (age := (found.monitored.as_of - through).days) > _book_age(found):
        text = f"Nothing in {settings.outcomes} is dated after {through}"
        yield occasion.level, "the outcomes", text, {"days": age}


def _book_age(found: MonitoredData) -> int:
    """The days by which a book may be old. One of mature loans ends an outcome window ago."""
    most, window = found.monitored.settings.max_age_days, found.monitored.data.window_months
    return most + 31 * (window or 0) if isinstance(most, int) else _LATE_DAYS + 31 * (window or 12)
