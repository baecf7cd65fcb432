"""People's names, and those that are kept for runs and decisions that no named person made."""

import unicodedata

from scorecard.errors import InputError

AUTOMATIC, SCHEDULE, ON_ALERT, REPLAY = "auto-approval", "schedule", "monitoring alert", "replay"
UNNAMED = "someone unnamed"
"""The requester of a retrain that was started by hand with no name."""
NO_LOGIN = "command line"
_RESERVED = AUTOMATIC, SCHEDULE, ON_ALERT, REPLAY, UNNAMED, NO_LOGIN


def stated(name: str) -> str:
    """A name that a person gave, on one line. A reserved one is refused."""
    name = " ".join(name.split())
    if is_reserved(name):
        raise InputError(
            f"The name {name!r} is kept for runs and decisions that no person made. Give your own."
        )
    return name


def is_reserved(name: str) -> bool:
    """Whether it reads as a reserved name, whatever its case, spacing or punctuation."""
    return _letters(name) in map(_letters, _RESERVED)


def same_name(one: str, other: str) -> bool:
    return _plain(one).split() == _plain(other).split()


def _letters(name: str) -> str:
    return "".join(filter(str.isalnum, _plain(name)))


def _plain(name: str) -> str:
    """Without case, and without characters that do not show."""
    folded = unicodedata.normalize("NFKC", name).casefold()
    return "".join(each for each in folded if unicodedata.category(each) != "Cf")
