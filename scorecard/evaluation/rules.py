"""The catalogues of checks and findings, from which the manual's list of codes is generated."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

F = TypeVar("F", bound=Callable[..., Any])
Figures = dict[str, float | str | None]


class Rule(NamedTuple):
    code: str
    """Programs may rely on it, so it never changes once it is released."""
    name: str
    run: Callable[..., Any]
    meaning: str
    advice: str


def rule(catalogue: list[Rule], code: str, name: str) -> Callable[[F], F]:
    """Add a function to a catalogue. Its docstring says what it means, and then `What to do:`."""

    def add(function: F) -> F:
        meaning, _, advice = " ".join((function.__doc__ or "").split()).partition(" What to do: ")
        catalogue.append(Rule(code, name, function, meaning, advice))
        return function

    return add
