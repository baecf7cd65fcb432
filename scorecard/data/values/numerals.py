"""Numbers as people write them: `$1,200.50`, `(300)`, `83,7 %`, `10+ years`, `1yrs 11mon`."""

import math
import re
from typing import NamedTuple

PLAIN = r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_CURRENCY = (
    r"(?:(?:US|[ACR])?\$|[€£¥₹₽₩₺₪₦₱฿]|zł|Kč|kr\.?"
    r"|USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|NZD|NOK|SEK|DKK|PLN|CZK|ZAR|BRL|MXN)"
)
_FORMATTED = re.compile(
    rf"(?P<bound>[<>]=?|[≤≥])? ?(?P<open>\()? ?(?P<sign>[-+])? ?(?:{_CURRENCY} ?)?"
    r"(?P<inner>[-(])?(?P<digits>[.,]?[0-9](?:[0-9.,' ]*[0-9])?(?:[eE][+-]?[0-9]+)?)"
    rf"(?P<plus>\+)? ?(?:%|{_CURRENCY}|(?P<unit>(?i:day|week|month|year|yr|mon?|mth))(?i:s)?)?"
    r" ?(?P<close>[-)])?"
)
_YEARS_AND_MONTHS = re.compile(
    r"(?i)([0-9]{1,3}) ?y(?:(?:ea)?rs?)?,? ?(?:and )?([0-9]{1,2}) ?m(?:(?:o|on|onth|th)s?)?"
)
_PLAIN = re.compile(PLAIN)
_LOOKALIKES = str.maketrans("\u00a0\u202f\u2009−–’", "   --'") | {
    wide: wide - 0xFEE0
    for wide in range(0xFF01, 0xFF5F)  # the full-width forms of ASCII
}
_UNITS = {"yr": "year", "mo": "month", "mon": "month", "mth": "month"}
_LONGEST = 400


def _digits(decimal: str, group: str) -> re.Pattern[str]:
    thousands = rf"[1-9][0-9]{{0,2}}(?P<mark>[{group}' ])[0-9]{{3}}(?:(?P=mark)[0-9]{{3}})*"
    lakhs = r"|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}" if group == "," else ""
    return re.compile(rf"(?:[0-9]*|{thousands}{lakhs})(?:[{decimal}][0-9]+)?(?:[eE][+-]?[0-9]+)?")


_DIGITS = {".": _digits(".", ","), ",": _digits(",", ".")}
_TO_PLAIN = {".": str.maketrans("", "", ",' "), ",": str.maketrans(",", ".", ".' ")}


class Quantity(NamedTuple):
    value: float
    unit: str | None = None


def parse_number(text: str, decimal: str = ".") -> Quantity | None:
    """The number in trimmed `text`, or None if it is not one."""
    if len(text) > _LONGEST:
        return None
    if decimal == "." and _PLAIN.fullmatch(text):
        return Quantity(value) if math.isfinite(value := float(text)) else None
    if span := _YEARS_AND_MONTHS.fullmatch(text.replace("\u00a0", " ")):
        return Quantity(12.0 * int(span[1]) + int(span[2]), "month")
    parts = _number_parts(text)
    # With a decimal comma, 1.5 can still only mean one thing; 1.500 is what the setting is for.
    digits = parts and (_plain(parts["digits"], decimal) or _plain(parts["digits"], "."))
    if not parts or not digits or not math.isfinite(value := float(digits)):
        return None
    marks = "".join(parts[name] or "" for name in ("open", "sign", "inner", "close"))
    if marks not in ("", "+", "-", "()"):
        return None
    value = -value if marks in ("-", "()") else value
    if parts["bound"] in ("<", ">"):  # "< 1 year" must sort below "1 year"
        if not value.is_integer():
            return None
        value += -1 if parts["bound"] == "<" else 1
    unit = parts["unit"] and parts["unit"].lower()
    return Quantity(value, _UNITS.get(unit, unit))


def decimal_marks(text: str) -> str:
    """The decimal marks that could have written `text`; empty if it is no number or has no mark."""
    parts = _number_parts(text) if "," in text or "." in text else None
    if not parts or not {".", ","} & set(parts["digits"]):
        return ""
    return "".join(mark for mark in ".," if _plain(parts["digits"], mark))


def respell(text: str, decimal: str) -> str:
    """`text`, written with `decimal`, spelt so that it reads the same with either mark."""
    parts = _number_parts(text.strip())
    digits = parts and _plain(parts["digits"], decimal)
    if not parts or not digits or not {".", ","} & set(parts["digits"]):
        return text
    if _plain(digits, ",") and "." in digits:  # 1.250 could still be a thousand and more
        digits = re.sub(r"\.[0-9]+", r"\g<0>0", digits)
    return parts.string[: parts.start("digits")] + digits + parts.string[parts.end("digits") :]


def _number_parts(text: str) -> re.Match[str] | None:
    if len(text) > _LONGEST:
        return None
    return _FORMATTED.fullmatch(text if text.isascii() else text.translate(_LOOKALIKES))


def _plain(digits: str, decimal: str) -> str | None:
    return digits.translate(_TO_PLAIN[decimal]) if _DIGITS[decimal].fullmatch(digits) else None
