"""Which of a file's statuses are bad, good or neither."""

import re

import pandas as pd

from scorecard.authoring.draft.draft import Draft, listed
from scorecard.data.loans.settings import status_key
from scorecard.data.values.inputs import name_words
from scorecard.data.values.numerals import parse_number
from scorecard.data.values.outcomes import NEGATION, outcome_sign
from scorecard.errors import InputError
from scorecard.schema import did_you_mean

_MOST_STATUSES = 20
_THRESHOLD = re.compile(r"(>=|≥|>) ?([0-9.]+)")
_TROUBLED = (
    r"default(?:ed)?|late|delinquent|arrears|grace|charged?_?off|chgoff|writ(?:e|ten)_?off"
    r"|collections?|bankrupt|past_?due|overdue"
)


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
