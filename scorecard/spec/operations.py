"""The spec's sections on running a model: `monitoring`, `schedule`, `approval` and `alerts`."""

import re
from datetime import UTC, datetime, timedelta
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo

from cronsim import CronSim, CronSimError
from pydantic import AfterValidator, Field, NonNegativeInt, model_validator

from scorecard.data.loans.settings import Texts, status_key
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
    """Publish, with no person, a candidate that passes every gate and has no caution."""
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


class OverrideSettings(Schema):
    """The lender's final decisions, to set beside the card's. A label in no list is refused."""

    column: str
    """The column of final decisions, in the monitored data or else in `outcomes`."""
    approved: Texts = Field(("approve", "approved", "accept", "accepted"), min_length=1)
    """The labels that mean approved, in any case."""
    declined: Texts = ("decline", "declined", "reject", "rejected")
    """The labels that mean declined."""
    undecided: Texts = ()
    """The labels that mean neither, such as `withdrawn`. They are counted apart, as blanks are."""
    max_rate: float | None = Field(0.10, ge=0, le=1)
    """A warning follows when clearly more of the card's declines are approved, or of its accepts
    declined. Null allows any."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        lists = [set(map(status_key, e)) for e in (self.approved, self.declined, self.undecided)]
        if sum(map(len, lists)) > len(set().union(*lists)) or any(None in e for e in lists):
            raise ValueError("a label is blank, or in two of approved, declined and undecided")
        return self


class MonitoringSettings(Schema):
    """What is watched between retrains. A finding must be both material and beyond noise."""

    source: str | None = None
    """The applications that a scheduled run checks; of a decision log, its latest 30 days. Else
    the latest month of `data.applications`, or of `data.source`."""
    outcomes: str | None = None
    """The loans whose outcomes a scheduled run checks. Else those of `source` if it has any, and
    else `data.source`."""
    overrides: OverrideSettings | None = None
    """Where the final decisions are. Overrides are watched only if it is given."""
    baseline: Literal["development", "year_before"] = "development"
    """What drift is measured from: the latest year when the card was made, or the same month a
    year before, for a seasonal lender."""
    segments: tuple[str, ...] = ()
    """Columns by whose values the results are broken down."""
    psi_warning: float = Field(0.10, gt=0)
    """The PSI that is worth a look."""
    psi_alert: float = Field(0.25, gt=0)
    """The PSI that raises an alert."""
    auc_drop: float = Field(0.05, gt=0)
    """The fall in AUC that raises an alert. Half of it is a warning."""
    pd_understatement: float = Field(0.25, ge=0)
    """How far the bad rate may exceed the mean PD, as a share of it."""
    significance: float = Field(0.05, gt=0, le=0.5)
    """The significance level of one run, divided among the tests of a kind. Outcomes are tested
    again every month, so for an alert of decay it is divided among a year's 36 tests."""
    max_unchanged_days: int | None = Field(62, ge=0)
    """A feed is stale once runs have found the same rows in it for longer. Null allows any."""
    max_age_days: NonNegativeInt | Literal["auto"] | None = "auto"
    """A feed is also stale once its latest month ended longer ago. `auto` gives applications 62
    days in a deployment and a year on the command line. Loans with outcomes get 62 days after
    `data.window_months`, or else after a year. Null allows any."""
    retrain_on_alert: bool = False
    """Start the retrain deployment on an alert. Its card always waits for a person."""
    cooldown_days: int = Field(14, ge=0)
    """The least time between two retrains started that way."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.psi_warning > self.psi_alert:
            raise ValueError("psi_warning must not exceed psi_alert")
        return self
