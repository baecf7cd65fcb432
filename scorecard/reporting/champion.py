"""The review report's comparison of a challenger with the champion."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from scorecard.card.card import Card
from scorecard.evaluation.analysis.changes import (
    CharacteristicChange,
    Swap,
    SwapSet,
    changes,
    migration,
    swap_cutoffs,
)
from scorecard.evaluation.analysis.rare import common_in
from scorecard.evaluation.measures import Scored
from scorecard.reporting.formats import percent, signed
from scorecard.reporting.privacy import SmallCells, bin_labels
from scorecard.retraining.candidate import Candidate

_AT_KS = ", if the challenger used its KS cut-off and the champion accepted as many"


@dataclass(frozen=True)
class Impact:
    """Both cards' scores, grades and decisions on the same recent loans."""

    old: Scored
    new: Scored
    migration: np.ndarray
    regraded: float
    swaps: SwapSet
    """Its bad rates are out of sample, from the champion–challenger test."""


def against_champion(candidate: Candidate, small_cells: SmallCells) -> dict[str, Any]:
    """What the templates show of the two cards. `impact` is None if the champion cannot score."""
    if not candidate.challenger.champion:
        return {"champion": None, "amendment": None}
    champion, card = candidate.challenger.champion.card, candidate.card
    fault, sample = candidate.challenger.champion_fault, candidate.sample
    then, now = ([c.name for c in each.characteristics] for each in (champion, card))
    found: dict[str, Any] = {
        "added": [name for name in now if name not in then],
        "dropped": [name for name in then if name not in now],
        "changes": changes(champion, card, None if fault else sample.holdout),
        "impact": None if fault else _impact(champion, candidate),
    }
    return found | {
        "champion": champion,
        "champion_fault": fault,
        "amendment": candidate.challenger.amendment,
        "champion_labels": bin_labels(champion, common_in(champion, sample.loans.frame)),
        "what_changed": list(_what_changed(champion, card, small_cells, **found)),
    }


def _what_changed(
    champion: Card,
    card: Card,
    small_cells: SmallCells,
    added: list[str],
    dropped: list[str],
    changes: list[CharacteristicChange],
    impact: Impact | None,
) -> Iterator[tuple[str, str]]:
    """The first page's lines on what changed, each with its topic."""
    entries = ("Adds", added), ("Drops", dropped)
    entered = " ".join(f"{how} {_listed(names)}." for how, names in entries if names)
    yield "Characteristics", entered or f"The same {len(card.characteristics)}."
    rebinned = [change.new.name for change in changes if change.rebinned]
    yield (
        "Bins",
        f"Changed in {_listed(rebinned)}."
        if rebinned
        else "Unchanged in the characteristics kept.",
    )
    if champion.scale != card.scale:
        yield "Scale", "It changed, so a score no longer means the same PD. Review every cut-off."
    if champion.cutoff != card.cutoff:
        then, now = (
            "none" if c.cutoff is None else c.scale.text(c.cutoff) for c in (champion, card)
        )
        yield "Cut-off", f"From {then} to {now}."
    if champion.scale == card.scale and champion.grades != card.grades:
        starts = (f"{each.name} from {card.scale.text(each.from_score)}" for each in card.grades)
        yield "Grades", f"Now {', '.join(starts)}."
    labels = {c: card.reasons.label(c) for c in card.columns}
    if reworded := [f"{c}: “{to}”" for c, to in labels.items() if to != champion.reasons.label(c)]:
        yield "Reasons", f"Reworded for {_listed(reworded)}."
    if impact:
        moves = card.scale.shown(impact.new.score) - champion.scale.shown(impact.old.score)
        weight, decimals = impact.new.weight, card.scale.decimals
        size, mean = (np.average(each, weights=weight) for each in (abs(moves), moves))
        yield (
            "Scores",
            f"The mean absolute change is {size:.{decimals}f} points, and the "
            f"mean change {signed(mean, decimals)}; "
            f"{percent(impact.regraded)} change grade.",
        )
        swaps = impact.swaps
        basis = "" if card.cutoff is not None or champion.cutoff is not None else _AT_KS
        if basis and swaps.old_cutoff == swaps.new_cutoff:
            basis = f", if both used a cut-off of {card.scale.text(swaps.new_cutoff)}"
        yield (
            "Decisions",
            f"{_swapped(swaps.newly_accepted, 'accepted', small_cells)} and "
            f"{_swapped(swaps.newly_declined, 'declined', small_cells)}{basis}.",
        )


def _impact(champion: Card, candidate: Candidate) -> Impact:
    card, challenger, recent = candidate.card, candidate.challenger, candidate.counts.decisions
    old, new = recent.scored("champion"), recent.scored()
    table = migration(champion, card, old, new)
    moved = [[then.name != now.name for now in card.grades] for then in champion.grades]
    ks = candidate.metrics.strategy.options["ks"].score
    cutoffs = swap_cutoffs(champion, card, old, new, ks)
    if challenger.change == "level" and card.cutoff is None:  # it matters only at a fixed cut-off
        cutoffs = ks, ks
    elif challenger.amendment and champion.cutoff is None and card.cutoff is not None:
        cutoffs = champion.scale.lowest, card.cutoff  # until now it declined nobody
    elif challenger.amendment and card.cutoff is None and champion.cutoff is not None:
        cutoffs = champion.cutoff, card.scale.lowest
    swaps = SwapSet.of(old, new, *cutoffs)
    if comparison := challenger.comparison:
        then = candidate.sampling.as_portfolio(comparison.tally.scored("champion"))
        scores = comparison.tally[challenger.compared_as or "champion"]
        if challenger.kept:  # its out-of-fold scores are at the champion's PD level
            scores = scores + round(np.average(new.score - old.score, weights=new.weight))
        swaps = swaps.with_bad_rates(SwapSet.of(then, replace(then, score=scores), *cutoffs))
    else:
        swaps = swaps.with_bad_rates(None)
    return Impact(old, new, table, table[np.array(moved)].sum() / table.sum(), swaps)


def _swapped(swap: Swap, how: str, small_cells: SmallCells) -> str:
    hidden = swap.bad_rate is None or small_cells.hides(swap.loans)
    rate = "" if hidden else f" (bad rate {percent(swap.bad_rate)})"
    return f"{percent(swap.share)} are newly {how}{rate}"


def _listed(names: list[str], most: int = 3) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
