"""Measuring an imported card on the spec's loans, and judging it as one that we did not fit."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
from scipy.special import ndtri

from scorecard.card.assignment import assign_bins
from scorecard.card.card import Card
from scorecard.card.scale import Scale
from scorecard.data.loans.labelled import LabelledLoans
from scorecard.data.loans.months import month_name, month_of, months_of
from scorecard.data.values.inputs import match_headers, require_headers
from scorecard.errors import InputError
from scorecard.evaluation.comparison import FEWEST_BADS
from scorecard.evaluation.cutoffs import with_cutoff
from scorecard.evaluation.measures import Scored, auc
from scorecard.exchange.importing.build import build_card, ranking, stated_odds
from scorecard.exchange.importing.columns import Columns
from scorecard.exchange.importing.lender_card import Direction, LenderCard
from scorecard.exchange.importing.misfits import misfits
from scorecard.exchange.importing.read import CardFile
from scorecard.fitting.binning.woe import iv_band, woe
from scorecard.fitting.details import ColumnDetails, ImportDetails
from scorecard.retraining.adjust import shifted
from scorecard.retraining.candidate import Candidate
from scorecard.retraining.choice import Choice
from scorecard.retraining.development import ModelDevelopment, Rebuild
from scorecard.retraining.pipeline import FittingPipeline
from scorecard.retraining.plan import Plan
from scorecard.samples.split import DevelopmentSample, divide
from scorecard.samples.validation import ValidatedLoans
from scorecard.store.champion import barred_inputs
from scorecard.store.records import Gate, digest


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


@dataclass(frozen=True, eq=False, repr=False)
class Adoption:
    """A lender's card, ready to be measured as a retrain's is."""

    request: Request
    lender: LenderCard
    development: ModelDevelopment
    rebuild: Rebuild
    choice: Choice
    direction: Gate

    @property
    def details(self) -> ImportDetails:
        assert isinstance(self.rebuild.details, ImportDetails)
        return self.rebuild.details


def adopt(
    plan: Plan, validated: ValidatedLoans, sample: DevelopmentSample, request: Request
) -> Adoption:
    sample, unseen = _holdout_after(request.fitted_through, validated, sample)
    spec, loans = plan.spec, sample.loans
    columns = Columns(spec, loans, validated.inputs)
    lender = request.file.read(columns)
    if old_scores := request.old_scores:
        old_scores = require_headers([old_scores], loans.frame.columns, "The data")[old_scores]
    if lender.direction and request.higher_is not in (None, lender.direction):
        raise InputError(
            f"{request.file.name} says that higher is {lender.direction}. Drop --higher-is."
        )
    stated = request.higher_is or lender.direction
    reverse, direction = _direction(stated, *ranking(lender, columns), spec.gates.significance)
    card = build_card(lender, columns, reverse)
    lender.remarks.doubts += misfits(lender, columns)
    details = ImportDetails(
        file=request.file.name,
        sha256=request.file.sha256,
        kind=lender.kind,
        scaling="stated" if lender.ours or stated_odds(lender, spec) else "calibrated",
        fitted_through=request.fitted_through,
        old_scores=old_scores,
        holdout_is_unseen=unseen,
        columns=_columns(card, loans),
        notes=(*lender.remarks.notes, *lender.remarks.doubts),
    )
    development = _development(plan, validated, sample)
    level, shift = development.level_of(card, inferred=False)
    if details.scaling == "calibrated":
        card = shifted(card, shift, spec.scale.grades, new_scale=True)
    if card.cutoff is not None and card.cutoff_points is None:
        card = with_cutoff(card, card.cutoff, loans.frame, loans.stands_for)
    rebuild = Rebuild(card, card, details, None, level)
    return Adoption(
        request,
        lender,
        development,
        rebuild,
        _choice(plan, development, rebuild, request),
        direction,
    )


def _development(
    plan: Plan, validated: ValidatedLoans, sample: DevelopmentSample
) -> ModelDevelopment:
    """The loans, without the settings that only a fit can follow."""
    model = plan.spec.model.model_copy(update={"characteristics": {}})
    spec = plan.spec.model_copy(update={"reject_inference": None, "model": model})
    settings = spec.retraining.model_copy(update={"half_life_months": "none"})
    return ModelDevelopment(
        FittingPipeline.of(spec, sample.loans, validated.inputs, None, plan.as_of), sample, settings
    )


def _holdout_after(
    day: date | None, validated: ValidatedLoans, sample: DevelopmentSample
) -> tuple[DevelopmentSample, bool]:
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
    return divide(replace(validated, rows=rows, usable=np.ones(len(rows), bool)), rule), True


def _direction(
    stated: Direction | None, area: float, error: float, significance: float
) -> tuple[bool, Gate]:
    """Whether the scale is reversed, and how that is known."""
    found = "safer" if area >= 0.5 else "riskier"
    clear = abs(area - 0.5) > -ndtri(significance) * error
    shown = f"the loans show that a higher score is {found} (AUC {max(area, 1 - area):.3f})"
    if not clear:
        detail = f"the loans do not show it, so a higher score is taken as {stated or 'safer'}"
        return stated == "riskier", Gate(name="direction", passed=None, detail=detail)
    if stated is None:
        return found == "riskier", Gate(
            name="direction", passed=None, detail=f"not stated; {shown}"
        )
    detail = f"{shown}, as stated"
    if stated != found:
        detail = (
            f"a higher score is stated to be {stated}, but {shown}, so the card would favour the "
            "worst applicants. Check the statement, and which outcome the spec calls bad"
        )
    return stated == "riskier", Gate(name="direction", passed=stated == found, detail=detail)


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


def _choice(
    plan: Plan, development: ModelDevelopment, rebuild: Rebuild, request: Request
) -> Choice:
    choice = Choice("import", f"It is imported from {request.file.name}.", rebuild.card)
    if plan.champion is None:
        return choice
    try:
        comparison = development.fight_as_it_is(plan.champion, rebuild.card, request.fitted_through)
    except InputError as error:
        caution = "The champion cannot score the new data, so the two were not compared."
        return replace(choice, caution=caution, champion_fault=str(error))
    doubt = None
    if comparison is None:
        doubt = "It would replace a champion, and too few outcomes are new to both to compare them."
    elif request.fitted_through is None:
        doubt = "It may have been fitted on the loans on which it met the champion."
    return replace(choice, comparison=comparison, caution=doubt)


def judged(candidate: Candidate, adoption: Adoption, agreement: Gate | None) -> Candidate:
    """The candidate without what holds only of a fit, and with what an import must show."""
    version, learning, details = candidate.version, candidate.learning, adoption.details
    moot = {"train-to-holdout gap": "nothing was fitted here"}
    if details.scaling == "calibrated":
        moot["calibration"] = "the PD was calibrated on these loans"
    if all(each.trend == "none" for each in candidate.card.characteristics):
        moot["trends"] = "the card states no trends"
    gates = [
        agreement or Gate(name="agreement", passed=None, detail="no old scores were named"),
        adoption.direction,
        *(
            Gate(name=g.name, passed=None, detail=moot[g.name]) if g.name in moot else g
            for g in version.gates
        ),
    ]
    why = version.why
    failed = {gate.name for gate in gates if gate.passed is False}
    if failed and not failed & {"agreement", "direction"} and not candidate.plan.champion_card:
        why += " If it is live already, an override lets you watch it here and challenge it."
    cautions = (*_cautions(candidate, adoption, agreement), *version.cautions)
    known = {"loans_through": details.fitted_through, "outcomes_through": None}
    fitted = learning.fitted.model_copy(
        update=known if details.fitted_through else {"unknown": True}
    )
    warnings = (*_warnings(candidate, adoption), *learning.warnings)
    learning = learning.model_copy(update={"fitted": fitted, "warnings": warnings})
    return replace(
        candidate,
        version=version.model_copy(
            update={"gates": tuple(gates), "cautions": cautions, "why": why}
        ),
        metrics=candidate.metrics.model_copy(update={"learning": learning, "imported": True}),
    )


def _cautions(candidate: Candidate, adoption: Adoption, agreement: Gate | None) -> Iterator[str]:
    card, lender, champion = candidate.card, adoption.lender, candidate.plan.champion_card
    if not (agreement or lender.ours or lender.reading):
        yield "Nothing shows that it scores as the old system does. Prove it with --old-scores."
    if not (agreement and agreement.passed):
        yield from lender.remarks.doubts
    if card.scale.is_reversed and not (adoption.request.higher_is or lender.direction):
        yield (
            "The loans show that a higher score is riskier, so the scale is taken as reversed. If "
            "it is, say so with --higher-is riskier. If not, check what the spec calls bad."
        )
    if barred := barred_inputs(card, candidate.plan.spec):
        yield f"It scores {', '.join(barred)}, which the spec keeps out of a card."
    if champion and not _alike(card.scale, champion.scale):
        yield "Its scale is not the champion's, so a score means another PD. Review every cut-off."


def _warnings(candidate: Candidate, adoption: Adoption) -> Iterator[str]:
    card, spec, request = candidate.card, candidate.plan.spec, adoption.request
    if not adoption.details.holdout_is_unseen:
        advice = " Say when its loans end with --fitted-through." * bool(spec.data.date)
        yield (
            "The card may have been fitted on the holdout's loans, which would flatter its figures "
            f"here and against a challenger.{'' if request.fitted_through else advice}"
        )
    if request.old_scores and not match_headers(
        [request.old_scores], spec.data.exclude, "data.exclude"
    ):
        yield f"Add {request.old_scores} to data.exclude, or a challenger will learn from it."
    if card.cutoff is not None and not spec.cutoff.chosen:
        yield "For challengers to keep its cut-off, set cutoff.score."
    judgement = {c.name: c.judged.judgements for c in card.characteristics if c.judged}
    if spec.model.judged and spec.model.judged != judgement:
        yield "An import does not apply the spec's judgement. The next retrain rebuilds with it."
    inherited = spec.scale.given(card.scale)
    if inherited is None or not _alike(inherited, card.scale):
        yield "Challengers would take the spec's `scale`, which is not this card's. Remove it."


def _alike(one: Scale, other: Scale) -> bool:
    first, second = (
        [each.shown(each.offset), each.shown(each.factor), *each.ends] for each in (one, other)
    )
    return bool(np.allclose(first, second))
