"""The words of the first screen: the recommendation, and what changed."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from scorecard.analysis.changes import (
    CharacteristicChange,
    Swap,
    SwapSet,
    changes,
    migration,
    swap_cutoffs,
)
from scorecard.card.card import Card
from scorecard.challenger.candidate import Candidate
from scorecard.evaluation.metrics import Scored, auc_difference, p_of_loss
from scorecard.report.formats import percent, signed
from scorecard.report.privacy import Screen

_AT_KS = ", at the KS cut-off and equal approval rates"


@dataclass(frozen=True)
class Recommendation:
    level: Literal["ok", "warning", "alert"]
    title: str
    why: str


@dataclass(frozen=True)
class OnHoldout:
    """Both cards on the same loans."""

    old: Scored
    new: Scored
    migration: np.ndarray
    regraded: float
    swaps: SwapSet


@dataclass(frozen=True)
class Rivalry:
    added: list[str]
    dropped: list[str]
    changes: list[CharacteristicChange]
    holdout: OnHoldout | None
    """Null where the champion cannot score the new data."""

    @classmethod
    def of(cls, champion: Card, candidate: Candidate) -> "Rivalry":
        card, old = candidate.card, candidate.counts.champion
        then, now = ([c.name for c in each.characteristics] for each in (champion, card))
        return cls(
            added=[name for name in now if name not in then],
            dropped=[name for name in then if name not in now],
            changes=changes(champion, card, candidate.sides.holdout if old else None),
            holdout=_on_holdout(champion, candidate, old) if old else None,
        )


def recommend(candidate: Candidate) -> Recommendation:
    version, old = candidate.version, candidate.counts.champion
    if failed := [gate.name for gate in version.failed_gates]:
        why = f"It fails {_some(failed, 'gate')}. Publishing it takes an override, which is logged."
        return Recommendation("alert", "Do not approve", why)
    if leaks := [leak.column for leak in version.leaks]:
        why = f"It uses {_some(leaks, 'column')} that may be known only after the outcome."
        return Recommendation("warning", "Check before approving", why)
    passed = sum(gate.passed is True for gate in version.gates)
    if not passed:
        return Recommendation("warning", "Check before approving", "No gate has tested this card.")
    gates = "It passes every gate that applies"
    if candidate.plan.champion is None:
        return Recommendation("ok", "Approve", f"{gates}, and would be the first champion.")
    if old is None:
        why = f"{gates}, but the champion cannot score the new data, so they were not compared."
        return Recommendation("warning", "Check before approving", why)
    gain, error = auc_difference(candidate.counts.holdout.scored(), old)
    level, by = candidate.plan.spec.gates.significance, f"than the champion (AUC {signed(gain, 4)})"
    if p_of_loss(gain, error) < level:
        why = f"{gates}, but ranks worse {by}, beyond noise."
        return Recommendation("warning", "Check before approving", why)
    if p_of_loss(-gain, error) < level:
        return Recommendation("ok", "Approve", f"{gates}, and ranks better {by}, beyond noise.")
    why = f"{gates}. It ranks no better or worse {by} beyond noise."
    return Recommendation("ok", "Safe to approve", why)


def what_changed(
    champion: Card, card: Card, rivalry: Rivalry, screen: Screen
) -> Iterator[tuple[str, str]]:
    """A topic and a line for each."""
    entries = ("Adds", rivalry.added), ("Drops", rivalry.dropped)
    entered = " ".join(f"{how} {_listed(names)}." for how, names in entries if names)
    yield "Characteristics", entered or f"The same {len(card.characteristics)}."
    rebinned = [change.new.name for change in rivalry.changes if change.rebinned]
    yield "Bins", f"Changed in {_listed(rebinned)}." if rebinned else "None of those kept changed."
    if champion.scale != card.scale:
        yield "Scale", "It changed, so a score no longer means the same PD. Review every cut-off."
    if champion.cutoff != card.cutoff:
        then, now = ("none" if each.cutoff is None else each.cutoff for each in (champion, card))
        yield "Cut-off", f"From {then} to {now}."
    if both := rivalry.holdout:
        moves, weight = both.new.score - both.old.score, both.new.weight
        yield (
            "Scores",
            f"A loan moves {np.average(abs(moves), weights=weight):.1f} points on average, and the "
            f"mean by {signed(np.average(moves, weights=weight), 1)}; "
            f"{percent(both.regraded)} change grade.",
        )
        swaps = both.swaps
        basis = "" if card.cutoff is not None or champion.cutoff is not None else _AT_KS
        yield (
            "Decisions",
            f"{_swapped(swaps.newly_accepted, 'accepted', screen)} and "
            f"{_swapped(swaps.newly_declined, 'declined', screen)}{basis}.",
        )


def _on_holdout(champion: Card, candidate: Candidate, old: Scored) -> OnHoldout:
    card, as_portfolio = candidate.card, candidate.sampling.as_portfolio
    old, new = as_portfolio(old), as_portfolio(candidate.counts.holdout.scored())
    table = migration(champion, card, old, new)
    moved = [[then.name != now.name for now in card.grades] for then in champion.grades]
    ks = candidate.metrics.strategy.options["ks"].score
    swaps = SwapSet.of(old, new, *swap_cutoffs(champion, card, old, new, ks))
    return OnHoldout(old, new, table, table[np.array(moved)].sum() / table.sum(), swaps)


def _swapped(swap: Swap, how: str, screen: Screen) -> str:
    rate = "" if screen.hides(swap.loans) else f" (bad rate {percent(swap.bad_rate)})"
    return f"{percent(swap.share)} are newly {how}{rate}"


def _listed(names: list[str], most: int = 3) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def _some(names: list[str], noun: str) -> str:
    many = f"one {noun}" if len(names) == 1 else f"{len(names)} {noun}s"
    return f"{many} ({_listed(names)})"
