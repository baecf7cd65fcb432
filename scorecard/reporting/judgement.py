"""The review's table of judgements: what each did to the card, and what it costs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from scorecard.card.card import Card
from scorecard.card.judgement import Judgement
from scorecard.fitting.judgement.bins import named_cell
from scorecard.retraining.judgement_costs import Cost


@dataclass(frozen=True)
class JudgementLine:
    cost: Cost
    column: str = ""
    judgement: str = ""
    reason: str = ""
    loans: float | None = None
    fitted: str = ""
    points: str = ""

    @property
    def finding(self) -> str:
        if self.cost.auc is None:
            return "too few bads to measure"
        if self.cost.within_noise:
            return "within noise"
        return "a clear loss" if self.cost.auc > 0 else "a clear gain"


def judgement_lines(card: Card, costs: Sequence[Cost]) -> Iterator[JudgementLine]:
    """The last is of all of them together."""
    for cost in costs:
        if cost.column and cost.judgement:
            yield _line(card, cost, cost.column, cost.judgement)
        else:
            yield JudgementLine(cost)


def _line(card: Card, cost: Cost, column: str, judgement: Judgement) -> JudgementLine:
    block = next(each for each in card.characteristics if each.name == column)
    assert block.judged
    points = np.array([row.points for row in block.bins])
    both, loans = np.array([points - block.judged.moved, points]), None
    if judgement.cap:
        shown = abs(card.scale.shown(np.ptp(both, axis=1)))
    else:
        at = block.bin_of_cell[named_cell(block.axes[0], judgement)] or 0
        shown, loans = card.scale.shown(both[:, at]), block.bins[at].goods + block.bins[at].bads
    fitted, now = (f"{each:zg}".replace("-", "−") for each in shown)
    return JudgementLine(cost, column, str(judgement), judgement.reason, loans, fitted, now)
