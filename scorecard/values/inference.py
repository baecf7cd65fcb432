"""Working out a column's type from its values, when neither the spec nor a card declares it."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from scorecard.errors import InputError
from scorecard.values.dates import day_order, day_orders, parse_date
from scorecard.values.distinct import distinct
from scorecard.values.inputs import Input, Type, as_text
from scorecard.values.numerals import decimal_marks, parse_number

_FEW_VALUES = 20
_SAMPLE = 1000
_APPLIES = {"decimal": "number", "day_first": "date"}
_NO_ANSWER = {"other", "unknown", "not available", "not provided", "not stated", "no data"}
_MANY_IDS = 1000
_DATE_NAME = re.compile(r"(?<!to_)(?<![a-z])date(?![a-z])|_dt?$|month$|period$|vintage|cohort|yyyy")
_ID_NAME = re.compile(r"(?<![a-z])(id|key|ref|no|nr|number|account|acct|iban)$|^id_")
_CODE_NAME = re.compile(r"zip|code$|postal|branch")
_PADDED = re.compile(r"0[0-9]+")
_TOO_LONG_FOR_A_FLOAT = re.compile(r"[0-9]{16,}")


def infer_input(name: str, series: pd.Series, type: Type | None = None, **known: Any) -> Input:
    """The column's type and how its text is written, beyond the fields that are already known."""
    found = _infer(str(name), series, type, known)
    applicable = {
        key: value for key, value in known.items() if _APPLIES.get(key, found.type) == found.type
    }
    return Input(**found.model_dump() | applicable)


def _infer(name: str, series: pd.Series, type: Type | None, known: dict[str, Any]) -> Input:
    kind = series.dtype.kind
    if type == "id" or (type == "date" and known.keys() & {"day_first", "date_format"}):
        return Input(name=name, type=type)
    if kind in "fiu":
        return Input(name=name, type=type or _type_of_numbers(name, series))
    if kind in "bM":
        return Input(name=name, type=type or ("date" if kind == "M" else "category"))
    codes, values = distinct(series)
    counts = np.bincount(codes.astype(np.intp) + 1, minlength=len(values) + 1)[1:]
    sample = _sample(values, counts)
    markers = Input(name=name, type="number").missing_keys
    texts = Counter({text: n for text, n in sample.items() if text.lower() not in markers})
    if type is None and not texts:
        type = "category" if sample.keys() - {"", "nan"} else "number"
    if type is None and (codes_for_missing := _words_for_missing(name, texts)):
        numbers = Counter({t: n for t, n in texts.items() if t.lower() not in codes_for_missing})
        return Input(
            name=name,
            type="number",
            missing=codes_for_missing,
            **_format(name, "number", numbers, values),
        )
    type = type or _type_of_texts(name, texts, all_distinct=counts.max(initial=0) <= 1)
    if type == "date" and "day_first" in known:
        return Input(name=name, type=type)
    return Input(name=name, type=type, **_format(name, type, texts, values[counts > 0]))


def _sample(values: pd.Index, counts: np.ndarray) -> Counter[str]:
    """Rows by text, estimated from the commonest values and a spread of the others."""
    used = np.flatnonzero(counts)
    weights = counts[used].astype(float)
    if len(used) > 2 * _SAMPLE:
        common = weights > weights.sum() / _SAMPLE
        rare = used[~common]
        if values.dtype == "str":  # in sorted order, so that the order of rows does not count
            rare = rare[values[rare].argsort()]
        step = max(len(rare) // _SAMPLE, 1)
        used = np.append(used[common], rare[::step])
        weights = np.append(weights[common], counts[rare[::step]] * step)
    sample: Counter[str] = Counter()
    for value, weight in zip(values[used].tolist(), weights.tolist(), strict=True):
        if text := as_text(value):
            sample[text] += int(weight)
    return sample


def _words(name: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])|[\s.-]+", "_", name.strip()).lower()


def _type_of_numbers(name: str, series: pd.Series) -> Type:
    if series.dtype.kind in "iu" and series.count() and series.max() > 2**53:
        return "id"
    if _DATE_NAME.search(_words(name)):
        values = series.dropna().unique()
        if 0 < len(values) < 50_000 and all(_is_date_number(name, value) for value in values):
            return "date"
    return "number"


def _is_date_number(name: str, value: float) -> bool:
    if value < 100_000:  # an Excel serial is too like an amount to trust a vaguer name
        return "date" in _words(name) and 20_000 < value < 60_000
    return parse_date(as_text(value) or "") is not None


def _type_of_texts(name: str, texts: Counter[str], all_distinct: bool) -> Type:
    rows = texts.total()
    if any(map(_TOO_LONG_FOR_A_FLOAT.fullmatch, texts)) and all(map(str.isalnum, texts)):
        return "id"
    if any(map(_PADDED.fullmatch, texts)) and all(map(str.isalnum, texts)):
        if _CODE_NAME.search(_words(name)):
            return "category"
        if all_distinct or _ID_NAME.search(_words(name)):
            return "id"
    numbers = {text: found for text in texts if (found := parse_number(text, ","))}
    if _mostly(texts, numbers) and len({each.unit for each in numbers.values()} - {None}) <= 1:
        named = _DATE_NAME.search(_words(name))
        dated = named and all(_is_date_number(name, each.value) for each in numbers.values())
        return "date" if dated else "number"
    if _mostly(texts, {text for text in texts if parse_date(text) or day_orders(text)}):
        return "date"
    named_id = _ID_NAME.search(_words(name))
    return "id" if all_distinct and (rows >= _MANY_IDS or named_id) else "category"


def _words_for_missing(name: str, texts: Counter[str]) -> tuple[str, ...]:
    """Words such as "unknown" that are too common to be junk, in a column of numbers."""
    words = Counter({text: n for text, n in texts.items() if text.lower() in _NO_ANSWER})
    numbers = texts - words
    if words.total() <= _FEW_VALUES or len(numbers) < 5:
        return ()
    numeric = _type_of_texts(name, numbers, all_distinct=False) == "number"
    return tuple(sorted({text.lower() for text in words})) if numeric else ()


def _mostly(texts: Counter[str], readable: Iterable[str]) -> bool:
    """Whether the other texts are junk among numbers or dates, rather than categories."""
    counts = [texts[text] for text in readable]
    words, rest = len(texts) - len(counts), texts.total() - sum(counts)
    if len(counts) > _FEW_VALUES:  # too many to be categories, however common one word is
        return words <= 3 or rest <= 0.1 * texts.total()
    # "X" in a tenth of the rows, beside 1, 2 and 3, is a category.
    stray = rest <= 0.1 * texts.total() or (words <= 2 and len(counts) >= 3 * rest)
    return rest <= 0.02 * texts.total() or (stray and rest <= _FEW_VALUES)


def _format(name: str, type: Type, texts: Counter[str], values: pd.Index) -> dict[str, Any]:
    if type == "number":
        marks = Counter(map(decimal_marks, texts))
        decimal = "," if marks[","] > marks["."] else "."
        units: Counter[str] = Counter()
        for text in sorted(texts):
            if (found := parse_number(text, decimal)) and found.unit:
                units[found.unit] += texts[text]
        return {"decimal": decimal, "unit": units.most_common(1)[0][0] if units else None}
    if type == "date":
        return {"day_first": _settled_order(name, texts)}
    if type == "category" and not (texts and all(map(parse_number, texts))):
        written = values.astype("str").str.strip()
        return {"keep": ("NA",) if (written == "NA").any() else ()}
    return {}


def _settled_order(name: str, texts: Counter[str]) -> bool | None:
    order = day_order(texts)
    if order is None and (doubt := [t for t in texts if day_orders(t) and not parse_date(t)]):
        raise InputError(
            f"Column {name!r} has dates such as {min(doubt)!r}, and does not show whether the day "
            "or the month comes first. Set data.read.day_first to true or false."
        )
    return order
