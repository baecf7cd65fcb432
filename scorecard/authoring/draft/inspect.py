"""A first look at a file of loans, which drafts what a careful modeller would."""

import warnings
from datetime import date

import numpy as np
import pandas as pd

from scorecard.authoring.draft.draft import Draft, listed
from scorecard.authoring.draft.roles import (
    draft_dates,
    draft_keys,
    draft_statuses,
    draft_weight,
    find_panel,
    listing,
)
from scorecard.authoring.draft.unfit import is_code, special_codes, why_an_id, why_unfit
from scorecard.data.loans.load import load_loans
from scorecard.data.loans.outcome import label
from scorecard.data.loans.settings import DataSettings, Filter
from scorecard.data.values.inference import with_codes
from scorecard.data.values.inputs import require_headers
from scorecard.data.values.names import protected_attribute
from scorecard.errors import InputError
from scorecard.evaluation.leaks import PREDICTION, saved_prediction, suspect_leaks
from scorecard.evaluation.measures import Scored, auc
from scorecard.evaluation.pure_values import pure_values
from scorecard.fitting.binning.estimator import WoeBinner
from scorecard.fitting.binning.fine import fine_classes
from scorecard.fitting.binning.settings import BinningSettings, ColumnSettings

_LEAK_ROWS, _LEAST_TO_JUDGE = 200_000, 20
_STRAY_SHARE, _MOST_WORDS = 0.002, 10


def inspect(
    data: DataSettings, today: date, keep: tuple[str, ...] = (), protected: tuple[str, ...] = ()
) -> Draft:
    """`keep` and `protected` are the user's answers about columns."""
    draft = _read(data, today, keep)
    named = require_headers(protected, draft.frame, draft.loans.files[0]).values()
    draft.protected = dict.fromkeys(named, "as asked")
    draft_statuses(draft)
    if panel := find_panel(draft):
        rows = len(draft.frame)
        draft.set(id=panel[0], date=panel[1], panel=True)
        draft.loans = load_loans(draft.data, today)
        draft.inputs = {n: each for each in draft.loans.inputs if (n := each.name) in draft.inputs}
        draft.questions.append(
            f"Is this a panel, with one row a loan and month? {panel[0]} repeats by {panel[1]}, so "
            f"its {rows:,} rows are drafted as {len(draft.frame):,} loans: each as in its first "
            "month, and bad if it went bad in any."
        )
    bad = _outcomes(draft, today)
    draft_weight(draft)
    draft_dates(draft, bad)
    _require_dates(draft)
    _sort_columns(draft)
    draft_keys(draft)
    _unreadable_values(draft)
    _leaks(draft, bad)
    _protected(draft)
    _specials(draft)
    return draft


def _read(data: DataSettings, today: date, keep: tuple[str, ...]) -> Draft:
    loans = load_loans(data, today)
    names = list(loans.frame)
    numbered = names == [f"column_{n}" for n in range(1, len(names) + 1)] and not data.read.names
    if numbered and f"column_{data.target}" in names:
        data = data.model_copy(update={"target": f"column_{data.target}"})
        loans = load_loans(data, today)
    require_headers(sorted(data.reserved), loans.frame, loans.files[0])
    kept = tuple(require_headers(keep, loans.frame, loans.files[0]).values())
    draft = Draft(loans, data, kept, {each.name: each for each in loans.inputs})
    if numbered:
        if data.target != names[-1]:  # in a file without the outcome, later columns would shift
            draft.set(read=data.read.model_copy(update={"names": tuple(names)}))
        draft.questions.append(
            "What are the columns called? The file has no header, so an id, a leak or a protected "
            "attribute may go unnoticed. Name them with --read names=A,B,C."
        )
    return draft


def _outcomes(draft: Draft, today: date) -> np.ndarray:
    statuses, target = draft.frame[draft.data.target], draft.data.target
    bad = label(draft.frame, draft.data, today).bad
    if len(np.unique(bad[~np.isnan(bad)])) < 2:
        raise InputError(
            f"The outcome {target!r} of {draft.loans.files[0]} has one class or none "
            f"({listing(statuses)}). A card needs both goods and bads: check --target."
        )
    if blank := statuses.isna().sum():
        draft.set(filters=[Filter(column=target, required=True)])
        draft.questions.append(
            f"Why is {target} blank in {blank:,} rows? They are left out of training. If a blank "
            "means good, fill it in."
        )
    draft.bad_rate = float(np.nanmean(bad))
    return bad


def _require_dates(draft: Draft) -> None:
    if not (name := draft.data.date):
        return
    texts, days = draft.loans.unreadable.get(name, pd.Series()), draft.frame[name]
    if len(texts) > 0.05 * len(days):
        raise InputError(
            f"{len(texts):,} values of {name!r}, such as {texts.iloc[0]!r}, are not dates in a "
            "known form. Give their date_format, as in --date-format %d%m%Y."
        )
    if (blank := days.isna().sum()) > len(texts):
        draft.set(filters=[*draft.data.filters, Filter(column=name, required=True)])
        draft.questions.append(f"Why have {blank:,} rows no {name}? They are left out of training.")


def _sort_columns(draft: Draft) -> None:
    for name in draft.free("id", "number", "category"):
        values, type = draft.frame[name], draft.inputs[name].type
        if why := why_an_id(values) or ("a value for each loan" if type == "id" else None):
            draft.ids[name] = why
            draft.retype(name, type="id")
        elif why := why_unfit(values):
            draft.left_out[name] = why
        elif type == "number" and is_code(values):
            draft.retype(name, type="category")
    for name in draft.keep:
        if draft.inputs[name].type == "id":
            draft.retype(name, type="category")


def _unreadable_values(draft: Draft) -> None:
    """More than a stray few would stop the retrain."""
    for name in draft.free("number", "date"):
        texts = draft.loans.unreadable.get(name, pd.Series())
        if len(texts) <= _STRAY_SHARE * len(draft.frame):
            continue
        words = sorted(texts.unique())
        if len(words) > _MOST_WORDS or draft.inputs[name].type == "date":
            draft.left_out[name] = f"{len(texts):,} values cannot be read, such as {words[0]!r:.40}"
            continue
        endless = ("infinity", "-infinity") if any("inf" in w.lower() for w in words) else ()
        draft.retype(
            name, missing=tuple(dict.fromkeys((*draft.inputs[name].missing, *words, *endless)))
        )
        draft.questions.append(
            f"Does {listed(map(repr, words))} in {name} mean missing? It is drafted so, in "
            f"{len(texts):,} rows."
        )


def _specials(draft: Draft) -> None:
    for name in [
        *draft.free("number"),
        *(n for n in draft.keep if draft.inputs[n].type == "number"),
    ]:
        codes = special_codes(draft.frame[name])
        if letters := draft.loans.special_missing.get(name):
            input = draft.inputs[name] = with_codes(draft.inputs[name], letters, draft.frame[name])
            draft.specials[name] = input.codes | {f"code {code}": code for code in codes}
        elif codes:
            draft.specials[name] = codes


def _leaks(draft: Draft, bad: np.ndarray) -> None:
    known = np.flatnonzero(~np.isnan(bad))
    rows = known[:: 1 + len(known) // _LEAK_ROWS]
    kept = [name for name in draft.keep if draft.inputs[name].type != "date"]
    names = [*draft.free("number", "category"), *kept]
    if not names or np.bincount(bad[rows].astype(int), minlength=2).min() < _LEAST_TO_JUDGE:
        return
    columns, bad = draft.frame[names].iloc[rows], bad[rows]
    # Bins of one class are allowed here: they are just what a leak produces.
    binner = WoeBinner(
        {"min_goods": 0, "min_bads": 0}, types={n: draft.inputs[n].type for n in names}
    )
    with warnings.catch_warnings(action="ignore"):
        woe = binner.fit_transform(columns, bad)
    areas = {n: auc(Scored(woe[:, i], bad, np.ones(len(bad))))[0] for i, n in enumerate(names)}
    rules = BinningSettings(), ColumnSettings()
    fines = (fine_classes(columns[name], bad.astype(np.uint8), None, *rules) for name in names)
    found = {each.name: why for each in fines if (why := pure_values(each.axis, each.counts))}
    found |= suspect_leaks(binner.iv_.to_dict(), areas)
    found |= {n: why for n in names if (why := saved_prediction(columns[n], bad))}
    draft.not_leaks = [name for name in found if name in kept]
    draft.leaks = {name: why for name, why in found.items() if name not in kept}
    saved = {name: why for name, why in draft.leaks.items() if PREDICTION in why}
    if saved := saved if len(saved) < len(names) else {}:
        draft.left_out |= saved
        draft.questions.append(
            f"Is {listed(saved)} from a model that was fitted on these loans? Such columns are "
            "excluded. To use one, add --keep COL."
        )
    if doubtful := [name for name in draft.leaks if name not in saved]:
        draft.questions.append(
            f"Is {listed(doubtful)} known when someone applies? If so, add --keep COL; if not, "
            "--exclude COL. Until then it is a candidate, and bars automatic approval."
        )


def _protected(draft: Draft) -> None:
    found = {n: kind for n in draft.free("number", "category") if (kind := protected_attribute(n))}
    likely = {name: kind for name, kind in found.items() if kind != "age"}
    draft.protected |= likely
    if likely:
        draft.questions.append(
            f"Is {listed(likely)} a protected attribute? It is drafted as protected: "
            "never scored, and the report compares its groups. If not, add --keep COL."
        )
    if ages := [name for name, kind in found.items() if kind == "age"]:
        draft.questions.append(
            f"May the card use age ({listed(ages)})? It is kept, though the law restricts it in "
            "many places. To bar it, add --protected COL."
        )
