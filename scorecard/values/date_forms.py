"""Which way a column's dates are written. Where the values do not show it, the user is asked."""

import re
from collections import Counter
from datetime import timedelta
from typing import Any

from scorecard.errors import InputError
from scorecard.values.dates import EPOCHS, day_order, day_orders, parse_date

_MONTH_YEAR = re.compile(r"(0?[1-9]|1[0-2])(?:19|20)[0-9]{2}")
_DAY_COUNT = re.compile(r"-?[0-9]{1,5}(?:\.[0-9]+)?")
_FEW_PERIODS = 1000  # as days, these would end in 1902 or 1962
_EXCEL_2000 = 36526  # counted from 1960 this is 2060, and so no loan's date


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
    """As in 082009. Without its zero, one such value alone could be a count of days."""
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
