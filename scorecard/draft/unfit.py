"""Columns that describe no applicant: ids, hashes, free text, dates and calendar years."""

import re

import pandas as pd

from scorecard.values.inputs import header_key, name_words

ROW_INDEX = "a saved row index"
_ID_WORD = re.compile(r"(?:^|_)(?:id|key|uuid|guid|identifier|hash|iban|ssn)(?:_|$)")
_ID_ENDING = re.compile(
    r"(?:loan|customer|client|member|account|acct|app|application|user|unique|contract)_?"
    r"(?:id|no|nr|nbr|num|number)$|(?<![alo])id$"
)
_NUMBERING = re.compile(r"(?:^|_)(?:no|nr|nbr|num|number|ref|reference|phone|mobile)$")
_INDEX = re.compile(
    r"unnamed_[0-9]+|index|level_0|row(?:_?(?:n|no|num|number|names?))?|obs|x|n|s_?no"
)
_HASH = r"(?i)(?=.*[0-9])(?:[0-9a-f-]{16,}|[0-9a-z+/=_-]{24,})"
_CODE = re.compile(r"(?:^|_)(?:id|code|cd|zip|zipcode|postcode|pincode|naics|sic|mcc|msa)(?:_|$)")
_YEAR = re.compile(r"(?:^|_)(?:year|yr|fy|yyyy|vintage|cohort|jahr|annee|ano|anno)(?:_|$)|year$")
_DATE = re.compile(
    r"^(?!.*(?:^|_)(?:days|months|since|to|age)_).*(?:^|_)(?:date|dt|dob|timestamp)$"
)
_SAMPLE, _MANY = 2000, 50


def why_an_id(values: pd.Series) -> str | None:
    known, words = values.dropna(), name_words(values.name)
    distinct, numeric = known.nunique(), values.dtype.kind == "f"
    if distinct < 3 or (numeric and (known % 1 != 0).any()):
        return None
    unique = distinct == len(values)
    if numeric and unique and known.max() - known.min() == len(values) - 1:
        indexed = _INDEX.fullmatch(header_key(values.name)) or known.min() in (0, 1)
        return ROW_INDEX if indexed and not _ID_WORD.search(words) else "it numbers the rows"
    if numeric and unique and _INDEX.fullmatch(header_key(values.name)):
        return ROW_INDEX
    named = _ID_WORD.search(words) or _ID_ENDING.search(words)
    if named and (distinct > len(known) / 4 or (distinct > _MANY and distinct > len(known) / 100)):
        return "an id, by its name and its many values"
    if distinct > max(0.95 * len(known), _MANY) and (
        _NUMBERING.search(words) or (numeric and unique and known.is_monotonic_increasing)
    ):
        return "a serial number"
    if not numeric and _texts(known).str.fullmatch(_HASH).mean() > 0.9 and distinct > 10:
        return "hashes"
    return None


def why_unfit(values: pd.Series) -> str | None:
    """Why a number or category should not be a characteristic as it stands."""
    known, words = values.dropna(), name_words(values.name)
    distinct = known.nunique()
    if not distinct:
        return "empty"
    if values.dtype.kind == "f":
        whole = known[known != 0]
        years = distinct > 1 and (whole % 1 == 0).all() and whole.between(1900, 2100).mean() > 0.98
        if years and (_YEAR.search(words) or distinct > 2 or words.endswith("fy")):
            return "a calendar year, which next year's applicants will not share"
    elif distinct > _MANY:
        rare = (known.value_counts() == 1).sum() / len(known)
        if distinct > len(known) / 2 or (
            rare > 0.1 and _texts(known).str.contains(" ").mean() > 0.3
        ):
            return "free text, or nearly a value for each loan"
    if _DATE.search(words) and distinct > 12:
        return "a date, by its name"
    return None


def is_code(values: pd.Series) -> bool:
    """Whether whole numbers name things, such as branches, and so have no order."""
    named = _CODE.search(name_words(values.name))
    return bool(named) and values.nunique() > 2 and bool((values.dropna() % 1 == 0).all())


def _texts(known: pd.Series) -> pd.Series:
    return known.iloc[:: 1 + len(known) // _SAMPLE].astype(object).map(str).astype(object)
