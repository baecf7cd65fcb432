import asyncio
from datetime import UTC, datetime, timedelta

import pytest
from prefect.schedules import Cron
from prefect.server.schemas.schedules import CronSchedule

from scorecard.spec.operations import ScheduleSettings, firing


def accepts(check, text):
    try:
        check(text)
    except ValueError:
        return False
    return True


def ours(text):
    return ScheduleSettings(retrain=text)


@pytest.mark.parametrize(
    "text",
    [
        *("0 6 2 * *", "@monthly", "0 6 L * *", "0 6 LW * *", "0 6 * * 5L", "0 6 * * L5", "6 2 *"),
        *("0 6 * * MON#1", "*/15 6-8 * JAN,JUL wed", "0 6 15W * *", "61 6 2 * *", "@reboot"),
    ],
)
def test_a_schedule_is_valid_where_prefect_finds_it_so(text):
    assert accepts(ours, text) == accepts(Cron, text)


def test_a_sixth_field_which_prefect_takes_for_seconds_is_refused():
    assert accepts(Cron, "0 0 6 2 * *") and not accepts(ours, "0 0 6 2 * *")


@pytest.mark.parametrize("zone", ["Europe/Oslo", "Australia/Lord_Howe"])
@pytest.mark.parametrize(
    "cron",
    [
        *("0 6 2 * *", "@monthly", "@weekly", "0 6 L * *", "0 6 * * L5", "0 6 * * MON#1"),
        *("30 2 * * *", "15 * * * *", "0 6 1 * mon", "0 6 */10 * 1", "0 6 1 * */3", "0 6 2-2 * *"),
        *("0 6 9 * 1#2", "0 6 * * 1/2", "0 6 1-31 * 1", "0 6 */2 * 0-6", "0 6 29 2 *"),
    ],
)
def test_a_schedule_fires_when_prefect_starts_it(cron, zone):
    schedule = CronSchedule(cron=cron, timezone=zone)
    for month, day in ((3, 28), (10, 24), (4, 4), (10, 3)):  # the clocks change the next night
        moment = datetime(2026, month, day, 12, 1, tzinfo=UTC)
        theirs = [each.astimezone(UTC) for each in asyncio.run(schedule.get_dates(14, moment))]
        for expected in theirs:
            moment = firing(cron, zone, moment).astimezone(UTC)
            assert moment == expected
            last = firing(cron, zone, moment + timedelta(seconds=1), before=True)
            assert last.astimezone(UTC) == expected
