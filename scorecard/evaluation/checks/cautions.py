"""The cautions: what a person must weigh. A card with any is never approved automatically.

Each yields a message and its figures, once for every case that it finds.
"""

from collections.abc import Iterator

import numpy as np

from scorecard.card.assignment import assign_bins
from scorecard.card.card import Card
from scorecard.card.scale import Scale
from scorecard.errors import InputError
from scorecard.evaluation.analysis.fairness import protected_inputs
from scorecard.evaluation.champion import barred_inputs
from scorecard.evaluation.checks.gates import dropped_leaks, flipped, moves_level, outcomes
from scorecard.evaluation.evaluate import Evaluation, latest_loan
from scorecard.evaluation.measures import p_of_loss
from scorecard.evaluation.population import approval_rate
from scorecard.evaluation.rules import Figures, Rule, rule
from scorecard.fitting.assembly import clamp_note
from scorecard.fitting.details import ImportDetails
from scorecard.samples.split import DevelopmentSample

CAUTIONS: list[Rule] = []
Cases = Iterator[tuple[str, Figures]]
_DRASTIC = 4  # times the odds
_SLACK_DAYS = 62  # the youngest vintage that counts depends on when bads first show


@rule(CAUTIONS, "import_unproven", "unproven import")
def import_unproven(found: Evaluation) -> Cases:
    """An imported card may score some loans otherwise than the old system does.
    What to do: Import it again with `--old-scores`."""
    if imported := found.challenger.imported:
        if not (imported.agreement or imported.self_contained):
            yield (
                "Nothing shows that it scores as the old system does. Prove it with --old-scores.",
                {},
            )
        if not imported.agreement or imported.agreement[0]:
            yield from ((doubt, {}) for doubt in imported.doubts)


@rule(CAUTIONS, "import_reversed", "reversed scale")
def import_reversed(found: Evaluation) -> Cases:
    """Only the loans say that a higher score on the imported card is riskier.
    What to do: Confirm it with `--higher-is riskier`, or correct what the spec calls bad."""
    imported = found.challenger.imported
    if imported and found.card.scale.is_reversed and not imported.stated_direction:
        message = (
            "The loans show that a higher score is riskier, so the scale is taken as reversed. If "
            "it is, say so with --higher-is riskier. If not, check what the spec calls bad."
        )
        yield message, {}


@rule(CAUTIONS, "import_barred_input", "barred input")
def import_barred_input(found: Evaluation) -> Cases:
    """An imported card scores a column that the spec excludes or protects.
    What to do: Decide whether the card may stay live until a retrain replaces it."""
    if found.challenger.imported and (barred := barred_inputs(found.card, found.spec)):
        yield f"It scores {', '.join(barred)}, which the spec keeps out of a card.", {}


@rule(CAUTIONS, "import_new_scale", "new scale")
def import_new_scale(found: Evaluation) -> Cases:
    """An imported card's scale is not the champion's.
    What to do: Review every cut-off that was set in points."""
    champion = found.challenger.imported and found.challenger.champion
    if champion and not same_scale(found.card.scale, champion.card.scale):
        yield (
            "Its scale is not the champion's, so a score means another PD. Review every cut-off.",
            {},
        )


@rule(CAUTIONS, "protected_attribute", "protected attribute")
def protected_attribute(found: Evaluation) -> Cases:
    """The card scores a column that looks like a protected attribute.
    What to do: List it under `fairness.protected`, or under `fairness.allowed`."""
    for name, (attribute, _) in protected_inputs(found.card, found.spec).items():
        if attribute != "age":
            message = (
                f"The card scores {name}, which looks like a protected attribute ({attribute}). "
                "List it under fairness.protected, or under fairness.allowed if it is meant."
            )
            yield message, {"column": name}


@rule(CAUTIONS, "scores_out_of_range", "scores out of range")
def scores_out_of_range(found: Evaluation) -> Cases:
    """Many loans' points add up to more or less than the scale allows, so they lose their rank.
    What to do: Widen `scale.range`, or change the scale."""
    share = found.counts.clamped / found.counts.rows.sum()
    if not found.challenger.amendment and (message := clamp_note(found.card.scale, share)):
        yield message, {"share": share}


@rule(CAUTIONS, "drastic_judgement", "drastic judgement")
def drastic_judgement(found: Evaluation) -> Cases:
    """New judgement changes a bin's odds more than four times over. A typing slip on a small bin
    costs no AUC, so only its size shows it.
    What to do: Check the points in the spec."""
    champion, scale = found.challenger.champion, found.card.scale
    before = champion.card.characteristics if champion else ()
    approved = {each.name: each.judged.judgements for each in before if each.judged}
    for each in found.card.characteristics:
        if each.judged and each.judged.judgements != approved.get(each.name):
            steps = max(map(abs, each.judged.moved))
            if steps > scale.factor * np.log(_DRASTIC):
                message = (
                    f"New judgement moves a bin of {each.name} by {abs(scale.shown(steps)):g} "
                    f"points, which changes its odds more than {_DRASTIC} times over."
                )
                yield message, {"column": each.name, "points": abs(scale.shown(steps))}


@rule(CAUTIONS, "ranks_worse", "ranks worse than the champion")
def ranks_worse(found: Evaluation) -> Cases:
    """It ranks worse than the champion beyond noise, however small the loss.
    What to do: Keep the champion, unless the reason for the change is worth that loss."""
    challenger = found.challenger
    comparison, name = challenger.comparison, challenger.compared_as
    if comparison and name and challenger.change != "none" and not dropped_leaks(found):
        gain = comparison.gain(name)
        if comparison.loses(found.spec.gates, name):
            message = (
                f"It ranks worse than the champion, by {-gain.auc:.4f} of AUC (s.e. "
                f"{gain.error:.4f}). Approve it only if the change is worth that loss."
            )
            yield message, {"auc_gain": gain.auc, "error": gain.error}


@rule(CAUTIONS, "comparison_inconclusive", "inconclusive comparison")
def comparison_inconclusive(found: Evaluation) -> Cases:
    """The champion–challenger test could not be run, was not fair, or cannot rule out a loss.
    What to do: Wait for more outcomes, or approve on other grounds."""
    challenger, gates = found.challenger, found.spec.gates
    comparison, imported = challenger.comparison, challenger.imported
    if not challenger.champion or challenger.change not in ("rebuild", "import"):
        return
    if challenger.champion_fault:
        yield "The champion cannot score the new data, so the two were not compared.", {}
    elif comparison is None:
        yield "Too few outcomes are new to both cards, so a test has too little power.", {}
    elif imported and not imported.details.fitted_through:
        yield "It may have been fitted on the loans on which it was compared with the champion.", {}
    elif not (imported or comparison.loses(gates)) and (loss := comparison.possible_loss(gates)):
        cause, bads = "It may rank worse than the champion", comparison.sample.bads
        if comparison.lacks_power(gates):
            cause = "The test against the champion has too little power"
        message = f"{cause}: on {bads:,} bads, a loss of {loss:.3f} in AUC cannot be ruled out."
        yield message, {"bads": bads, "possible_loss": loss}


@rule(CAUTIONS, "no_gate_passed", "no gate passed")
def no_gate_passed(found: Evaluation) -> Cases:
    """Every gate is off, untested or failed.
    What to do: Turn the gates on, or validate the card by other means."""
    if not any(passed for _, passed in outcomes(found)):
        yield "No gate has tested this card.", {}


@rule(CAUTIONS, "first_card_unproven", "unproven first card")
def first_card_unproven(found: Evaluation) -> Cases:
    """A first card is not shown to beat chance, or passed only on the cross-validated retest.
    What to do: Add loans, or find out what changed in the latest months."""
    if found.challenger.change == "first":
        tested = found.retest[1] if found.retest else found.metrics.holdout
        if p_of_loss(0.5 - tested.auc, tested.auc_error) > found.spec.gates.significance:
            message = (
                "The holdout has too little power to show that the card ranks better than chance."
            )
            yield message, {"auc": tested.auc, "error": tested.auc_error}
        if found.retest:
            yield "The earlier months do not predict the latest ones. Find out what changed.", {}


@rule(CAUTIONS, "approval_rate_of_accepts", "approval rate among accepts")
def approval_rate_of_accepts(found: Evaluation) -> Cases:
    """The cut-off targets an approval rate, but was set on loans that were already accepted.
    What to do: Set `data.applications`."""
    spec, champion = found.spec, not found.challenger.imported and found.challenger.champion
    on_loans = spec.cutoff.chosen == "approval_rate" and not spec.data.applications
    set_anew = on_loans and not found.challenger.keeps_decisions
    if set_anew and champion and _accepted_by(champion.card, found.sample):
        message = (
            "The approval rate was counted among loans that the champion had already accepted, "
            "which raises the cut-off with every card. Set data.applications."
        )
        yield message, {}


@rule(CAUTIONS, "too_few_recent_bads", "too few recent bads")
def too_few_recent_bads(found: Evaluation) -> Cases:
    """Young vintages have under half the bads that they should have by now.
    What to do: Check that defaults are still recorded."""
    if found.challenger.level.bads_missing:
        message = (
            "Young vintages have under half the bads that they should have by now. Check that "
            "defaults are still recorded."
        )
        yield message, {}


@rule(CAUTIONS, "older_than_champion", "older data than the champion's")
def older_than_champion(found: Evaluation) -> Cases:
    """The run's date, or its latest loan, is earlier than the champion's.
    What to do: Check `--as-of` and the extract."""
    champion, as_of = found.challenger.champion, found.challenger.as_of
    if champion is None:
        return
    then, now = champion.trained_through, latest_loan(found.sample)
    if as_of < champion.as_of:
        yield (
            f"This run is as of {as_of}, and so knows less than the champion of {champion.as_of}.",
            {},
        )
    elif then and now and (then - now).days > _SLACK_DAYS:
        message = f"The champion learnt from loans up to {then}, and these end on {now}."
        yield f"{message} Check the extract.", {}


@rule(CAUTIONS, "scores_old_score", "old score as an input")
def scores_old_score(found: Evaluation) -> Cases:
    """The card reads the old system's score, against which the champion was imported.
    What to do: Add the column to `data.exclude`."""
    details = found.challenger.champion and found.challenger.champion.details
    column = details.old_scores if isinstance(details, ImportDetails) else None
    if column in {each.name for each in found.card.inputs}:
        message = f"It scores {column}, which is the old system's score. Add it to data.exclude."
        yield message, {"column": column}


@rule(CAUTIONS, "after_rollback", "champion restored by rollback")
def after_rollback(found: Evaluation) -> Cases:
    """Somebody rolled back to the champion.
    What to do: Read the rollback's reason in the audit log before replacing it."""
    if found.challenger.champion and found.challenger.champion.rolled_back:
        yield "Somebody rolled back to the champion, so a person decides what replaces it.", {}


@rule(CAUTIONS, "champion_leak", "leak in the champion")
def champion_leak(found: Evaluation) -> Cases:
    """The champion reads a likely leak that this card does not, so their AUCs do not compare.
    What to do: Judge the card by its holdout."""
    if leaks := dropped_leaks(found):
        yield (
            f"The champion may owe its AUC to a leak ({leaks}), so losing to it shows nothing.",
            {},
        )


@rule(CAUTIONS, "level_flips_decisions", "decisions changed by the PD level")
def level_flips_decisions(found: Evaluation) -> Cases:
    """A new PD level changes more decisions than a `gates.max_flips` that the spec itself sets.
    What to do: Read the swap set, and decide whether the cut-off should move too."""
    gates = found.spec.gates  # a limit that the lender has set is theirs to waive
    limit = gates.max_flips if "max_flips" in gates.model_fields_set else None
    if limit is not None and moves_level(found) and (share := flipped(found) or 0) > limit:
        message = f"The new PD level changes {share:.1%} of decisions"
        yield f"{message}, which is over gates.max_flips.", {"share": share, "limit": limit}


@rule(CAUTIONS, "cutoff_flips_decisions", "decisions changed by the cut-off")
def cutoff_flips_decisions(found: Evaluation) -> Cases:
    """A new cut-off in the spec changes more decisions than the default of `gates.max_flips`.
    What to do: Check the cut-off, and read the swap set."""
    gates = found.spec.gates  # a limit that the lender has set is a gate
    limit = None if "max_flips" in gates.model_fields_set else gates.max_flips
    if limit and found.challenger.amendment and (share := flipped(found) or 0) > limit:
        message = f"The new cut-off changes {share:.1%} of decisions. Read the swap set."
        yield message, {"share": share, "limit": limit}


def same_scale(one: Scale, other: Scale) -> bool:
    first, second = (
        [each.shown(each.offset), each.shown(each.factor), *each.ends] for each in (one, other)
    )
    return bool(np.allclose(first, second))


def _accepted_by(champion: Card, sample: DevelopmentSample) -> bool:
    """Whether the latest loans lack most of the applicants that the champion declines."""
    if (usual := approval_rate(champion, champion.reference_scores)) is None:
        return False
    loans, latest = sample.loans, sample.timeline.vintage == sample.timeline.vintage.max()
    try:
        declined = assign_bins(champion, loans.take(latest).frame).scores < champion.cutoff
    except InputError:
        return False
    return bool(np.average(declined, weights=loans.stands_for[latest]) < (1 - usual) / 2)
