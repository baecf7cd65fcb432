"""Predicted against observed defaults, grade by grade."""

from dataclasses import replace

import numpy as np

from scorecard.card.card import Card
from scorecard.card.placement import grade_indices
from scorecard.evaluation.metrics import Scored, jeffreys
from scorecard.schema import Schema

PORTFOLIO = "all"


class GradeTest(Schema):
    grade: str
    loans: float
    bads: float
    pd: float
    """The mean PD of the grade's loans."""
    p: float
    """Of the Jeffreys test. A small one says that the PD is too low."""

    @property
    def bad_rate(self) -> float:
        return self.bads / self.loans


def grade_tests(card: Card, scored: Scored) -> list[GradeTest]:
    """One test for each grade that has loans, best first, and last one for the portfolio."""
    index, pd = grade_indices(card, scored.score), card.scale.pd(scored.score)
    groups = [(grade.name, index == i) for i, grade in enumerate(card.grades)]
    tests = []
    for name, rows in [*groups, (PORTFOLIO, np.ones(len(index), bool))]:
        weight = scored.weight * rows
        if loans := weight.sum():
            bads, mean = weight @ scored.bad, weight @ pd / loans
            seen = replace(scored, weight=weight).evidence
            p = jeffreys(mean, seen, seen * bads / loans)
            tests.append(GradeTest(grade=name, loans=loans, bads=bads, pd=mean, p=p))
    return tests
