"""The columns that play a part other than a characteristic's: keys, the weight and dates."""

import re

import numpy as np
import pandas as pd

from scorecard.draft.draft import Draft
from scorecard.draft.unfit import ROW_INDEX
from scorecard.loans.months import months_of
from scorecard.values.inputs import name_words

_PERSON = re.compile(r"customer|cust_|client|member|borrower|person|applicant|user|household")
_LOAN = re.compile(r"loan|contract|account|acct|app(?:lication)?_|curr|^(?:id|key)$")
_WEIGHT = re.compile(
    r"(?:(?:sampl(?:e|ing)|samp|case|obs|row|survey|freq(?:uency)?)_?)?(?:weights?|wgt|wght|wt)"
    r"|freq|gewicht|poids|peso|ponderation"
)
_WENT_BAD = re.compile(
    r"default|charged?_?off|chg_?off|writ(?:e|ten)_?off|(?:^|_)(?:bad|npl)(?:_|$)"
)
_BOOKED = re.compile(r"issue|orig|approv|appl|disburs|open|book|start|grant|fund|^(?:loan_)?date$")
_USUAL_WINDOW = 12


def find_panel(draft: Draft) -> tuple[str, str] | None:
    """The id and the date, if there is a row for each loan and month."""
    data, frame = draft.data, draft.frame
    # A borrower's loans, each with its own key, may also come month after month.
    if not data.id and any(_is_loan_key(frame[name]) for name in draft.free("id", "number")):
        return None
    named = (n for n in draft.free("id", "number", "category") if _names_a_key(n))
    for id in (
        [data.id] if data.id else sorted(named, key=lambda n: not _LOAN.search(name_words(n)))
    ):
        loans = pd.factorize(frame[id])[0]
        if (loans < 0).mean() > 0.01 or not 1 <= loans.max() < len(frame) / 2:
            continue
        for day in dict.fromkeys([*filter(None, [data.date]), *draft.free("date")]):
            months = months_of(frame[day])
            order = np.lexsort((months, loans))
            steps = np.diff(months[order])[np.diff(loans[order]) == 0]
            if max(np.mean(steps == 1), np.mean(steps == 3)) > 0.8 and np.mean(steps == 0) < 0.01:
                return id, day
    return None


def draft_keys(draft: Draft) -> None:
    frame, ids = draft.frame, [name for name in draft.ids if name not in draft.data.reserved]

    def doubt(name: str) -> tuple[bool, ...]:
        words = name_words(name)
        index = draft.ids[name] == ROW_INDEX
        return index, bool(_PERSON.search(words)), not _LOAN.search(words), not _names_a_key(name)

    if not draft.data.id:
        draft.set(id=min((n for n in ids if _is_key(frame[n])), key=doubt, default=None))
    people = [n for n in ids if _PERSON.search(name_words(n)) and n != draft.data.id]
    repeating = [n for n in people if not frame[n].hasnans and not frame[n].is_unique]
    if repeating:
        draft.set(borrower=repeating[0])
    if (id := draft.data.id) and (repeats := frame[id].dropna().duplicated().sum()):
        draft.questions.append(
            f"Why do {repeats:,} rows repeat the {id} of another? All are kept, on one side of "
            "the split. For one row each, set data.duplicates to first or last."
        )


def draft_weight(draft: Draft) -> None:
    named = [n for n in draft.free("number") if _WEIGHT.fullmatch(name_words(n))]
    if not draft.data.weight and (found := [n for n in named if (draft.frame[n] > 0).all()]):
        draft.set(weight=found[0])
        draft.questions.append(
            f"Is {found[0]} the number of loans that a row stands for? It is drafted as the "
            f"weight. If it describes the applicant, add --keep {found[0]}."
        )
    if weight := draft.data.weight:
        draft.sampled = "freq" not in name_words(weight)


def draft_dates(draft: Draft, bad: np.ndarray) -> None:
    """The default date, if one is there, and the loan's own date, which that needs."""
    frame, data, dates = draft.frame, draft.data, draft.free("date")

    def fits(name: str) -> bool:
        dated = frame[name].notna().to_numpy()
        least, most = (0.5, 0.2) if _WENT_BAD.search(name_words(name)) else (0.95, 0.01)
        return dated[bad == 1].mean() >= least and dated[bad == 0].mean() <= most

    went_bad = None if data.panel else next(filter(fits, dates), None)
    booked = data.date or next(
        (n for n in dates if n != went_bad and _BOOKED.search(name_words(n))), None
    )
    if went_bad and booked:
        draft.set(
            date=booked, default_date=went_bad, window_months=data.window_months or _USUAL_WINDOW
        )
        draft.questions.append(
            f"Is {went_bad} the day a loan went bad? Bad is drafted as within "
            f"{draft.data.window_months} months of {booked}. To change that, add --window MONTHS "
            "or --date COL."
        )
    elif not data.date and (likely := booked or next((n for n in dates if n != went_bad), None)):
        draft.questions.append(
            f"Is {likely} the date of the loan? With --date COL, the card is tested on the latest "
            "months."
        )
    elif data.date and not data.window_months:
        draft.questions.append(
            "How long does a loan need to show that it is bad? With --window MONTHS, younger "
            "loans are not taken for good."
        )


def _names_a_key(name: str) -> bool:
    return bool(
        re.search(r"(?:id|identifier|key|_no|_nr|number|^loan|^account)$", name_words(name))
    )


def _is_key(values: pd.Series) -> bool:
    return not values.hasnans and values.is_unique


def _is_loan_key(values: pd.Series) -> bool:
    words = name_words(values.name)
    return _names_a_key(words) and bool(re.search("loan|contract", words)) and _is_key(values)
