"""Dates as people write them. The time of day is dropped, and day and month are never guessed."""

import re
from collections import Counter
from collections.abc import Iterable
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np

from scorecard.errors import InputError

_NAMES = "january february march april may june july august september october november december"
_MONTHS = {
    spelling: number
    for number, name in enumerate(_NAMES.split(), 1)
    for spelling in (name, name[:3], name[:4])
}
_TIME = (
    r"(?:(?:[t:]|,? )[0-9]{1,2}:[0-9]{2}(?::[0-9]{2}(?:[.,][0-9]+)?)?(?: ?[ap]m)?"
    r"(?: ?(?:z|utc|gmt|[+-][0-9]{2}(?::?[0-9]{2})?))?)?"
)
_DAY, _MONTH, _NAME = r"(?P<day>[0-9]{1,2})", r"(?P<month>[0-9]{1,2})", r"(?P<month>[a-z]{3,9})\.?"
_YEAR, _ANY_YEAR = r"(?P<year>[0-9]{4})", r"(?P<year>[0-9]{4}|[0-9]{2})"
_FORMS = [
    re.compile(form + _TIME)
    for form in (
        rf"{_YEAR}[-/.]{_MONTH}[-/.]{_DAY}",
        rf"{_YEAR}[-/m]{_MONTH}",
        rf"{_MONTH}[-/]{_YEAR}",
        rf"(?:{_DAY}(?:st|nd|rd|th|\.)?[-/ ]?)?{_NAME}[-/ ]?{_ANY_YEAR}",
        rf"{_NAME} {_DAY}(?:st|nd|rd|th)?,? {_YEAR}",
        rf"{_YEAR}[-/ ]{_NAME}(?:[-/ ]{_DAY})?",
        r"(?P<year>(?:19|20|99)[0-9]{2})(?P<month>[0-9]{2})(?P<day>[0-9]{2})?(?:\.0+)?",
    )
]
_EITHER_ORDER = re.compile(rf"([0-9]{{1,2}})([-/.])([0-9]{{1,2}})\2{_ANY_YEAR}{_TIME}")
_SHORT_YEAR = re.compile(r"[0-9]+[-/][0-9]+[-/][0-9]{2}(?![0-9])")
_SERIAL = re.compile(r"([1-7][0-9]{4})(?:\.[0-9]+)?")  # 1927 to 2119: a bare year is no serial
_DAY_COUNT = re.compile(r"(-?[0-9]{1,5})(?:\.[0-9]+)?")
EPOCHS = {1900: date(1899, 12, 30), 1960: date(1960, 1, 1), 1970: date(1970, 1, 1)}
_MONTH_YEAR = re.compile(r"(0?[1-9]|1[0-2])(?:19|20)[0-9]{2}")
_FEW_PERIODS = 1000  # as days, these would end in 1902 or 1962
_EXCEL_2000 = 36526  # counted from 1960 this is 2060, and so no loan's date


def parse_date(
    text: str, day_first: bool | None = None, pattern: str | None = None, epoch: int | None = None
) -> date | None:
    """The date in trimmed `text`, or None if it is not one or could be two."""
    if pattern:
        try:
            return datetime.strptime(text, pattern).date()
        except (ValueError, re.error):
            pass
    text = text.lower()
    for form in _FORMS:
        if found := form.fullmatch(text):
            return _date(found["year"], found["month"], found.groupdict().get("day") or "1")
    if readings := _readings(text):
        if day_first is not None and "." not in text[:3]:
            return readings[day_first]
        if _year_could_lead(text):
            return None
        possible = set(readings.values()) - {None}
        return possible.pop() if len(possible) == 1 else None
    # A card that names no epoch reads Excel's serials.
    serial = (_SERIAL if epoch in (None, 1900) else _DAY_COUNT).fullmatch(text)
    return EPOCHS[epoch or 1900] + timedelta(int(serial[1])) if serial else None


def day_orders(text: str) -> set[bool]:
    """The values of `day_first` under which `text` is a date, if its form depends on that."""
    readings = {} if "." in text[:3] else _readings(text.lower())
    return {order for order, day in readings.items() if day}


def day_order(texts: Iterable[str]) -> bool | None:
    """Whether the day comes first, if some dates prove it and none disproves it."""
    orders = [day_orders(text) for text in texts if not _year_could_lead(text)]
    proved = {min(each) for each in orders if len(each) == 1}
    return proved.pop() if len(proved) == 1 else None


def add_months(days: np.ndarray, months: int) -> np.ndarray:
    """The same day some months on. The end of a month moves to the end of a month."""
    days = days.astype("datetime64[D]")
    month = days.astype("datetime64[M]")
    one_day, one_month = np.timedelta64(1, "D"), np.timedelta64(1, "M")
    first, last = month + months * one_month, month + (months + 1) * one_month - one_day
    at_end = days == month + one_month - one_day
    return np.where(at_end, last, np.minimum(first + (days - month), last))


def _year_could_lead(text: str) -> bool:
    """Whether the year could come first, as in 19/07/01, which proves no order."""
    return bool(_SHORT_YEAR.match(text))


def _readings(text: str) -> dict[bool, date | None]:
    found = _EITHER_ORDER.fullmatch(text)
    if not found:
        return {}
    first, mark, second, year = found.groups()
    if mark == "." and len(year) == 2 and len(first + second) < 4:  # 1.2.10 is a version
        return {}
    # Nobody writes the month first with dots.
    month_first = None if mark == "." else _date(year, first, second)
    return {True: _date(year, second, first), False: month_first}


def _date(year: str, month: str, day: str) -> date | None:
    century = 0 if len(year) == 4 else 2000 if int(year) < 50 else 1900
    try:
        return date(century + int(year), _MONTHS.get(month) or int(month), int(day))
    except ValueError:
        return None


def date_form(name: str, texts: Counter[str], known: dict[str, Any]) -> dict[str, Any]:
    """The fields of `Input` that the dates need, beyond those that are known."""
    if known.get("date_format"):
        return {}
    if are_months_and_years(texts):
        return {"date_format": "%m%Y"}
    counts = Counter({text: n for text, n in texts.items() if _DAY_COUNT.fullmatch(text)})
    if not known.get("epoch") and counts.total() * 2 > texts.total():
        _require_excel(name, counts)
    return {} if "day_first" in known else {"day_first": _settled_order(name, texts)}


def are_months_and_years(texts: Counter[str]) -> bool:
    """Whether the texts are like 082009. One such as 82009 alone could be a count of days."""
    found = {text: match for text in texts if (match := _MONTH_YEAR.fullmatch(text))}
    clear = any(len(text) == 6 for text in found) or len({m[1] for m in found.values()}) > 2
    return clear and sum(texts[text] for text in found) >= 0.95 * texts.total()


def _require_excel(name: str, counts: Counter[str]) -> None:
    days = sorted(int(float(text)) for text in counts.elements())
    middle = days[len(days) // 2]
    if days[0] >= 1900 and days[-1] <= 2100:
        raise InputError(
            f"Column {name!r} holds years, such as {middle}, and not dates. To take each as "
            f'1 January, set its date_format to "%Y"; else set its type to number.',
            values=[f"such as {middle}"],
        )
    if days[0] >= 0 and days[-1] < _FEW_PERIODS:
        raise InputError(
            f"Column {name!r} holds small numbers, such as {middle}, which count periods and are "
            "not dates. Give each row its calendar month; else set its type to number.",
            values=[f"such as {middle}"],
        )
    if middle < _EXCEL_2000:
        excel, sas = (EPOCHS[year] + timedelta(middle) for year in (1900, 1960))
        raise InputError(
            f"Column {name!r} counts days, and does not show from when: {middle} is {sas} in SAS "
            f"and Stata, which count from 1960, and {excel} in Excel, which counts from 1900. "
            "Set data.read.epoch to 1960, 1900 or 1970.",
            values=[f"{middle} is {sas}", str(excel)],
        )


def _settled_order(name: str, texts: Counter[str]) -> bool | None:
    order = day_order(texts)
    if order is None and (doubt := [t for t in texts if day_orders(t) and not parse_date(t)]):
        raise InputError(
            f"Column {name!r} has dates such as {min(doubt)!r}, and does not show whether the day "
            "or the month comes first. Set data.read.day_first to true or false.",
            values=[repr(min(doubt))],
        )
    return order
