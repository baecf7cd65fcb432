"""Working out a column's type from its values, when neither the spec nor a card declares it."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from scorecard.data.values.dates import are_months_and_years, date_form, day_orders, parse_date
from scorecard.data.values.frames import distinct, plain_dtype
from scorecard.data.values.inputs import SPECIAL_MISSING, Input, Type, as_text, name_words
from scorecard.data.values.numerals import decimal_marks, parse_number

_FEW_VALUES = 20
_SAMPLE = 1000
_APPLIES = {"decimal": "number", "day_first": "date", "epoch": "date"}
_NO_ANSWER = {"other", "unknown", "not available", "not provided", "not stated", "no data"}
_MANY_IDS = 1000
_DATE_NAME = re.compile(r"(?<!to_)(?<![a-z])date(?![a-z])|_dt?$|month$|period$|vintage|cohort|yyyy")
_DAY_NAME = re.compile(r"^(?!.*(?<![a-z])(?:days|since|amount|amt)(?![a-z])).*(?:date|_dt$)")
_DAYS = re.compile(r"[1-5][0-9]{4}(?:\.[0-9]+)?")
_ID_NAME = re.compile(r"(?<![a-z])(id|key|ref|no|nr|number|account|acct|iban)$|^id_")
_CODE_NAME = re.compile(r"zip|code$|postal|branch")
_PADDED = re.compile(r"0[0-9]+")
_TOO_LONG_FOR_A_FLOAT = re.compile(r"[0-9]{16,}")


def infer_input(name: str, series: pd.Series, type: Type | None = None, **known: Any) -> Input:
    """The column's type and how its text is written, beyond the fields that are already known."""
    found = _infer(str(name), plain_dtype(series), type, known)
    applicable = {
        key: value for key, value in known.items() if _APPLIES.get(key, found.type) == found.type
    }
    return Input(**found.model_dump() | applicable)


def _infer(name: str, series: pd.Series, type: Type | None, known: dict[str, Any]) -> Input:
    kind = series.dtype.kind
    if type == "id":
        return Input(name=name, type=type)
    if kind in "fiu" and (type := type or _type_of_numbers(name, series)) != "date":
        return Input(name=name, type=type)
    if kind in "bM":
        return Input(name=name, type=type or ("date" if kind == "M" else "category"))
    sample, values, counts = _texts(series)
    markers = Input(name=name, type="number").missing_keys
    texts = Counter({text: n for text, n in sample.items() if text.lower() not in markers})
    plain = Counter({t: n for t, n in texts.items() if not SPECIAL_MISSING.fullmatch(t)})
    if len(plain) < len(texts) and all(parse_number(text) for text in plain):
        texts, type = plain, type or "number"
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
    if type == "date":
        return Input(name=name, type=type, **date_form(name, texts, known))
    return Input(name=name, type=type, **_format(name, type, texts, values[counts > 0]))


def _texts(series: pd.Series) -> tuple[Counter[str], pd.Index, np.ndarray]:
    """A sample of the column's texts, its distinct values, and the rows of each."""
    codes, values = distinct(series)
    counts = np.bincount(codes.astype(np.intp) + 1, minlength=len(values) + 1)[1:]
    return _sample(values, counts), values, counts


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


def _type_of_numbers(name: str, series: pd.Series) -> Type:
    if series.dtype.kind in "iu" and series.count() and series.max() > 2**53:
        return "id"
    if _DATE_NAME.search(name_words(name)) and 0 < series.nunique() < 50_000:
        return "date" if _are_date_numbers(name, _texts(series)[0]) else "number"
    return "number"


def _are_date_numbers(name: str, texts: Counter[str]) -> bool:
    """Whether plain numbers are dates. The column's name must suggest it too."""
    words = name_words(name)
    if not _DATE_NAME.search(words):
        return False
    # A count of days is too like an amount to trust a vaguer name.
    counted = _DAY_NAME.search(words) and all(_DAYS.fullmatch(text) for text in texts)
    spelt = all(len(text.partition(".")[0]) > 5 and parse_date(text) for text in texts)
    return bool(counted or spelt or are_months_and_years(texts))


def _type_of_texts(name: str, texts: Counter[str], all_distinct: bool) -> Type:
    rows = texts.total()
    padded = len(texts) > 3 and min(texts)[0] == "0" and not _CODE_NAME.search(name_words(name))
    if are_months_and_years(texts) and (padded or _DATE_NAME.search(name_words(name))):
        return "date"
    if any(map(_TOO_LONG_FOR_A_FLOAT.fullmatch, texts)) and all(map(str.isalnum, texts)):
        return "id"
    if any(map(_PADDED.fullmatch, texts)) and all(map(str.isalnum, texts)):
        if _CODE_NAME.search(name_words(name)):
            return "category"
        if all_distinct or _ID_NAME.search(name_words(name)):
            return "id"
    numbers = {text: found for text in texts if (found := parse_number(text, ","))}
    if _mostly(texts, numbers) and len({each.unit for each in numbers.values()} - {None}) <= 1:
        dated = _are_date_numbers(name, Counter({text: texts[text] for text in numbers}))
        return "date" if dated else "number"
    if _mostly(texts, {text for text in texts if parse_date(text) or day_orders(text)}):
        return "date"
    named_id = _ID_NAME.search(name_words(name))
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
    if type == "category" and not (texts and all(map(parse_number, texts))):
        written = values.astype("str").str.strip()
        return {"keep": ("NA",) if (written == "NA").any() else ()}
    return {}


def special_missing(series: pd.Series) -> list[str]:
    """The values such as `.A` that SAS and Stata have for each reason why a number is missing."""
    if series.dtype.kind != "O":
        return []
    values = distinct(plain_dtype(series))[1].astype("str").str.strip()
    return sorted(set(values[values.str.fullmatch(SPECIAL_MISSING.pattern)].str.upper()))


def with_codes(input: Input, letters: list[str], numbers: pd.Series) -> Input:
    """`input`, reading each special missing value as a code far below the real numbers."""
    digits = len(f"{numbers.abs().max():.0f}") if numbers.count() else 0
    floor = 10.0 ** min(max(digits + 3, 6), 15)
    codes = {text: -floor - (ord(text[1]) - ord("A") + 1) for text in letters}
    return Input(**input.model_dump() | {"codes": codes})
