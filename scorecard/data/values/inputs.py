"""What a column holds, and what makes two spellings the same category or header."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import cached_property
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from scorecard.errors import InputError
from scorecard.schema import Schema, did_you_mean

Type = Literal["number", "category", "date", "id"]
Epoch = Annotated[
    Literal[1900, 1960, 1970],
    BeforeValidator(lambda year: int(year) if str(year).isdecimal() else year),
]

MISSING_TEXTS = frozenset({"na", "n/a", "null", "?", ".", "missing", "#n/a", "nan", "<na>", "\\n"})
# These can be categories (no home, a declined application), but never numbers or dates.
_NO_QUANTITY = frozenset({"none", "nil", "-", "--", "–", "—", "n.a.", "nat"})
_NUMERAL = re.compile(r"(-?)0*([0-9]+?)(?:\.(?=[0-9])([0-9]*[1-9])?0*)?")
SPECIAL_MISSING = re.compile(r"\.[A-Za-z_]")  # as SAS and Stata write them
_LISTED = 30
_PANDAS_UNNAMED = re.compile(r"unnamed: ([0-9]{1,6})")


class Column(Schema):
    """A column's type, and how its text is read."""

    type: Type
    """`number`, `category`, `date`, or `id` for text that is kept as it is."""
    decimal: Literal[".", ","] = "."
    """The decimal mark of numbers that arrive as text without a file to settle it."""
    unit: Literal["day", "week", "month", "year"] | None = None
    """The unit of text such as `36 months`. A value in another unit is unreadable."""
    day_first: bool | None = None
    """True if 01/07/2019 is 1 July, false if it is 7 January. Unset, it is unreadable."""
    date_format: str | None = None
    """A `strptime` pattern such as `%Y%j`, for dates in a form that is not recognised."""
    missing: tuple[str, ...] = ()
    """Texts or codes that mean missing, beside the usual `NA`, `NULL` and so on."""
    keep: tuple[str, ...] = ()
    """Real categories that look like missing values, such as `NA` for Namibia."""
    # These two are left out of a card that does not use them, which earlier releases then read.
    epoch: Epoch | None = Field(None, exclude_if=lambda epoch: epoch is None)
    """Where dates written as day counts start: 1900 in Excel, 1960 in SAS and Stata, or 1970."""
    codes: dict[str, float] = Field(default_factory=dict, exclude_if=lambda codes: not codes)
    """Texts among numbers, and the special code that each is read as: `{.A: -9991}`."""

    def __hash__(self) -> int:
        return hash(self.model_dump_json())

    @cached_property
    def code_of(self) -> dict[str, float]:
        return {text.strip().lower(): code for text, code in self.codes.items()}

    @cached_property
    def missing_keys(self) -> frozenset[str]:
        """The `category_key` of every value that is read as missing."""
        usual = MISSING_TEXTS | (_NO_QUANTITY if self.type in ("number", "date") else frozenset())
        keys = {*usual, *map(category_key, self.missing)} - {*map(category_key, self.keep)}
        return frozenset(key for key in keys if key is not None)

    @cached_property
    def missing_numbers(self) -> tuple[float, ...]:
        """The numbers that are read as missing, such as -999."""
        return tuple(sorted(float(key) for key in self.missing_keys if _NUMERAL.fullmatch(key)))


class Input(Column):
    """A raw column that scoring reads."""

    name: str
    """The column's header."""


def as_text(value: Any) -> str | None:
    """A value of any type as trimmed text; None if it is null or blank."""
    if isinstance(value, str):
        return value.strip() or None
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return None
    if isinstance(value, bytes):
        return value.decode(errors="replace").strip() or None
    if isinstance(value, datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, timedelta | np.timedelta64):
        unit = timedelta(1) if isinstance(value, timedelta) else np.timedelta64(1, "D")
        days = as_text(float(value / unit))
        return days and f"{days} days"
    if isinstance(value, np.datetime64):
        return as_text(value.astype("datetime64[us]").item())
    if isinstance(value, float | Decimal) or type(value).__name__.startswith("float"):
        number = Decimal(str(value))
        if number.is_nan():
            return None
        text = f"{number:f}" if abs(number.adjusted()) < 400 else str(number)
        return text.rstrip("0").rstrip(".") if "." in text and "E" not in text else text
    return str(value).strip() or None


def category_key(value: Any) -> str | None:
    """The identity of a category: case and padding do not count, and 1, 1.0 and "01" are one."""
    text = as_text(value)
    if text is None:
        return None
    if text[-1].isdigit() and (numeral := _NUMERAL.fullmatch(text)):
        sign, whole, fraction = numeral.groups()
        digits = f"{whole}.{fraction}" if fraction else whole
        return digits if digits == "0" else sign + digits
    return text.lower() if text.isascii() else unicodedata.normalize("NFC", text.lower())


def header_key(name: Any) -> str:
    """The identity of a header: case and padding do not count, and a space is an underscore."""
    text = unicodedata.normalize("NFC", str(name).replace("\ufeff", "").strip().lower())
    if unnamed := _PANDAS_UNNAMED.fullmatch(text):
        return f"unnamed_{int(unnamed[1]) + 1}"
    return "_".join(text.split())


def match_headers(names: Iterable[str], headers: Iterable[Any], where: str) -> dict[str, Any]:
    """The header that each name refers to. A name that has none is left out."""
    by_key: dict[str, list[Any]] = {}
    for header in headers:
        by_key.setdefault(header_key(header), []).append(header)
    matched = {}
    for name in names:
        near = by_key.get(header_key(name), [])
        found = [header for header in near if header == name] or near
        if len(found) > 1:
            raise InputError(f"{where} has {len(found)} columns named {name!r}. Keep one.")
        if found:
            matched[name] = found[0]
    return matched


def require_headers(names: Iterable[str], headers: Iterable[Any], where: str) -> dict[str, Any]:
    """`match_headers`, where every name must be there."""
    names, headers = list(names), list(headers)
    matched = match_headers(names, headers, where)
    if absent := [name for name in names if name not in matched]:
        spare = [header for header in headers if header not in matched.values()]
        advice = did_you_mean(absent[0], spare) or " Check the name, or add the column."
        found = list_columns(headers)
        raise InputError(
            f"{where} has no column {', '.join(map(repr, absent))}.{advice} {found}",
            # A file with no header starts with an applicant.
            values=[] if matched else [found.removeprefix("The columns found are ")],
        )
    return matched


def list_columns(headers: Sequence[Any]) -> str:
    shown = ", ".join(f"{header!r:.60}" for header in headers[:_LISTED])
    more = f" and {len(headers) - _LISTED:,} more" if len(headers) > _LISTED else ""
    return f"The columns found are {shown}{more}." if headers else ""


def name_words(name: Any) -> str:
    """A header in lower case without accents, and with an underscore between its words."""
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", str(name)))
    return re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", "_", plain).strip("_").lower()
