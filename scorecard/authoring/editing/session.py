"""A binning session: the loans that a modeller may see, and the card before any edit."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Self

import numpy as np

from scorecard.authoring.editing.counts import CodedColumn
from scorecard.authoring.editing.refit import InitialFit
from scorecard.card.card import Card
from scorecard.data.loans.labelled import LabelledLoans
from scorecard.data.preparation.apply import prepare
from scorecard.data.values.inputs import Input
from scorecard.errors import InputError
from scorecard.evaluation.champion import Champion
from scorecard.evaluation.comparison import comparison_sample
from scorecard.fitting.binning.fine import Fine
from scorecard.fitting.fit import class_columns
from scorecard.retraining.pipeline import FittingPipeline
from scorecard.retraining.plan import Plan
from scorecard.retraining.recency_backtest import choose_recency
from scorecard.samples.split import DevelopmentSample, hashes
from scorecard.samples.timeline import Recency, Timeline
from scorecard.spec.spec import Spec

VALIDATION_SHARE = 0.25
_FIT_ROWS, _VALIDATION_ROWS = 60_000, 250_000
_MOST_ROWS, _MOST_CODES = 2_000_000, 200_000_000
_FEWEST_BADS = 10


@dataclass(frozen=True, eq=False, repr=False)
class VisibleLoans:
    """The loans that a modeller may see: none on whose outcome a gate will judge the edit."""

    timeline: Timeline
    drawn: np.ndarray
    """A number in [0, 1) for each borrower, unrelated to the split and to the test's halves."""
    split: str
    comparison: str | None = None
    """The training outcomes that the champion–challenger test will use, if any."""

    @classmethod
    def of(cls, sample: DevelopmentSample, champion: Champion | None) -> Self:
        rule, train = sample.rule, slice(len(sample.train))
        loans, maturity, comparison = sample.train, rule.maturity, None
        # Saving changes the spec's model, and that bears on which outcomes the test uses.
        tested = champion and comparison_sample(replace(champion, changed=("model",)), sample)
        if champion and tested and tested.earlier and tested.outcomes.maturity_weight[train].any():
            comparison, earlier = tested.description, tested.earlier
            loans = replace(
                loans, bad=earlier.bad[train], maturity_weight=earlier.maturity_weight[train]
            )
            if maturity and (day := champion.fitted.outcomes_through):
                maturity = replace(maturity, through=min(day, maturity.through))
        if not loans.weight.all():
            loans = loans.take(loans.weight > 0)
        drawn = hashes(loans.frame, rule.data, rule.settings.seed + 2**33)
        return cls(Timeline(loans, rule.data, maturity), drawn, rule.description, comparison)

    @property
    def validating(self) -> np.ndarray:
        """A mask of the validation loans. No table shows them, or cuts would be picked to suit."""
        return self.drawn >= 1 - VALIDATION_SHARE

    def sample(self, rows: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
        """The positions of about `size` of `rows`, and how many each stands for.

        Bads carry most information, so they are all kept until they would fill half of the sample.
        """
        bad = self.timeline.loans.bad
        counts = np.bincount(bad[rows], minlength=2).clip(1)
        rates = np.minimum(np.maximum(size / 2, size - counts[::-1]) / counts, 1)[bad]
        kept = np.flatnonzero(rows & (self.drawn * 2**20 % 1 < rates))
        return kept, 1 / rates[kept]


@dataclass(frozen=True, eq=False, repr=False)
class BinningSession:
    spec: Spec
    as_of: date
    champion: Card | None
    start: InitialFit
    columns: dict[str, CodedColumn]
    """Every candidate column, highest IV first: the rows shown, then the validation loans."""
    shown: LabelledLoans
    validation: LabelledLoans
    """The loans that measure an edit, with the fit's recency weighting."""
    vintage: np.ndarray | None
    """The month of each row that is shown."""
    fitted_rows: int
    is_sample: bool
    """Whether the rows that are shown stand for more."""
    split: str
    comparison: str | None

    @classmethod
    def of(cls, plan: Plan, sample: DevelopmentSample, inputs: tuple[Input, ...]) -> Self:
        visible = VisibleLoans.of(sample, plan.champion)
        loans, validating = visible.timeline.loans, visible.validating
        if np.bincount(loans.bad[~validating], minlength=2).min() < _FEWEST_BADS:
            raise InputError(
                f"Without the holdout and the validation loans, under {_FEWEST_BADS} bads or goods "
                "are left, which is too few to judge bins by. Add loans, or edit the spec by hand."
            )
        fitted = visible.sample(~validating, _FIT_ROWS)
        start, pipeline, recency = _fit(plan, visible, inputs, *fitted)
        most = min(_MOST_ROWS, _MOST_CODES // pipeline.training.X.shape[1])
        shown = visible.sample(~validating, round(most * (1 - VALIDATION_SHARE)))
        validation, stands_for = visible.sample(validating, _VALIDATION_ROWS)
        vintage = visible.timeline.vintage
        prepared = prepare(loans.frame, pipeline.training.steps)
        order = np.append(shown[0], validation)
        columns = {
            each.name: CodedColumn.of(prepared[each.name].iloc[order], _known_cuts(each.fine, plan))
            for each in start.selected.binned.columns
        }
        bare = replace(loans, frame=loans.frame[[]])
        return cls(
            plan.spec,
            plan.as_of,
            plan.champion_card,
            start,
            columns,
            _weighted(bare, *shown),
            _weighted(bare, validation, stands_for * recency.weights(vintage)[validation]),
            vintage[shown[0]].astype(np.int16) if plan.spec.data.date else None,
            len(fitted[0]),
            sample.is_sample or bool((shown[1] > 1).any()),
            visible.split,
            visible.comparison,
        )

    @property
    def nbytes(self) -> int:
        rows = 40 * (len(self.shown) + len(self.validation))
        fitted = self.start.selected.binned.X.memory_usage().sum()
        return int(rows + 1.25 * fitted + sum(each.nbytes for each in self.columns.values()))

    @cached_property
    def starting_scores(self) -> np.ndarray:
        return self.validation_scores(self.start.fit.card)

    def validation_scores(self, card: Card) -> np.ndarray:
        """Each validation loan's score, or NaN where the card refuses it."""
        rows, total = (
            slice(len(self.shown), None),
            np.full(len(self.validation), 1.0 * card.base_points),
        )
        for each in card.characteristics:
            total += each.grid[tuple(self.columns[a.column].cells(a, rows) for a in each.axes)]
        return total.clip(card.scale.lowest, card.scale.highest)


def _fit(
    plan: Plan,
    visible: VisibleLoans,
    inputs: tuple[Input, ...],
    rows: np.ndarray,
    stands_for: np.ndarray,
) -> tuple[InitialFit, FittingPipeline, Recency]:
    """Fit as for a holdout model, without the champion's cuts, which saw the validation loans."""
    model = plan.spec.model.model_copy(update={"keep_champion_cuts": False})
    if (stands_for > 1).any():
        model = model.model_copy(update={"weights": "sampling"})
    spec = plan.spec.model_copy(update={"model": model})
    loans = _weighted(visible.timeline.loans, rows, stands_for)
    timeline = Timeline(loans, spec.data, visible.timeline.maturity)
    pipeline = FittingPipeline.of(spec, loans, inputs, plan.champion_card, plan.as_of)
    if (stands_for > 1).any():
        vars(pipeline)["classes"] = _classes(pipeline, visible)
    recency = Recency()
    if spec.data.date:
        drawn = visible.drawn[rows] * 2**35 % 1
        recency = choose_recency(timeline, pipeline.classes, drawn, spec.retraining)
    binned, _ = pipeline.bin(timeline.between(), recency)
    return InitialFit.of(model, spec.scale, binned), pipeline, recency


def _classes(pipeline: FittingPipeline, visible: VisibleLoans) -> list[Fine]:
    """The fine classes of all shown loans. In a sample drawn by outcome, rarity implies risk."""
    loans, X = visible.timeline.loans, pipeline.rows.X
    whole = prepare(loans.frame, pipeline.training.steps)[[*X]]
    weight = loans.stands_for * ~visible.validating
    return [
        replace(fine, codes=fine.axis.assign(X[fine.name]).astype(fine.codes.dtype))
        for fine in class_columns(whole, loans.bad, pipeline.model, weight=weight)
    ]


def _weighted(loans: LabelledLoans, rows: np.ndarray, times: np.ndarray) -> LabelledLoans:
    taken = loans.take(rows)
    return replace(taken, stands_for=taken.stands_for * times, unit=taken.unit * times)


def _known_cuts(fine: Fine, plan: Plan) -> list[float]:
    """The cuts and special codes that are known before anyone types one."""
    theirs = plan.champion_card.characteristics if plan.champion_card else ()
    axes = [fine.axis, *(a for each in theirs for a in each.axes if a.column == fine.name)]
    codes = [code for special in fine.axis.specials for code in special.values]
    return [*codes, *(cut for axis in axes for cut in axis.cuts)]
