import pytest
from prefect.schedules import Cron

from scorecard.spec.operations import ScheduleSettings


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
