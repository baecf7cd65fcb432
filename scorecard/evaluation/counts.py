"""A challenger and the champion measured on every loan, as counts that add up across parts."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from scorecard.card.assignment import BinAssignment, assign_bins
from scorecard.card.card import Card, revise
from scorecard.card.characteristic import Characteristic
from scorecard.data.loans.labelled import LabelledLoans
from scorecard.evaluation.measures import Sampling, ScoreTally
from scorecard.evaluation.population import Population, segment_rows
from scorecard.fitting.binning.woe import woe
from scorecard.samples.split import DevelopmentSample

_RECENT_MONTHS, _RECENT_ROWS = 12, 2000


@dataclass(frozen=True)
class Counts:
    train: ScoreTally
    holdout: ScoreTally
    """Both are scored by the holdout model."""
    published: ScoreTally
    """Every loan, by vintage and by the card itself."""
    cells: dict[str, np.ndarray]
    """Their goods and bads in each cell, by characteristic."""
    recent: Population
    decisions: ScoreTally
    """The same recent loans, with a `champion` column where one can score them."""
    rows: np.ndarray
    """Unweighted goods and bads: first in training, then in the holdout."""
    clamped: int
    refused: int
    """Holdout rows that the holdout model refuses to score, which no measure includes."""

    def __add__(self, other: "Counts") -> "Counts":
        cells = {name: each + other.cells[name] for name, each in self.cells.items()}
        others = (name for name in vars(self) if name != "cells")
        return Counts(cells=cells, **{n: getattr(self, n) + getattr(other, n) for n in others})


@dataclass(frozen=True)
class AggregationPlan:
    """What to count. It is plain data, so it counts any part of the loans the same way."""

    card: Card
    holdout_model: Card
    champion: Card | None
    recent_from: int
    """The first vintage of the baseline for drift."""
    sampling: Sampling
    segments: tuple[str, ...]

    def count(self, sample: DevelopmentSample) -> Counts:
        loans, card = sample.loans, self.card
        assigned, vintage = (
            assign_bins(card, loans.frame),
            sample.timeline.vintage,
        )
        tested = [
            (rows, assign_bins(self.holdout_model, rows.frame))
            for rows in (sample.train, sample.holdout)
        ]
        train, holdout = (
            ScoreTally.of(
                rows.bad, rows.weight * ~each.refused, rows.outcome_unit, score=each.scores
            )
            for rows, each in tested
        )
        weight, scores = self.recent(loans, vintage) * ~assigned.refused, {"score": assigned.scores}
        if self.champion:
            old = assign_bins(self.champion, loans.frame)
            scores["champion"], weight = old.scores, weight * ~old.refused
        return Counts(
            train,
            holdout,
            ScoreTally.of(
                loans.bad,
                loans.weight * ~assigned.refused,
                loans.outcome_unit,
                score=assigned.scores,
                vintage=vintage,
            ),
            cells={
                each.name: np.bincount(
                    assigned.cells[each.name] * 2 + loans.bad, loans.weight, 2 * len(each.reference)
                ).reshape(-1, 2)
                for each in card.characteristics
            },
            recent=self.population(loans, assigned, self.recent(loans, vintage)),
            decisions=ScoreTally.of(loans.bad, weight, **scores),
            rows=np.array([np.bincount(rows.bad, minlength=2) for rows, _ in tested]),
            clamped=int((assigned.total != assigned.total.clip(*card.scale.scores[[0, -1]])).sum()),
            refused=int(tested[1][1].refused.sum()),
        )

    def recent(self, loans: LabelledLoans, vintage: np.ndarray) -> np.ndarray:
        """Each loan's weight in the population of today."""
        return loans.stands_for * (vintage >= self.recent_from) * self.sampling.factors[loans.bad]

    def population(
        self, loans: LabelledLoans, assigned: BinAssignment, weight: np.ndarray
    ) -> Population:
        segments = segment_rows(loans.frame[list(self.segments)])
        return Population.of(
            self.card, assigned, weight, loans.unit * self.sampling.factors[loans.bad], segments
        )


def recent_from(sample: DevelopmentSample) -> int:
    """The first vintage of today's population: a year back, or further if that is few loans."""
    vintage = np.sort(sample.timeline.vintage)
    return int(min(vintage[-1] - _RECENT_MONTHS + 1, vintage[-min(_RECENT_ROWS, len(vintage))]))


def with_counts(card: Card, counts: Counts, baseline: Population) -> Card:
    """The card with the counts of every loan, whatever sample it was fitted on."""
    characteristics = [
        _recounted(each, counts.cells[each.name], baseline.cells[each.name])
        for each in card.characteristics
    ]
    return revise(card, characteristics=characteristics, reference_scores=baseline.scores.tolist())


def _recounted(
    characteristic: Characteristic, cells: np.ndarray, reference: np.ndarray
) -> Characteristic:
    by_bin = pd.DataFrame(cells).groupby(np.array(characteristic.bin_of_cell, float)).sum()
    woes = woe(by_bin.to_numpy().T, cells.sum(0)).tolist()
    bins = tuple(
        row.model_copy(
            update={"goods": goods, "bads": bads, "woe": row.woe if characteristic.joint else own}
        )
        for row, (goods, bads), own in zip(
            characteristic.bins, by_bin.to_numpy().tolist(), woes, strict=True
        )
    )
    return characteristic.model_copy(update={"bins": bins, "reference": tuple(reference.tolist())})
