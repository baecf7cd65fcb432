"""What the edits do to the card, and to its ranking of loans that no table showed."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from scorecard.authoring.editing.session import BinningSession
from scorecard.card.card import Card
from scorecard.card.characteristic import Characteristic
from scorecard.evaluation.measures import ScoreTally, auc, auc_difference

Verdict = Literal["better", "worse", "same", "unclear"]

_Z = 2.576  # 99%, since a modeller tries many edits and keeps the one that looks best
_FEWEST_BADS = 20  # under this, the standard error is itself mostly noise
_NEGLIGIBLE = 0.002


@dataclass(frozen=True)
class AucEffect:
    before: float
    after: float
    margin: float
    """Half the width of the 99% interval of the difference, paired loan by loan (DeLong)."""
    moved: float
    """How far the average loan's score moves, either way."""

    @classmethod
    def of(cls, session: BinningSession, card: Card) -> Self | None:
        """None where the validation has too few bads or goods."""
        before, after = session.starting_scores, session.validation_scores(card)
        loans = session.validation
        rows = np.isfinite(before + after) & (loans.weight > 0)
        if np.bincount(loans.bad[rows], minlength=2).min() < _FEWEST_BADS:
            return None
        unit = np.broadcast_to(loans.outcome_unit, len(rows))[rows]
        tally = ScoreTally.of(
            loans.bad[rows], loans.weight[rows], unit, before=before[rows], after=after[rows]
        )
        old, new = tally.scored("before"), tally.scored("after")
        # A first card is stretched to the range anew, which by itself changes nobody's PD.
        was, now = session.start.fit.card.scale, card.scale
        rescaled = now.offset + now.factor * (old.score - was.offset) / was.factor
        moved = float(np.average(abs(new.score - rescaled), weights=new.weight))
        return cls(auc(old)[0], auc(new)[0], _Z * auc_difference(new, old)[1], moved)

    @property
    def change(self) -> float:
        return self.after - self.before

    @property
    def verdict(self) -> Verdict:
        if abs(self.change) > self.margin:
            return "better" if self.change > 0 else "worse"
        return "same" if abs(self.change) + self.margin < _NEGLIGIBLE else "unclear"


@dataclass(frozen=True)
class Outline:
    """A characteristic in two figures."""

    bins: int
    spread: float
    """Between its highest and lowest points, which unlike the points owes nothing to the others."""

    @classmethod
    def of(cls, block: Characteristic) -> Self:
        used = [row.points for row in block.bins if row.goods + row.bads] or [0]
        return cls(len(used), max(used) - min(used))


def outlines(before: Card, after: Card) -> dict[str, tuple[Outline | None, Outline | None]]:
    """Each characteristic of either card, as it was and as it is."""
    old, new = ({c.name: Outline.of(c) for c in card.characteristics} for card in (before, after))
    return {name: (old.get(name), new.get(name)) for name in old | new}
