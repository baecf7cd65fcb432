"""Giving raw values their declared type, one at a time or a table at once.

A table's text is converted by passing its distinct values through `convert_one`, so a row reads
the same alone and in a batch.
"""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from scorecard.data.values.dates import parse_date
from scorecard.data.values.frames import distinct, is_numeric, plain_dtype
from scorecard.data.values.inputs import (
    SPECIAL_MISSING,
    Input,
    as_text,
    category_key,
    require_headers,
)
from scorecard.data.values.numerals import PLAIN, parse_number
from scorecard.parallel import blocks, in_parallel

_FLAGS = {"true": 1.0, "false": 0.0}
INFINITIES = ("infinity", "-infinity", "inf", "-inf")
_WORTH_VECTORISING = 200
_MOST_LABELS, _SHOWN = 5000, 3
_FEWEST_TO_NAME = 5
_DIGITS = 6  # a float32 keeps any number of this many digits
_SMALLEST, _LARGEST = 1e-9, 1e5
_POWERS = np.array([float(10**n) for n in range(17)])
_DROPPED = np.uint64(2**29 - 1)  # the bits that a float64 has and a float32 lacks


def convert_one(value: Any, input: Input) -> tuple[float | str | date | None, bool]:
    """The typed value, None where it is missing or unreadable, and whether it is unreadable."""
    if input.type == "number" and type(value) is float and not input.missing:
        return (one_as_written(value), False) if math.isfinite(value) else (None, value == value)
    text = as_text(value)
    if text is None:
        return None, False
    if (category_key(text) if input.missing else text.lower()) in input.missing_keys:
        return None, False
    typed: float | str | date | None
    if isinstance(value, list | tuple | dict | set | np.ndarray):
        typed = None
    elif input.type == "number":
        if (number := _number(value, text, input)) is None:
            code = input.code_of.get(text.lower())
            return code, code is None and not SPECIAL_MISSING.fullmatch(text)
        if (typed := one_as_written(number)) in input.missing_numbers:
            return None, False
    elif input.type == "date":
        typed = _date(value, text, input)
    elif input.type == "category" and "." in text and text[-1] == "0" and text[0] in "-0123456789":
        key = category_key(text)
        typed = key if key and len(key) < len(text) else text  # 1.0 is spelt 1
    else:
        typed = text
    return typed, typed is None


def convert_table(
    table: pd.DataFrame, inputs: Sequence[Input], where: str = "the table"
) -> tuple[pd.DataFrame, dict[str, np.ndarray]]:
    """The inputs as typed columns, and a mask for each one that has unreadable values."""
    headers = require_headers([each.name for each in inputs], table.columns, where)
    raw = [(table[headers[each.name]], each) for each in inputs]
    converted = in_parallel(lambda pair: convert_column(*pair), raw, len(table))
    columns = {typed.name: typed for typed, _ in converted}
    unreadable = {typed.name: mask for typed, mask in converted if mask is not None}
    return pd.DataFrame(columns, index=table.index, copy=False), unreadable


def convert_column(column: pd.Series, input: Input) -> tuple[pd.Series, np.ndarray | None]:
    """One typed column, and the mask of its unreadable values if there are any."""
    typed: Any
    column = plain_dtype(column)
    if input.type == "number" and is_numeric(column):
        typed = column.astype(np.float64)
        if column.dtype.kind == "f":
            numbers = typed.to_numpy()
            typed = (
                typed
                if (short := as_written(numbers)) is numbers
                else pd.Series(short, typed.index)
            )
        if input.missing_numbers:
            typed = typed.mask(typed.isin(input.missing_numbers))
        if (unreadable := np.isinf(typed.to_numpy())).any():
            typed = typed.mask(unreadable)
            unreadable &= INFINITIES[0] not in input.missing_keys
    elif input.type == "id" and not input.missing and _is_text_or_integer(column):
        typed, unreadable = _ids(column, input), np.zeros(0, bool)
    else:
        codes, values = distinct(column)
        typed, unreadable = _convert_distinct(codes, values, input)
    series = pd.Series(typed, index=column.index, name=input.name, copy=False)
    return series, unreadable if unreadable.any() else None


def _number(value: Any, text: str, input: Input) -> float | None:
    if isinstance(value, float | np.floating | Decimal):  # no text, so no decimal mark applies
        return number if math.isfinite(number := float(text)) else None
    quantity = parse_number(text, input.decimal)
    if quantity is None:
        return _FLAGS.get(text.lower())
    return None if input.unit and quantity.unit not in (None, input.unit) else quantity.value


def _date(value: Any, text: str, input: Input) -> date | None:
    if isinstance(value, date):
        return value.date() if isinstance(value, datetime) else value
    return parse_date(text, input.day_first, input.date_format, input.epoch)


def _convert_distinct(codes: np.ndarray, values: pd.Index, input: Input) -> tuple[Any, np.ndarray]:
    """Convert the distinct values, and give each row its own. A null's code, -1, picks the last."""
    flags = np.zeros(len(values) + 1, bool)
    if input.type == "number":
        numbers = as_written(np.append(_plain_numbers(values, input), np.nan))
        rest = np.flatnonzero(
            (~np.isfinite(numbers) | np.isin(numbers, input.missing_numbers))[:-1]
        )
        numbers[rest], flags[rest] = _convert_each(values[rest], input)
        return numbers[codes], _rows(flags, codes)
    typed, flags[:-1] = _convert_each(values, input)
    column: Any
    if input.type == "category":
        column = categorical(codes, typed)
    elif input.type == "date":
        column = np.array([*typed, None], "datetime64[D]").astype("datetime64[s]")[codes]
    else:
        column = pd.array([*typed, None], dtype="str").take(codes)
    return column, _rows(flags, codes)


def _rows(flags: np.ndarray, codes: np.ndarray) -> np.ndarray:
    return flags[codes] if flags.any() else flags[:0]


def _convert_each(values: pd.Index, input: Input) -> tuple[list[Any], list[bool]]:
    pairs = [convert_one(value, input) for value in values.tolist()]
    return [pair[0] for pair in pairs], [pair[1] for pair in pairs]


def _plain_numbers(values: pd.Index, input: Input) -> np.ndarray:
    """The values that Arrow can read exactly as `convert_one` would, and NaN for the rest."""
    if len(values) < _WORTH_VECTORISING or values.dtype != "str":
        return np.full(len(values), np.nan)
    texts = pc.ascii_trim_whitespace(pa.array(values))
    plain = pc.match_substring_regex(texts, f"^{PLAIN}%?$")
    plain = pc.and_(plain, pc.less(pc.binary_length(texts), 40))
    # Rare forms, and those that depend on the decimal mark, are left to `convert_one`.
    doubtful = r"\.([^0-9]|$)" + (r"|\.[0-9]{3}([^0-9]|$)" if input.decimal == "," else "")
    plain = pc.and_not(plain, pc.match_substring_regex(texts, doubtful))
    numbers = pc.if_else(plain, pc.ascii_rtrim(texts, "%"), None).cast(pa.float64())
    return numbers.to_numpy(zero_copy_only=False)


def categorical(codes: np.ndarray, spellings: Iterable[str | None]) -> pd.Categorical:
    """One category for each key among `spellings`, in key order and spelt the commonest way."""
    spellings = list(spellings)
    keys = [category_key(text) for text in spellings]
    counts = np.bincount(codes.astype(np.intp) + 1, minlength=len(keys) + 1)[1:].tolist()
    rows: dict[tuple[str, str], int] = {}
    for key, text, count in zip(keys, spellings, counts, strict=True):
        if key and text and count:
            rows[key, text] = rows.get((key, text), 0) + count
    chosen: dict[str, str] = {}
    for (key, text), count in rows.items():
        current = chosen.setdefault(key, text)
        if (-count, text) < (-rows[key, current], current):
            chosen[key] = text
    position = {key: index for index, key in enumerate(sorted(chosen))}
    small = np.min_scalar_type(-len(position) - 2)
    lookup = np.array([*(position.get(key or "", -1) for key in keys), -1], small)
    categories = pd.Index([chosen[key] for key in position], dtype="str")
    return pd.Categorical.from_codes(lookup[codes], categories, validate=False)


def _is_text_or_integer(column: pd.Series) -> bool:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return bool(column.cat.categories.dtype == "str")
    return isinstance(column.dtype, pd.StringDtype) or column.dtype.kind in "iu"


def _ids(column: pd.Series, input: Input) -> Any:
    """The ids as trimmed text. Nearly all are distinct, so Arrow trims them, not `convert_one`."""
    texts = pa.array(column, from_pandas=True).cast(pa.large_string())
    if column.dtype.kind not in "iu":
        texts = pc.utf8_trim_whitespace(texts)
        markers = pa.array(["", *input.missing_keys], pa.large_string())
        texts = pc.if_else(pc.is_in(pc.ascii_lower(texts), markers), None, texts)
    return pd.array(texts, dtype="str")


def merged_labels(column: pd.Series, input: Input) -> list[str]:
    """A note on the raw labels that become one category, or missing. Padding does not count."""
    codes, values = distinct(plain_dtype(column))
    if len(values) > _MOST_LABELS:
        return []
    rows = np.bincount(codes.astype(np.intp) + 1, minlength=len(values) + 1)
    declared = set(map(category_key, input.missing))
    groups: dict[str | None, set[str]] = {None: {"a blank"} if rows[0] else set()}
    held: Counter[str | None] = Counter()
    for text, count in zip(map(as_text, values), rows[1:], strict=True):
        if text and count and (key := category_key(text)) not in declared:
            key = None if key in input.missing_keys else key
            groups.setdefault(key, set()).add(repr(text))
            held[key] += count
    merged = [key for key, texts in groups.items() if len(texts) > 1]
    if not merged:
        return []
    # The note is stored, and a rare category could point to an applicant.
    common = (key for key in merged if key is None or held[key] >= _FEWEST_TO_NAME)
    shown = sorted(" and ".join(sorted(groups[key])) for key in common)[:_SHOWN]
    more = f" ({len(merged) - len(shown)} more such)" if 0 < len(shown) < len(merged) else ""
    named = "; ".join(shown) or "spellings of a rare category"
    return [
        f"{input.name!r} has labels that are merged as spellings of one: {named}{more}. "
        "Rename any that mean different things."
    ]


def as_written(values: np.ndarray) -> np.ndarray:
    """Each float64 that is exactly the float32 of a short decimal, as that decimal."""
    narrow = [block.start + _narrow_fractions(values[block]) for block in blocks(len(values))]
    if not any(map(len, narrow)):
        return values
    rows = np.concatenate(narrow)
    rows = rows[(np.abs(values[rows]) > _SMALLEST) & (np.abs(values[rows]) < _LARGEST)]
    found = values[rows]
    scale = _POWERS[_DIGITS - 1 - np.floor(np.log10(np.abs(found))).astype(int)]
    short = np.rint(found * scale) / scale
    changed = (short.astype(np.float32) == found) & (short != found)
    if changed.any():
        values = values.copy()
        values[rows[changed]] = short[changed]
    return values


def _narrow_fractions(values: np.ndarray) -> np.ndarray:
    """The positions of the values that fit in 32 bits and are not whole."""
    fraction = np.rint(values) != values
    if fraction.any():
        fraction &= (values.view(np.uint64) & _DROPPED) == 0
    return np.flatnonzero(fraction)


def one_as_written(value: float) -> float:
    if value.is_integer() or value.as_integer_ratio()[0].bit_length() > 24:
        return value
    return float(as_written(np.array([value]))[0])
