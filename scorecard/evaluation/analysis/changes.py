"""Champion against challenger: the bins and points that moved, swap sets and grade migration."""

from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from scorecard.card.assignment import assign_bins, grade_indices
from scorecard.card.axis import written
from scorecard.card.card import Card
from scorecard.card.characteristic import Characteristic
from scorecard.data.loans.labelled import LabelledLoans
from scorecard.data.values.inputs import category_key
from scorecard.evaluation.analysis.rare import FEWEST
from scorecard.evaluation.measures import Scored


@dataclass(frozen=True)
class Move:
    """The holdout loans that one of the champion's bins shares with one of the challenger's."""

    old: int
    new: int
    share: float
    points: float
    """The points that they gain."""
    same: bool
    """Whether the two bins hold the same values."""


@dataclass(frozen=True)
class CharacteristicChange:
    """A characteristic that both cards have."""

    old: Characteristic
    new: Characteristic
    moves: list[Move]

    @property
    def cuts(self) -> tuple[list[float], list[float]]:
        """The cuts that are gone, and those that are new."""
        old, new = ({(a.column, c) for a in e.axes for c in a.cuts} for e in (self.old, self.new))
        gone, fresh = ([written(c)[0] for _, c in sorted(each)] for each in (old - new, new - old))
        return gone, fresh

    @property
    def rebinned(self) -> bool:
        return set(_bins(self.old).values()) != set(_bins(self.new).values())

    @property
    def moved(self) -> bool:
        return self.rebinned or any(move.points for move in self.moves)

    @property
    def reshuffle(self) -> float:
        """How far a loan's points move on average, beyond the move that all loans share."""
        points, shares = np.array([(m.points, m.share) for m in self.moves]).reshape(-1, 2).T
        return float(abs(points - points @ shares) @ shares)


@dataclass(frozen=True)
class Swap:
    loans: float
    share: float
    bad_rate: float | None


@dataclass(frozen=True)
class SwapSet:
    old_cutoff: int
    new_cutoff: int
    declined: Swap
    """The loans that both cards decline."""
    newly_accepted: Swap
    newly_declined: Swap
    accepted: Swap

    @classmethod
    def of(cls, old: Scored, new: Scored, old_cutoff: int, new_cutoff: int) -> "SwapSet":
        kind = 2 * (old.score >= old_cutoff) + (new.score >= new_cutoff)
        loans, bads = (np.bincount(kind, w, 4) for w in (new.weight, new.weight * new.bad))
        swaps = (
            Swap(n, n / loans.sum(), b / n if n else None) for n, b in zip(loans, bads, strict=True)
        )
        return cls(old_cutoff, new_cutoff, *swaps)

    def with_bad_rates(self, other: "SwapSet | None") -> "SwapSet":
        """These shares with the bad rates of another set, where it has the loans for one."""
        swaps: dict[str, Any] = {}
        for name in ("declined", "newly_accepted", "newly_declined", "accepted"):
            theirs = other and getattr(other, name)
            rate = theirs.bad_rate if theirs and theirs.loans >= FEWEST else None
            swaps[name] = replace(getattr(self, name), bad_rate=rate)
        return replace(self, **swaps)


def changes(
    champion: Card, card: Card, holdout: LabelledLoans | None
) -> list[CharacteristicChange]:
    """Each shared characteristic's change, largest first. With no holdout, only like bins pair."""
    earlier = {each.name: each for each in champion.characteristics}
    pairs = [(earlier[each.name], each) for each in card.characteristics if each.name in earlier]
    if holdout is not None:
        before, after = assign_bins(champion, holdout.frame), assign_bins(card, holdout.frame)
        scored = ~(before.refused | after.refused)
    found = []
    for old, new in pairs:
        shares = np.zeros((len(old.bins), len(new.bins)))
        if holdout is not None:
            rows = old.bin_grid.ravel()[before.cells[old.name][scored]] * len(new.bins)
            rows += new.bin_grid.ravel()[after.cells[new.name][scored]]
            loans = np.bincount(rows, holdout.weight[scored], shares.size)
            shares = (loans / loans.sum()).reshape(shares.shape)
        held, holds = _bins(old), _bins(new)
        moves = [
            Move(i, j, shares[i, j], new.bins[j].points - old.bins[i].points, same)
            for (j, now), (i, then) in product(enumerate(new.labels()), enumerate(old.labels()))
            if (same := then == now or held[i] == holds[j]) or shares[i, j]
        ]
        found.append(CharacteristicChange(old, new, moves))
    return sorted(found, key=lambda change: -change.reshuffle)


def migration(champion: Card, card: Card, old: Scored, new: Scored) -> np.ndarray:
    """Loans by the champion's grade (rows) and the challenger's (columns)."""
    table = np.zeros((len(champion.grades), len(card.grades)))
    grades = grade_indices(champion, old.score), grade_indices(card, new.score)
    np.add.at(table, grades, new.weight)
    return table


def swap_cutoffs(champion: Card, card: Card, old: Scored, new: Scored, ks: int) -> tuple[int, int]:
    """Each card's own cut-off, or the other's if it has none, as in the gate on flips.

    If neither has one, the champion's is set to accept as many as the challenger does at `ks`.
    """
    if own := [each.cutoff for each in (champion, card) if each.cutoff is not None]:
        return own[0], own[-1]
    return old.cutoff_accepting(new.weight @ (new.score >= ks)), ks


def _bins(characteristic: Characteristic) -> dict[int | None, frozenset[tuple[object, ...]]]:
    """The values in each bin, in a form that ignores the order and spelling of categories."""
    axes, members = characteristic.axes, dict[int | None, set[tuple[object, ...]]]()
    sides: list[list[object]] = [
        [*(frozenset(map(category_key, g)) for g in a.groups), *a.labels()[len(a.groups) :]]
        for a in axes
    ]
    for cell, row in zip(product(*sides), characteristic.bin_of_cell, strict=True):
        members.setdefault(row, set()).add(cell)
    return {row: frozenset(cells) for row, cells in members.items()}
