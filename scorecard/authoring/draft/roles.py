"""The columns that are not characteristics: the outcome and its statuses, keys and weights."""

import re

import numpy as np
import pandas as pd

from scorecard.authoring.draft.draft import Draft, listed
from scorecard.authoring.draft.unfit import ROW_INDEX, YEAR_MONTH, spelt_as
from scorecard.data.loans.months import months_of
from scorecard.data.loans.settings import status_key
from scorecard.data.values.inputs import name_words
from scorecard.data.values.names import NEGATION, outcome_sign
from scorecard.data.values.numerals import parse_number
from scorecard.errors import InputError
from scorecard.schema import did_you_mean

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
_MOST_STATUSES = 20
_THRESHOLD = re.compile(r"(>=|≥|>) ?([0-9.]+)")
_TROUBLED = (
    r"default(?:ed)?|late|delinquent|arrears|grace|charged?_?off|chgoff|writ(?:e|ten)_?off"
    r"|collections?|bankrupt|past_?due|overdue"
)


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


def draft_statuses(draft: Draft) -> None:
    statuses, data = draft.frame[draft.data.target], draft.data
    seen = {status_key(each): str(each) for each in statuses.value_counts().index}
    where = f"The outcome {data.target!r} of {draft.loans.files[0]}"
    if not data.bad:
        # A stray typo among 0 and 1 is a row to set aside, not a third label.
        if statuses.isin([seen.get("0"), seen.get("1")]).sum() < 0.99 * statuses.count():
            raise InputError(
                f"{where} is not 0/1 ({listing(statuses)}). Say which is bad with --bad VALUE, "
                "once for each bad status, or as in --bad '>=3'."
            )
        _which_is_bad(draft, (statuses == seen.get("1")).sum() / max(statuses.count(), 1))
        return
    bad: list[str] = []
    neither: list[str] = []
    for status in data.bad:
        if status_key(status) in seen:
            bad.append(status)
        elif (limit := _THRESHOLD.fullmatch(status)) and (over := _reaching(limit, seen)):
            bad += over
            neither += [text for text in seen.values() if not parse_number(text)]
        else:
            advice = did_you_mean(status, seen.values()) or " Check --bad."
            raise InputError(f"{where} is never {status!r} ({listing(statuses)}).{advice}")
    named = set(map(status_key, (*bad, *data.indeterminate, *data.good)))
    neither = [text for text in neither if status_key(text) not in named]
    rest = [text for key, text in seen.items() if key not in named and text not in neither]
    if alike := [text for text in rest if any(_contains(text, each) for each in bad)]:
        draft.questions.append(
            f"Is {listed(map(repr, alike))} bad? It contains a bad status, so it is drafted as "
            "bad. If not, add --good STATUS."
        )
    neither += [text for text in rest if text not in alike and _says(text, _TROUBLED)]
    if neither:
        draft.questions.append(
            f"Is {listed(map(repr, neither))} bad or good? Such loans are left out as "
            "indeterminate. To count them, add --bad STATUS or --good STATUS."
        )
    good = [*data.good, *(text for text in rest if text not in (*alike, *neither))]
    if len([text for text in good if not parse_number(text)]) > 1 and not data.good:
        draft.questions.append(
            f"Are all of {listed(map(repr, good))} good? For a loan that is still open, add "
            "--indeterminate STATUS."
        )
    draft.set(
        bad=[*bad, *alike],
        good=good if len(good) <= _MOST_STATUSES else (),
        indeterminate=[*data.indeterminate, *neither],
    )


def _which_is_bad(draft: Draft, ones: float) -> None:
    """Set which of 0 and 1 is bad. Many files mark goods with 1, which would reverse the card."""
    target = draft.data.target
    said = outcome_sign(target)
    if ones in (0, 1) or said > 0 or (not said and ones <= 0.5):
        return
    bad, good = ("0", "1") if said < 0 and ones > 0.5 else ("1", "0")
    draft.set(bad=[bad], good=[good])
    draft.questions.append(
        f"Which value of {target} is bad? It is 1 in {ones:.0%} of the rows. {bad} is drafted as "
        f"bad; if that is wrong, the scores are reversed. For {good}, add --bad {good}."
    )


def listing(statuses: pd.Series) -> str:
    counts = statuses.value_counts()
    if not 0 < len(counts) <= _MOST_STATUSES:
        return f"it has {len(counts):,} different values"
    return ", ".join(f"{status!r} in {count:,} rows" for status, count in counts.items())


def _reaching(limit: re.Match[str], seen: dict[str | None, str]) -> list[str]:
    numbers = {text: found.value for text in seen.values() if (found := parse_number(text))}
    least = parse_number(limit[2])
    return sorted(
        (
            t
            for t, n in numbers.items()
            if least and (n > least.value if limit[1] == ">" else n >= least.value)
        ),
        key=numbers.__getitem__,
    )


def _contains(status: str, bad: str) -> bool:
    words = name_words(bad)
    worded = any(map(str.isalpha, words)) and len(words) > 2
    return worded and _says(status, words)


def _says(status: str, words: str) -> bool:
    """Whether the status has these words, and does not deny them."""
    found = re.finditer(rf"(?<![^_])({NEGATION}_)?(?:{words})(?![^_])", name_words(status))
    return any(not each[1] for each in found)
