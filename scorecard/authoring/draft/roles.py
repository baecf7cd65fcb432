"""The columns that play a part other than a characteristic's: keys, the weight and dates."""

import re

import numpy as np
import pandas as pd

from scorecard.authoring.draft.draft import Draft
from scorecard.authoring.draft.unfit import ROW_INDEX, YEAR_MONTH, spelt_as
from scorecard.data.loans.months import months_of
from scorecard.data.values.inputs import name_words

_PERSON = re.compile(r"customer|cust_|client|member|borrower|person|applicant|user|household")
_LOAN = re.compile(
    r"loan|contract|agreement|facility|account|acct|app(?:lication)?_|curr|^(?:id|key)$"
)
_LOAN_ID = re.compile(
    r"(?:id_)?(?:loan|contract|agreement|facility|account|acct|app|application)"
    r"(?:_?(?:id|identifier|key|no|nr|nbr|num|number|ref))?|id"
)
_WEIGHT = re.compile(
    r"(?:(?:sampl(?:e|ing)|samp|smpl?|case|obs|row|survey|freq(?:uency)?|final|design|pop|[pfs])_?)?"
    r"(?:weights?|wgt|wght|wt)(?:_?(?:final|var|factor|col|[0-9]))?"
    r"|freq|gewicht(?:ung)?|poids|peso|ponderation"
)
_WENT_BAD = re.compile(
    r"default|charged?_?off|chg_?off|writ(?:e|ten)_?off|(?:^|_)(?:bad|npl)(?:_|$)"
)
_BOOKED = re.compile(r"issue|orig|approv|appl|disburs|open|book|start|grant|fund|^(?:loan_)?date$")
_ANOTHER_DAY = re.compile(r"birth|dob|first|earliest|oldest|last|employ|job|resid|customer|client")
_UNDATED_PANEL = (
    " If there is a row for each loan and month, later rows give the outcome away: give the file "
    "each row's calendar month, and name it with --date COL."
)
_USUAL_WINDOW = 12
_NO_DATE = (pd.Timestamp("1901-01-01"), pd.Timestamp("2099-01-01"))  # and all beyond them


def find_panel(draft: Draft) -> tuple[str, str] | None:
    """The id and date columns, if the file has a row for each loan and month; else None."""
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
        # A firm's yearly accounts are each a case of their own.
        spacings = (1, 3, 6, 12) if re.search("loan|contract", name_words(id)) else (1, 3)
        numbered = [n for n in draft.free("number") if spelt_as(frame[n], YEAR_MONTH)]
        for day in dict.fromkeys([*filter(None, [data.date]), *draft.free("date"), *numbered]):
            days = frame[day]
            months = (
                (days // 100 * 12 + days % 100).to_numpy() if day in numbered else months_of(days)
            )
            order = np.lexsort((months, loans))
            steps = np.diff(months[order])[np.diff(loans[order]) == 0]
            regular = max(np.mean(steps == step) for step in spacings)
            if regular > 0.8 and np.mean(steps == 0) < 0.01:
                return id, day
    return None


def draft_keys(draft: Draft) -> None:
    frame, ids = draft.frame, [name for name in draft.ids if name not in draft.data.reserved]

    def rank(name: str) -> tuple[bool, ...]:
        words = name_words(name)
        index = draft.ids[name] == ROW_INDEX
        return index, bool(_PERSON.search(words)), not _LOAN.search(words), not _names_a_key(name)

    if not draft.data.id:
        keys = [n for n in ids if _is_key(frame[n])]
        if all(draft.ids[n] == ROW_INDEX for n in keys):  # then a loan's id that repeats is better
            whole = (n for n in ids if not frame[n].hasnans)
            keys += [n for n in whole if _LOAN_ID.fullmatch(name_words(n))]
        draft.set(id=min(keys, key=rank, default=None))
    people = [n for n in ids if _PERSON.search(name_words(n)) and n != draft.data.id]
    repeating = [n for n in people if not frame[n].hasnans and not frame[n].is_unique]
    if repeating:
        draft.set(borrower=repeating[0])
    if (id := draft.data.id) and (repeats := frame[id].dropna().duplicated().sum()):
        draft.questions.append(
            f"Why do {repeats:,} rows repeat the {id} of another? All are kept, together in "
            "training or in the holdout. For one row each, set data.duplicates to first or last."
            + (_UNDATED_PANEL if repeats > len(frame) / 2 else "")
        )


def draft_weight(draft: Draft) -> None:
    named = [n for n in draft.free("number") if _WEIGHT.fullmatch(name_words(n))]
    if not draft.data.weight and (found := [n for n in named if _could_weigh(draft.frame[n])]):
        draft.set(weight=found[0])
        draft.questions.append(
            f"Is {found[0]} the number of loans that a row stands for? It is drafted as the "
            f"weight. If it describes the applicant, add --keep {found[0]}."
        )
    if weight := draft.data.weight:
        draft.sampled = "freq" not in name_words(weight)


def draft_dates(draft: Draft, bad: np.ndarray) -> None:
    """Set the draft's default date and loan date where both are found; else ask about them."""
    frame, data, dates = draft.frame, draft.data, draft.free("date")

    def fits(name: str) -> bool:
        dated = frame[name].between(*_NO_DATE, inclusive="neither").to_numpy()
        least, most = (0.5, 0.2) if _WENT_BAD.search(name_words(name)) else (0.95, 0.01)
        return dated[bad == 1].mean() >= least and dated[bad == 0].mean() <= most

    went_bad = None if data.panel else next(filter(fits, dates), None)
    named = (n for n in dates if n != went_bad and _BOOKED.search(name_words(n)))
    booked = data.date or min(
        named, key=lambda n: bool(_ANOTHER_DAY.search(name_words(n))), default=None
    )
    if went_bad and booked:
        days = frame[went_bad].dropna()
        if len(blanks := days[~days.between(*_NO_DATE, inclusive="neither")].unique()):
            spelt = sorted(day.date().isoformat() for day in blanks)
            draft.retype(went_bad, missing=(*draft.inputs[went_bad].missing, *spelt))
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
            "How long is the performance window? With --window MONTHS, younger loans are not "
            "counted as good."
        )


def _could_weigh(values: pd.Series) -> bool:
    return bool((values >= 0).all() and values.median() > 0)


def _names_a_key(name: str) -> bool:
    words = name_words(name)
    return bool(
        re.search(r"(?:id|identifier|key|_no|_nr|_num|_nbr|_ref|number)$", words)
        or _LOAN_ID.fullmatch(words)
    )


def _is_key(values: pd.Series) -> bool:
    return not values.hasnans and values.is_unique


def _is_loan_key(values: pd.Series) -> bool:
    words = name_words(values.name)
    return _names_a_key(words) and bool(re.search("loan|contract", words)) and _is_key(values)
