"""A first look at a file of loans: its statuses, likely ids, special codes and leaks."""

import re
import warnings
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from scorecard.binning.estimator import WoeBinner
from scorecard.errors import InputError
from scorecard.evaluation.leaks import suspect_leaks
from scorecard.evaluation.metrics import Scored, auc
from scorecard.loans.load import Loans, load_loans
from scorecard.loans.outcome import label
from scorecard.loans.settings import DataSettings, status_key
from scorecard.registry.records import Leak
from scorecard.schema import did_you_mean
from scorecard.values.inputs import Input, header_key, require_headers

_ID_NAME = re.compile(r"(^|[_ .-])(?i:id|key|uuid)$|[a-z]I[dD]$")
_NUMBERING_NAME = re.compile(r"^unnamed|^(index|row)$|(^|_)(no|nr|num|number|ref)$|^(sk_)?id_")
_CODE = re.compile(r"9+[5-9]|-[1-9]|-9+[0-9]")
_MOST_STATUSES, _LEAK_ROWS = 20, 200_000


@dataclass(frozen=True)
class Inspection:
    loans: Loans
    data: DataSettings
    """The given settings, with the statuses and an id filled in."""
    inputs: tuple[Input, ...]
    ids: list[str]
    specials: dict[str, list[int]]
    leaks: list[Leak]
    bad_rate: float


def inspect(data: DataSettings, today: date) -> Inspection:
    loans = load_loans(data, today)
    frame = loans.frame
    require_headers(sorted(data.reserved), frame, loans.files[0])
    data = data.model_copy(
        update={"good": _good_statuses(frame[data.target], data, loans.files[0])}
    )
    bad = label(frame, data, today).bad
    known = np.flatnonzero(~np.isnan(bad))
    if len(np.unique(bad[known])) < 2:
        raise InputError(
            f"The outcome {data.target!r} of {loans.files[0]} has one class or none "
            f"({_listing(frame[data.target])}). A card needs both goods and bads: check --target."
        )
    free = [each for each in loans.inputs if each.name not in data.reserved]
    ids = [each.name for each in free if each.type == "id" or _is_id(frame[each.name])]
    if data.id is None:
        data = data.model_copy(update={"id": next((n for n in ids if _is_key(frame[n])), None)})
    usable = [e for e in free if e.name not in ids and e.type in ("number", "category")]
    numbers = [each.name for each in usable if each.type == "number"]
    rows = known[:: 1 + len(known) // _LEAK_ROWS]
    return Inspection(
        loans,
        data,
        tuple(Input(name=e.name, type="id") if e.name in ids else e for e in loans.inputs),
        ids,
        {name: codes for name in numbers if (codes := special_codes(frame[name]))},
        _leaks(frame[[each.name for each in usable]].iloc[rows], bad[rows]) if usable else [],
        float(bad[known].mean()),
    )


def special_codes(values: pd.Series) -> list[int]:
    """Values such as 98 or -1 that stand apart from the column's real range."""
    counts = values.value_counts().sort_index()
    whole = counts.index[counts.index % 1 == 0]
    edges = {*whole[:9], *whole[-9:]}
    codes = sorted(int(value) for value in edges if _CODE.fullmatch(f"{value:.0f}"))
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


def _good_statuses(statuses: pd.Series, data: DataSettings, file: str) -> tuple[str, ...]:
    seen = {status_key(each): str(each) for each in statuses.value_counts().index}
    where = f"The outcome {data.target!r} of {file}"
    if not data.bad:
        # A stray typo among 0 and 1 is a row to set aside, not a third label.
        binary = statuses.isin([seen.get("0"), seen.get("1")]).sum()
        if binary < 0.99 * statuses.count():
            raise InputError(
                f"{where} is not 0/1 ({_listing(statuses)}). Say which is bad with --bad VALUE, "
                "once for each bad status."
            )
        return ()
    for status in data.bad:
        if status_key(status) not in seen:
            advice = did_you_mean(status, seen.values()) or " Check --bad."
            raise InputError(f"{where} is never {status!r} ({_listing(statuses)}).{advice}")
    good = [text for key, text in seen.items() if key not in map(status_key, data.bad)]
    return tuple(good) if len(good) <= _MOST_STATUSES else ()


def _listing(statuses: pd.Series) -> str:
    counts = statuses.value_counts()
    if not 0 < len(counts) <= _MOST_STATUSES:
        return f"it has {len(counts):,} different values"
    return ", ".join(f"{status!r} in {count:,} rows" for status, count in counts.items())


def _is_key(values: pd.Series) -> bool:
    return not values.hasnans and values.is_unique


def _is_id(values: pd.Series) -> bool:
    name = str(values.name)
    if _ID_NAME.search(name) and values.nunique() > len(values) / 4:
        return True
    if values.dtype.kind != "f" or not (values % 1 == 0).all() or not values.is_unique:
        return False
    numbered = values.max() - values.min() == len(values) - 1
    return numbered or bool(_NUMBERING_NAME.search(header_key(name)))


def _leaks(columns: pd.DataFrame, bad: np.ndarray) -> list[Leak]:
    # Bins of one class are allowed here: they are just what a leak produces.
    binner = WoeBinner({"min_goods": 0, "min_bads": 0})
    with warnings.catch_warnings(action="ignore"):
        woe = binner.fit_transform(columns, bad)
    ones = np.ones(len(bad))
    areas = {name: auc(Scored(woe[:, i], bad, ones))[0] for i, name in enumerate(columns)}
    return suspect_leaks(binner.iv_.to_dict(), areas)
