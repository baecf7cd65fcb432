"""Cut-offs: the approval rate, bad rate and profit at each score, and the choice among them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from scorecard.card.assignment import assign_bins
from scorecard.card.card import Card, revise
from scorecard.card.scale import Scale
from scorecard.data.loans.labelled import LabelledLoans
from scorecard.data.preparation.apply import prepare
from scorecard.data.preparation.steps import Step, needed
from scorecard.errors import InputError
from scorecard.evaluation.measures import Scored
from scorecard.samples.training_set import resolve
from scorecard.schema import Schema
from scorecard.spec.lending import MOST_SHARE, CutoffSettings, Rule

_FEWEST = 10  # the step between two profits must not be one borrower's exposure
_ROUNDING = 1e-12
_NEAR = 0.05  # the share of training rows that count as at or just above the cut-off
# A loss is known only of a bad loan, and a margin matters only on a good one.
_OUTCOMES = {"exposure": (0, 1), "margin": (0,), "loss": (1,)}


class Outlook(Schema):
    """The approval rate, bad rate and profit of accepting a score and above."""

    approval_rate: float
    bad_rate: float | None
    """Of those accepted; null if nobody is."""
    profit: float
    """For each applicant, accepted or not."""


class Cutoff(Schema):
    score: int
    train: Outlook
    """The card, on the loans that it was fitted on."""
    holdout: Outlook
    """The holdout model, at the same level."""


class Strategy(Schema):
    options: dict[Rule, Cutoff]
    """The cut-off that each rule gives on the loans that the card was fitted on."""
    chosen: Rule | None
    curve: tuple[Cutoff, ...]
    """Every score, but for those with too few loans since the one before. Lowest first."""
    notes: tuple[str, ...]

    @property
    def working(self) -> Cutoff:
        """The card's cut-off. Analyses of a card that has none use the KS cut-off."""
        return self.options[self.chosen or "ks"]


@dataclass(frozen=True)
class StrategyTable:
    """The goods, bads and profit accepted at each cut-off, up to one that accepts nobody."""

    scale: Scale
    goods: np.ndarray
    bads: np.ndarray
    profit: np.ndarray
    approved: np.ndarray
    """The share of applicants."""

    @classmethod
    def of(
        cls, scored: Scored, profit: np.ndarray, scale: Scale, applicants: np.ndarray | None = None
    ) -> "StrategyTable":
        """The table of these loans. `applicants` at each score, if given, set approval rates."""

        def from_here_up(amount: np.ndarray) -> np.ndarray:
            step, size = scored.score - scale.lowest, len(scale.scores) + 1
            return np.bincount(step, scored.weight * amount, size)[::-1].cumsum()[::-1]

        goods, bads, earned = map(from_here_up, (1 - scored.bad, scored.bad, profit))
        approved = (
            goods + bads if applicants is None else np.append(applicants, 0)[::-1].cumsum()[::-1]
        )
        return cls(scale, goods, bads, earned, approved / approved[0])

    @property
    def loans(self) -> np.ndarray:
        return self.goods + self.bads

    def at(self, cutoff: int) -> Outlook:
        step, loans = np.clip(cutoff - self.scale.lowest, 0, len(self.goods) - 1), self.loans
        return Outlook(
            approval_rate=self.approved[step],
            bad_rate=self.bads[step] / loans[step] if loans[step] else None,
            profit=self.profit[step] / loans[0],
        )

    def cutoff(self, rule: Rule, target: float = 0) -> int | None:
        """The rule's cut-off; None if no score meets the target. Ties go to the lowest."""
        loans = self.loans
        if rule == "score":
            return int(self.scale.steps(target))
        if rule == "ks":
            steps = [np.argmax(self.goods / self.goods[0] - self.bads / self.bads[0])]
        elif rule == "profit":
            steps = [np.argmax(self.profit)]
        elif rule == "max_pd":
            steps = [*np.flatnonzero(self.scale.pd(self.scale.scores) <= target + _ROUNDING)]
        elif rule == "approval_rate":
            steps = [np.flatnonzero(self.approved >= target - _ROUNDING)[-1]]
        else:
            steps = [*np.flatnonzero((self.bads <= (target + _ROUNDING) * loans) & (loans > 0))]
        return self.scale.lowest + int(steps[0]) if steps else None


def strategy(
    train: StrategyTable,
    holdout: StrategyTable,
    settings: CutoffSettings,
    rows: tuple[int, int],
    notes: list[str],
) -> Strategy:
    """Each rule's cut-off from the card's own loans, and how it does on the holdout.

    `rows` are the numbers of rows behind the two tables.
    """

    def cutoff(score: int) -> Cutoff:
        return Cutoff(score=score, train=train.at(score), holdout=holdout.at(score))

    scale, options, notes = train.scale, {}, [*notes]
    if settings.score is not None:
        _check_score(settings.score, scale)
    for rule, target in cast(dict[Rule, float], {"ks": 0, "profit": 0} | settings.targets).items():
        if (score := train.cutoff(rule, target)) is not None:
            options[rule] = cutoff(score)
        else:
            notes.append(f"No score meets cutoff.{rule} of {target:g}.")
    if (chosen := settings.chosen) and not (
        chosen in options and options[chosen].train.approval_rate
    ):
        raise InputError(
            f"The cut-off by {chosen} would decline every applicant. Loosen the target, "
            "or check cutoff.margin and cutoff.loss."
        )
    accepted = np.array([train.loans / train.loans[0], holdout.loans / holdout.loans[0]]).T * rows
    curve = [cutoff(scale.lowest + step) for step in _spaced(accepted)]
    return Strategy(options=options, chosen=chosen, curve=curve, notes=notes)


def _check_score(score: float, scale: Scale) -> None:
    low, high = scale.ends
    if not low <= score <= high:
        raise InputError(
            f"cutoff.score is {score}, outside the range {low:g}–{high:g}. "
            "Choose a score within it."
        )
    if scale.steps(score) % 1:
        raise InputError(
            f"cutoff.score is {score}, but a cut-off on this scale is a multiple of "
            f"{abs(scale.unit):g}. Round it."
        )


def _spaced(accepted: np.ndarray) -> list[int]:
    steps = [0]
    for step, rows in enumerate(accepted):
        if min(*accepted[steps[-1]] - rows, *rows) >= _FEWEST:
            steps.append(step)
    return steps


def with_cutoff(card: Card, cutoff: int, frame: pd.DataFrame, weight: ArrayLike = 1.0) -> Card:
    """The card with `cutoff`, and the mean points of the typed rows at or just above it."""
    assigned = assign_bins(card, frame)
    weights = np.where(assigned.refused, 0.0, np.asarray(weight, float))
    at_score = np.bincount(assigned.scores - card.scale.lowest, weights)
    # Where nobody reaches the cut-off, those who come closest are used.
    first = int(np.clip(cutoff - card.scale.lowest, 0, np.flatnonzero(at_score)[-1]))
    width = np.searchsorted(at_score[first:].cumsum(), _NEAR * at_score.sum())
    above = assigned.scores - card.scale.lowest - first
    near = (above >= 0) & (above <= width)
    means = {}
    for each in card.characteristics:
        points = np.array([p or 0 for p in each.cell_points])[assigned.cells[each.name][near]]
        means[each.name] = round(float(np.average(points, weights=weights[near])), 6)
    return revise(card, cutoff=int(cutoff), cutoff_points=means)


def profit(bad: np.ndarray, exposure: object, margin: object, loss: object) -> np.ndarray:
    return np.asarray(exposure) * np.where(bad, -np.asarray(loss), np.asarray(margin))


def prepared_column(frame: pd.DataFrame, steps: Sequence[Step], name: str) -> pd.Series:
    """One column after preparation, by the name that the spec gives it."""
    name = resolve(name, dict.fromkeys([*frame, *(step.column for step in steps)]), "The spec")
    return prepare(frame, needed([name], steps))[name]


@dataclass(frozen=True)
class Economics:
    settings: CutoffSettings
    steps: Sequence[Step]
    means: dict[str, float]
    """Of each column in training. It stands in where a value is missing."""
    notes: list[str]

    @classmethod
    def learn(
        cls, settings: CutoffSettings, steps: Sequence[Step], train: LabelledLoans
    ) -> "Economics":
        means, notes = {}, []
        for key, name in settings.columns.items():
            column = prepared_column(train.frame, steps, name)
            if column.dtype.kind != "f":
                raise InputError(
                    f"cutoff.{key} names {name!r}, which must be a number. "
                    "Set its type in data.columns."
                )
            counted = np.isin(train.bad, _OUTCOMES[key])
            known = counted & column.notna().to_numpy()
            means[key] = _mean(column.to_numpy()[known], train.weight[known], key, name)
            if missing := int(counted.sum() - known.sum()):
                notes.append(f"The mean {key} stands in for {missing:,} missing values of {name}.")
        return cls(settings, steps, means, notes)

    def of(self, rows: LabelledLoans, loss: float | None = None) -> np.ndarray:
        """Each loan's profit, had it been accepted."""
        terms = {key: getattr(self.settings, key) for key in _OUTCOMES}
        for key, name in self.settings.columns.items():
            terms[key] = prepared_column(rows.frame, self.steps, name).fillna(self.means[key])
        return profit(rows.bad, **terms | ({} if loss is None else {"loss": loss}))


def _mean(values: np.ndarray, weight: np.ndarray, key: str, name: str) -> float:
    where = f"cutoff.{key} names {name!r}"
    if not len(values):
        raise InputError(f"{where}, which is empty on the loans that need it. Give a number.")
    mean = float(np.average(values, weights=weight))
    if mean < 0:
        raise InputError(f"{where}, which is negative on average. Derive a positive column.")
    if key != "exposure" and mean > MOST_SHARE:
        raise InputError(
            f"{where}, whose mean of {mean:.3g} is no share of the exposure. Derive one in "
            "preparation: divide a percentage by 100, or an amount by the exposure."
        )
    return mean
