"""The words of the first screen: what changed."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from scorecard.card.card import Card
from scorecard.data.loans.settings import DataSettings
from scorecard.evaluation.analysis.changes import (
    CharacteristicChange,
    Swap,
    SwapSet,
    changes,
    migration,
    swap_cutoffs,
)
from scorecard.evaluation.measures import Scored
from scorecard.reporting.formats import percent, signed
from scorecard.reporting.privacy import SmallCells
from scorecard.retraining.candidate import Candidate

_AT_KS = ", at the KS cut-off and equal approval rates"


@dataclass(frozen=True)
class SideBySide:
    """Both cards on the same recent loans."""

    old: Scored
    new: Scored
    migration: np.ndarray
    regraded: float
    swaps: SwapSet
    """Its bad rates are out of sample, from the champion–challenger test."""


@dataclass(frozen=True)
class Rivalry:
    added: list[str]
    dropped: list[str]
    changes: list[CharacteristicChange]
    holdout: SideBySide | None
    """Null where the champion cannot score the new data."""

    @classmethod
    def of(cls, champion: Card, candidate: Candidate) -> "Rivalry":
        card, scorable = candidate.card, not candidate.challenger.champion_fault
        then, now = ([c.name for c in each.characteristics] for each in (champion, card))
        return cls(
            added=[name for name in now if name not in then],
            dropped=[name for name in then if name not in now],
            changes=changes(champion, card, candidate.sample.holdout if scorable else None),
            holdout=_side_by_side(champion, candidate) if scorable else None,
        )


def what_changed(
    champion: Card, card: Card, rivalry: Rivalry, small_cells: SmallCells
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
        then, now = (
            "none" if c.cutoff is None else c.scale.text(c.cutoff) for c in (champion, card)
        )
        yield "Cut-off", f"From {then} to {now}."
    if both := rivalry.holdout:
        moves = card.scale.shown(both.new.score) - champion.scale.shown(both.old.score)
        weight, decimals = both.new.weight, card.scale.decimals
        size, mean = (np.average(each, weights=weight) for each in (abs(moves), moves))
        yield (
            "Scores",
            f"A loan moves {size:.{decimals}f} points on average, and the "
            f"mean by {signed(mean, decimals)}; "
            f"{percent(both.regraded)} change grade.",
        )
        swaps = both.swaps
        basis = "" if card.cutoff is not None or champion.cutoff is not None else _AT_KS
        if basis and swaps.old_cutoff == swaps.new_cutoff:
            basis = f", at a cut-off of {card.scale.text(swaps.new_cutoff)} on both"
        yield (
            "Decisions",
            f"{_swapped(swaps.newly_accepted, 'accepted', small_cells)} and "
            f"{_swapped(swaps.newly_declined, 'declined', small_cells)}{basis}.",
        )


def _side_by_side(champion: Card, candidate: Candidate) -> SideBySide:
    card, challenger, recent = candidate.card, candidate.challenger, candidate.counts.decisions
    old, new = recent.scored("champion"), recent.scored()
    table = migration(champion, card, old, new)
    moved = [[then.name != now.name for now in card.grades] for then in champion.grades]
    ks = candidate.metrics.strategy.options["ks"].score
    cutoffs = swap_cutoffs(champion, card, old, new, ks)
    if challenger.change == "level" and card.cutoff is None:  # it matters only at a fixed cut-off
        cutoffs = ks, ks
    swaps = SwapSet.of(old, new, *cutoffs)
    if comparison := challenger.comparison:
        then = candidate.sampling.as_portfolio(comparison.tally.scored("champion"))
        scores = comparison.tally[challenger.compared_as or "champion"]
        if challenger.kept:  # its out-of-fold scores were scored at the champion's level
            scores = scores + round(np.average(new.score - old.score, weights=new.weight))
        swaps = swaps.with_bad_rates(SwapSet.of(then, replace(then, score=scores), *cutoffs))
    else:
        swaps = swaps.with_bad_rates(None)
    return SideBySide(old, new, table, table[np.array(moved)].sum() / table.sum(), swaps)


def _swapped(swap: Swap, how: str, small_cells: SmallCells) -> str:
    rate = (
        ""
        if swap.bad_rate is None or small_cells.hides(swap.loans)
        else f" (bad rate {percent(swap.bad_rate)})"
    )
    return f"{percent(swap.share)} are newly {how}{rate}"


def _listed(names: list[str], most: int = 3) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def pd_meaning(data: DataSettings) -> str:
    """What the card's PD is the chance of."""
    arrears, months = data.days_past_due, data.window_months
    bad = f"over {arrears.over} days past due" if arrears else " or ".join(data.bad) or "1"
    if data.default_date == data.target:
        bad = "having a date"
    if months and (arrears or data.default_date):
        return f"bad is {bad}, within {months} months"
    aged = f", on loans at least {months} months old" if months else ""
    return (
        f"bad is {bad} when the extract was made{aged}. The PD is the chance of that status, over "
        "no fixed time"
    )
