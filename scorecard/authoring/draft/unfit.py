"""Columns and values that describe no applicant: ids, hashes, free text, dates and codes."""

import re

import pandas as pd

from scorecard.data.values.inputs import header_key, name_words

ROW_INDEX = "a saved row index"
_ID_WORD = re.compile(r"(?:^|_)(?:id|key|uuid|guid|identifier|hash|iban|ssn)(?:_|$)")
_ID_ENDING = re.compile(
    r"(?:loan|customer|client|member|account|acct|app|application|user|unique|contract)_?"
    r"(?:id|no|nr|nbr|num|number)$|(?<![alo])id$"
)
_NUMBERING = re.compile(
    r"(?:^|_)(?:no|num|number|ref|reference|phone|mobile)$|(?:^|_)(?:nr|nbr|numero)(?:_|$)|numm?er$"
)
_MONEY = re.compile(r"am(?:oun)?t|income|sal|price|value|bal|limit|revenue|turnover|asset|debt|sum")
_INDEX = re.compile(
    r"unnamed_[0-9]+|index|level_0|row(?:_?(?:n|no|num|number|names?))?|obs|x|n|s_?no"
)
_HASH = r"(?i)(?=.*[0-9])(?:[0-9a-f-]{16,}|[0-9a-z+/=_-]{24,})"
_CODE = re.compile(r"(?:^|_)(?:id|code|cd|zip|zipcode|postcode|pincode|naics|sic|mcc|msa)(?:_|$)")
_YEAR = re.compile(r"(?:^|_)(?:year|yr|fy|yyyy|vintage|cohort|jahr|annee|ano|anno)(?:_|$)|year$")
_DATE = re.compile(
    r"^(?!.*(?:^|_)(?:days|months|since|to|age)_).*(?:^|_)(?:date|dt|dob|timestamp)$"
    r"|datum$|^fecha_"
)
_Y, _M, _D = r"(?:19[5-9]|20[0-9])[0-9]", r"(?:0[1-9]|1[0-2])", r"(?:0[1-9]|[12][0-9]|3[01])"
YEAR_MONTH = _Y + _M
_DATE_DIGITS = (
    rf"{YEAR_MONTH}(?:{_D}(?:[0-9]{{4}}|[0-9]{{6}})?)?",
    rf"(?:{_D}|[1-9]){_M}{_Y}",
    rf"(?:{_M}|[1-9]){_D}{_Y}",
    rf"{_Y}[1-4]",
)
_PERIOD = (
    rf"(?i)(?:[fc]y ?)?{_Y}[-/ _]?(?:[qh][1-4]|k?w[0-9]{{1,2}})"
    rf"|[qh][1-4][-/ _']*(?:fy)?(?:{_Y}|\d\d)"
    rf"|[1-4]q ?(?:{_Y}|\d\d)|[fc]y[- ]?(?:{_Y}|\d\d)(?:[-/]\d+)?|{_Y}[-/](?:{_Y}|\d\d)"
)
_SECONDS = (6e8, 2.2e9)  # from 1970 to between 1989 and 2039
_SAMPLE, _MANY = 2000, 50
_SPECIAL = re.compile(r"9+[5-9]|-[1-9]|-9+[0-9]")
_MOST_CODES, _LEAST_VALUES, _LEAST_ROWS = 6, 8, 5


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
    # Amounts repeat, and vary in length.
    if numeric and distinct == len(known) > _MANY and not _MONEY.search(words):
        digits = {len(f"{end:.0f}") for end in (known.min(), known.max())}
        if known.min() >= 1e6 and len(digits) == 1 and not _are_dates(known):
            return "long unique numbers, all of one length"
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
        real = known[(known != 0) & ~known.isin(special_codes(known))]
        years = real.between(1900, 2100).mean() > 0.98 and distinct > 1
        if years and (_YEAR.search(words) or real.nunique() > 2 or words.endswith("fy")):
            return "a calendar year, which next year's applicants will not share"
        if _are_dates(real):
            return "dates, written as numbers"
    elif distinct > 1 and _texts(known).str.fullmatch(_PERIOD).mean() > 0.9:
        return "a calendar period, which next year's applicants will not share"
    elif distinct > max(0.9 * len(known), 20):
        return "free text, or nearly unique to each loan"
    elif distinct > _MANY:
        rare = (known.value_counts() == 1).sum() / len(known)
        if distinct > len(known) / 2 or (
            rare > 0.1 and _texts(known).str.contains(" ").mean() > 0.3
        ):
            return "free text, or nearly unique to each loan"
    if _DATE.search(words) and distinct > 12:
        return "a date, by its name"
    return None


def is_code(values: pd.Series) -> bool:
    """Whether whole numbers name things, such as branches, and so have no order."""
    named = _CODE.search(name_words(values.name))
    return bool(named) and values.nunique() > 2 and bool((values.dropna() % 1 == 0).all())


def spelt_as(numbers: pd.Series, pattern: str) -> bool:
    """Whether there are several whole numbers, and the digits of all but a stray few fit."""
    sample = numbers.dropna().iloc[:: 1 + len(numbers) // _SAMPLE].drop_duplicates()
    if len(sample) < 3 or (sample % 1 != 0).any():
        return False
    return bool(sample.map("{:.0f}".format).str.fullmatch(pattern).mean() > 0.98)


def _are_dates(numbers: pd.Series) -> bool:
    """Whether numbers are dates, such as 201905, 31052019 or a Unix time in any usual unit."""
    low, high = numbers.min(), numbers.max()
    if not low > 1e4 or _MONEY.search(name_words(numbers.name)):
        return False
    unix = any(_SECONDS[0] < low / unit < high / unit < _SECONDS[1] for unit in (1, 1e3, 1e6))
    return (unix and numbers.nunique() > 12) or any(spelt_as(numbers, p) for p in _DATE_DIGITS)


def _texts(known: pd.Series) -> pd.Series:
    return known.iloc[:: 1 + len(known) // _SAMPLE].astype(object).map(str).astype(object)


def special_codes(values: pd.Series) -> list[float]:
    """Values that stand apart from the column's real range."""
    counts = values.value_counts().sort_index()
    codes = _customary(counts)
    for side in (1, -1):
        codes += _far_out(counts.drop(codes).iloc[::side])
    return sorted(int(code) if code % 1 == 0 else code for code in codes)


def _far_out(counts: pd.Series) -> list[float]:
    """The outermost values, if they recur and a wide gap parts them from the real range."""
    # A stray value or two beyond a code must not hide it.
    strays = int((counts.iloc[::-1].cumsum() < _LEAST_ROWS).sum())
    counts, codes = counts.iloc[: len(counts) - strays], []
    for size in range(1, _MOST_CODES + 1):
        real, outer = counts.iloc[:-size], counts.iloc[-size:]
        if len(real) < 3 or outer.min() < _LEAST_ROWS:
            break
        gap, span = abs(outer.index[0] - real.index[-1]), abs(real.index[-1] - real.index[0])
        # A spike needs less of a gap: no file is 0, beside scores from 300 to 850.
        spike = outer.min() > 5 * real.tail(5).max() and outer.sum() >= 0.005 * counts.sum()
        if len(real) < _LEAST_VALUES:
            apart = gap > 10 * span and real.sum() > outer.sum()
        elif strays:
            apart = spike and gap > 2 * span
        else:
            lone_negatives = outer.index[0] < 0 <= real.index[-1] < real.index[0]
            apart = gap > span * (0.5 if spike else 2) or (spike and lone_negatives)
        if apart:
            codes = outer.index.tolist()
    return codes


def _customary(counts: pd.Series) -> list[float]:
    """Conventional codes, such as 99 and -1, which need less evidence than other outliers."""
    whole = counts.index[counts.index % 1 == 0]
    edges = {*whole[:9], *whole[-9:]}
    codes: list[float] = sorted(int(value) for value in edges if _SPECIAL.fullmatch(f"{value:.0f}"))
    real = counts.drop(codes)
    if len(real) < 2:
        return []
    lowest, highest = real.index[0], real.index[-1]
    below = [code for code in codes if code < 0 <= lowest]
    above = [code for code in codes if code > highest]
    if len(below) > 3 or counts[below].sum() < 2:  # -1 to -9 may just be a range
        below = []
    far = above and above[0] > 2 * highest and counts[above].sum() >= 2
    spike = above and above[0] > 1.05 * highest and counts[above].max() > 10 * real.tail(10).max()
    return below + (above if far or spike else [])
