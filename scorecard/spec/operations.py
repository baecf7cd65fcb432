"""The spec's `schedule`, `approval` and `alerts` sections."""

import re
from datetime import UTC, datetime, timedelta
from typing import Annotated, Self
from zoneinfo import ZoneInfo

from cronsim import CronSim, CronSimError
from pydantic import AfterValidator, Field, model_validator

from scorecard.schema import Schema

_NAMED = {
    "@hourly": "0 * * * *",
    "@daily": "0 0 * * *",
    "@midnight": "0 0 * * *",
    "@weekly": "0 0 * * 0",
    "@monthly": "0 0 1 * *",
    "@yearly": "0 0 1 1 *",
    "@annually": "0 0 1 1 *",
}
_CLOCK_CHANGE = timedelta(hours=2)


def _cron(text: str) -> str:
    """Prefect runs the schedule, and takes seconds to import. So cronsim checks it here, held to
    the forms that Prefect reads, and `up` checks it again with Prefect's own parser."""
    fields = text.upper().split()
    try:
        if text.lower() in _NAMED:
            return text
        if len(fields) != 5:
            raise CronSimError("it needs five fields: minute, hour, day, month and weekday")
        if "W" in fields[2] or "L" in re.sub(r"\bL\d\b", "", fields[4]):
            raise CronSimError("L is the last day, L5 the last Friday, and there is no W")
        fields[4] = re.sub(r"\bL(\d)\b", r"\1L", fields[4])
        CronSim(" ".join(fields), datetime(2000, 1, 1))
    except CronSimError as error:
        raise ValueError(f"not a cron schedule ({error}); write it like '0 6 2 * *'") from None
    return text


def firing(cron: str, zone: str, moment: datetime, *, before: bool = False) -> datetime | None:
    """When Prefect next starts a schedule after `moment`, or last did `before` it."""
    text = re.sub(r"\bL(\d)\b", r"\1L", _NAMED.get(cron.lower(), cron).upper())
    # To Prefect, a range from a value to itself is the whole cycle, and the week ends at 6.
    *clock, day, month, weekday = re.sub(r"\b(\w+)-\1\b", "*", text).split()
    weekday = re.sub(r"(?<![^,])([0-5])/", r"\1-6/", weekday)
    if re.search("[#L]", weekday):  # the nth weekday overrules the day
        day = "*"
    local, sign = ZoneInfo(zone), -1 if before else 1
    # Wall times, from early enough to take in a change of the clocks.
    start = moment.astimezone(local).replace(tzinfo=None) - sign * _CLOCK_CHANGE
    walls = CronSim(" ".join([*clock, day, month, weekday]), start, reverse=before)
    # Unlike Debian's cron, it takes either of day and weekday even where one is written */2.
    every_day = len(walls.days - {CronSim.LAST}) == 31 and "*" in day + weekday
    every_weekday = len({d % 7 for d in walls.weekdays if isinstance(d, int)}) == 7
    walls.day_and = every_day or (every_weekday and "*" in day + weekday)
    found: list[datetime] = []
    for wall in walls:
        at = wall.replace(tzinfo=local).astimezone(UTC)
        if found and abs(at - found[0]) > _CLOCK_CHANGE:
            break
        if sign * (at - moment).total_seconds() > 0:
            found.append(at)
    return min(found, key=lambda at: abs(at - moment)).astimezone(local) if found else None


def _zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError("not a time zone; write it like Europe/Oslo") from None
    return name


Cron = Annotated[str, AfterValidator(_cron)]


class ScheduleSettings(Schema):
    """When `scorecard up` runs things. Null leaves a deployment to be started by hand."""

    retrain: Cron | None = "0 6 2 * *"
    """A cron schedule."""
    monitor: Cron | None = "0 7 * * 1"
    """A cron schedule."""
    timezone: Annotated[str, AfterValidator(_zone)] = "UTC"
    """The time zone of both, and of a run's as-of date."""


class ApprovalSettings(Schema):
    """How a candidate becomes the champion."""

    auto: bool = False
    """Publish, with no person, a candidate that passes every gate and uses no suspected leak."""
    not_leaks: tuple[str, ...] = ()
    """Columns that look like leaks, which you have checked are known at application."""
    wait_days: int = Field(45, ge=1)
    """How long a review run waits for an answer."""
    verified_only: bool = False
    """Accept an approval, rejection or rollback only from someone signed in to the console. The
    store remembers it, so turning it off here is not enough to lift it."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.auto and self.verified_only:
            raise ValueError("auto publishes with no person, which verified_only forbids. Keep one")
        return self


class AlertSettings(Schema):
    """Where alerts go, besides Prefect's events. The addresses are secrets, so they stay out."""

    urls_env: str = Field("SCORECARD_ALERT_URLS", pattern=r"^\w+$")
    """The environment variable that holds webhook or Apprise URLs, separated by spaces."""
    block: str | None = None
    """The name of a Prefect Secret block that holds more of them."""
    remind_after_days: int = Field(7, ge=0)
    """Monitoring sends one reminder for a candidate that has waited this long."""
