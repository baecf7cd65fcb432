"""Making a challenger of a lender's own card, so that it is evaluated like any other."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from scorecard.card.assignment import assign_bins
from scorecard.card.card import Card
from scorecard.data.loans.labelled import LabelledLoans
from scorecard.data.loans.months import month_name, month_of, months_of
from scorecard.data.values.inputs import require_headers
from scorecard.errors import InputError
from scorecard.evaluation.challenger import Challenger, ImportEvidence
from scorecard.evaluation.comparison import FEWEST_BADS, comparison_sample, z_of
from scorecard.evaluation.cutoffs import with_cutoff
from scorecard.evaluation.measures import Scored, auc
from scorecard.exchange.importing.agreement import misfits, prove
from scorecard.exchange.importing.build import build_card, ranking, stated_odds
from scorecard.exchange.importing.columns import Columns
from scorecard.exchange.importing.lender_card import Direction
from scorecard.exchange.importing.read import CardFile
from scorecard.fitting.binning.woe import iv_band, woe
from scorecard.fitting.details import ColumnDetails, ImportDetails
from scorecard.retraining.adjust import shifted
from scorecard.retraining.development import ModelDevelopment, scores_of
from scorecard.retraining.plan import Plan
from scorecard.samples.split import DevelopmentSample, divide
from scorecard.schema import digest


@dataclass(frozen=True)
class Request:
    """The file, and what the importer states of it."""

    file: CardFile
    old_scores: str | None = None
    fitted_through: date | None = None
    higher_is: Direction | None = None

    def planned(self, plan: Plan) -> Plan:
        """Another file or statement makes another version."""
        if self.fitted_through and not plan.spec.data.date:
            raise InputError("--fitted-through needs data.date, to tell which loans came later.")
        stated = self.file.sha256, self.old_scores, str(self.fitted_through), self.higher_is
        return replace(plan, spec_fingerprint=digest(f"{plan.spec_fingerprint}{stated}".encode()))


def import_challenger(
    plan: Plan, sample: DevelopmentSample, request: Request
) -> tuple[Challenger, pd.DataFrame | None]:
    """The challenger, and any rows that it scores otherwise than the old system did."""
    sample, unseen = _holdout_after(request.fitted_through, sample)
    spec, loans = plan.spec, sample.loans
    columns = Columns(spec, loans, sample.validated.inputs)
    lender = request.file.read(columns)
    if old_scores := request.old_scores:
        old_scores = require_headers([old_scores], loans.frame.columns, "The data")[old_scores]
    if lender.direction and request.higher_is not in (None, lender.direction):
        raise InputError(
            f"{request.file.name} says that higher is {lender.direction}. Drop --higher-is."
        )
    stated, (area, error), shown = (
        request.higher_is or lender.direction,
        ranking(lender, columns),
        None,
    )
    if abs(area - 0.5) > z_of(spec.gates) * error:
        shown = "safer" if area >= 0.5 else "riskier"
    card = build_card(lender, columns, (stated or shown) == "riskier")
    doubts = (*lender.remarks.doubts, *misfits(lender, columns))
    details = ImportDetails(
        file=request.file.name,
        sha256=request.file.sha256,
        kind=lender.kind,
        scaling="stated" if lender.ours or stated_odds(lender, spec) else "calibrated",
        fitted_through=request.fitted_through,
        old_scores=old_scores,
        holdout_is_unseen=unseen,
        columns=_columns(card, loans),
        notes=(*lender.remarks.notes, *doubts),
    )
    development = _development(plan, sample)
    level, shift = development.level_of(card, inferred=False)
    if details.scaling == "calibrated":
        card = shifted(card, shift, spec.scale.grades, new_scale=True)
    if card.cutoff is not None and card.cutoff_points is None:
        card = with_cutoff(card, card.cutoff, loans.frame, loans.stands_for)
    agreement, differences = None, None
    if request.old_scores:
        said, differences = prove(card, spec.data, plan.as_of, request.old_scores, lender.rounded)
        agreement = len(differences), said
    self_contained, area = bool(lender.ours or lender.reading), max(area, 1 - area)
    challenger = Challenger(
        spec,
        plan.as_of,
        plan.champion,
        sample,
        development.pipeline.training,
        development.recency,
        card,
        holdout_model=card,
        details=details,
        inference=None,
        level=level,
        change="import",
        why=f"It is imported from {request.file.name}.",
        imported=ImportEvidence(details, stated, shown, area, self_contained, doubts, agreement),
    )
    return _compared(development, challenger, request.fitted_through), differences


def _development(plan: Plan, sample: DevelopmentSample) -> ModelDevelopment:
    """For the PD level and the comparison, without the settings that only a fit can follow."""
    changes = {
        "reject_inference": None,
        "model": plan.spec.model.model_copy(update={"characteristics": {}}),
        "retraining": plan.spec.retraining.model_copy(update={"half_life_months": "none"}),
    }
    spec = plan.spec.model_copy(update=changes)
    return ModelDevelopment.of(replace(plan, spec=spec, champion=None), sample)


def _compared(
    development: ModelDevelopment, imported: Challenger, after: date | None
) -> Challenger:
    """With its test against the champion. It cannot be fitted again, so it is scored as it is, on
    the loans `after` those that it was fitted on."""
    champion, sample, frame = imported.champion, imported.sample, imported.sample.loans.frame
    if champion is None:
        return imported
    try:
        assigned = assign_bins(champion.card, frame, "the new data")
    except InputError as error:
        return replace(imported, champion_fault=str(error))
    tested = comparison_sample(champion, sample)
    if tested and after:
        later = (frame[sample.rule.data.date] > np.datetime64(after)).to_numpy()
        tested = replace(tested, outcomes=tested.outcomes.only(later))
    if not tested or tested.bads < FEWEST_BADS:
        return imported
    scores = {
        "champion": development.champion_scores(champion, assigned, tested),
        "rebuild": scores_of(assign_bins(imported.card, frame)),
    }
    return replace(imported, comparison=development.comparison(tested, scores))


def _holdout_after(day: date | None, sample: DevelopmentSample) -> tuple[DevelopmentSample, bool]:
    """The split at the card's last month of fitting, and whether the holdout is new to it."""
    if day is None:
        return sample, False
    loans, first = sample.loans, month_of(day) + 1
    later = months_of(loans.frame[sample.rule.data.date]) >= first
    before, after = (np.bincount(loans.bad[rows], minlength=2).min() for rows in (~later, later))
    if before < 2 or after < FEWEST_BADS:
        return sample, bool(later[sample.held_out].all())
    description = f"loans from {month_name(first)} on, after those that the card was fitted on"
    rule = replace(sample.rule, description=description, first_month=first, straddlers=np.empty(0))
    rows = replace(loans, frame=loans.frame.copy(deep=False))
    return divide(replace(sample.validated, rows=rows, usable=np.ones(len(rows), bool)), rule), True


def _columns(card: Card, loans: LabelledLoans) -> list[ColumnDetails]:
    prepared, found = assign_bins(card, loans.frame).prepared, {}
    for axis in (axis for each in card.characteristics for axis in each.axes):
        cells = axis.assign(prepared[axis.column]).astype(np.intp)
        counts = np.bincount(2 * cells + loans.bad, loans.weight, 2 * axis.size).reshape(-1, 2).T
        woes, (goods, bads) = woe(counts, counts.sum(1)), counts / counts.sum(1, keepdims=True)
        iv = float((goods - bads) @ woes)
        found[axis.column] = ColumnDetails(
            name=axis.column,
            type=axis.type,
            iv=iv,
            iv_band=iv_band(iv),
            auc=auc(Scored(np.tile(woes, 2), np.repeat([0, 1], axis.size), counts.ravel()))[0],
            missing_share=counts[:, axis.missing].sum() / counts.sum(),
            selected=True,
            reason="on the imported card",
        )
    return sorted(found.values(), key=lambda column: -column.iv)
