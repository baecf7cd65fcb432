"""The gates: what a challenger must show before a person is asked to approve it.

Each returns whether it passed (None if it could not be tested), a message and its figures. One
that the spec turns off, or that is not for this kind of challenger, returns None.
"""

from collections.abc import Iterator
from math import hypot

import numpy as np

from scorecard.card.totals import broken_trends
from scorecard.evaluation.comparison import z_of
from scorecard.evaluation.evaluate import Evaluation, generalises, ranks_well
from scorecard.evaluation.measures import p_of_loss
from scorecard.evaluation.rules import Figures, Rule, rule

GATES: list[Rule] = []
Result = tuple[bool | None, str, Figures] | None
_RETESTED = "In the cross-validated retest:"


@rule(GATES, "agreement", "agreement")
def agreement(found: Evaluation) -> Result:
    """An imported card scores every row as the old system did (`--old-scores`).
    What to do: Read the file of rows that differ, and correct the points table."""
    if not (imported := found.challenger.imported):
        return None
    if imported.agreement is None:
        return None, "no old scores were named", {}
    differing, message = imported.agreement
    return not differing, message, {"differing_rows": differing}


@rule(GATES, "direction", "direction")
def direction(found: Evaluation) -> Result:
    """The loans agree with what a higher score is stated to mean on an imported card.
    What to do: Check `--higher-is`, and which outcome the spec calls bad."""
    if not (imported := found.challenger.imported):
        return None
    stated, figures = imported.stated_direction, Figures(auc=imported.auc)
    shown = f"the loans show that a higher score is {imported.shown_direction}"
    shown += f" (AUC {imported.auc:.3f})"
    if imported.shown_direction is None:
        taken = f"a higher score is taken as {stated or 'safer'}"
        return None, f"the loans do not show it, so {taken}", figures
    if stated is None:
        return None, f"not stated; {shown}", figures
    if stated == imported.shown_direction:
        return True, f"{shown}, as stated", figures
    message = (
        f"a higher score is stated to be {stated}, but {shown}, so the card would favour the "
        "worst applicants. Check the statement, and which outcome the spec calls bad"
    )
    return False, message, figures


@rule(GATES, "same_scores", "same scores")
def same_scores(found: Evaluation) -> Result:
    """A change of wording, grades or cut-off alone gives every recent loan the champion's score.
    What to do: Reject the version, and report the fault."""
    if not found.challenger.amendment:
        return None
    recent = found.counts.decisions
    if share := float(np.average(recent["score"] != recent["champion"], weights=recent["weight"])):
        return False, f"{share:.1%} of recent loans score otherwise", {"share": share}
    return True, "every recent loan scores as on the champion", {"share": share}


@rule(GATES, "min_auc", "minimum AUC")
def minimum_auc(found: Evaluation) -> Result:
    """The holdout AUC reaches `gates.min_auc`.
    What to do: Check the outcome and the extract. If both are right, find stronger columns."""
    gates, tested = found.spec.gates, found.metrics.holdout
    if gates.min_auc is None or found.challenger.amendment:
        return None
    message = f"holdout AUC {tested.auc:.3f}; at least {gates.min_auc:g} is needed"
    # Where relations have changed, no card of the earlier months could pass.
    if found.retest and not ranks_well(tested, gates):
        tested = found.retest[1]
        message += f". {_RETESTED} AUC {tested.auc:.3f}"
    return ranks_well(tested, gates), message, {"auc": tested.auc, "limit": gates.min_auc}


@rule(GATES, "against_champion", "against the champion")
def against_champion(found: Evaluation) -> Result:
    """It loses no more AUC to the champion than `gates.max_auc_loss`, beyond noise. It also fails
    if the champion cannot score the new loans.
    What to do: Keep the champion, or undo the edit. If a column is gone for good, override."""
    gates, challenger = found.spec.gates, found.challenger
    if gates.max_auc_loss is None or found.challenger.amendment:
        return None
    if challenger.champion is None:
        return None, "there is no champion yet", {}
    if leaks := dropped_leaks(found):
        return None, f"the champion uses a likely leak: {leaks}", {}
    if challenger.champion_fault:
        return False, f"the champion cannot be scored: {challenger.champion_fault}", {}
    if challenger.kept and not (challenger.comparison and challenger.compared_as):
        return None, "it ranks every applicant as the champion does", {}
    if not (challenger.comparison and challenger.compared_as):
        return None, "too few outcomes are new to both cards", {}
    gain = challenger.comparison.gain(challenger.compared_as)
    p = p_of_loss(gain.auc + gates.max_auc_loss, gain.error)
    message = f"AUC {gain.auc:+.4f} on outcomes new to both (paired DeLong s.e. {gain.error:.4f})"
    message += f"; p = {p:.3f}" * (gain.auc < 0)
    return p >= gates.significance, message, {"auc_gain": gain.auc, "error": gain.error, "p": p}


@rule(GATES, "auc_gap", "train-to-holdout gap")
def auc_gap(found: Evaluation) -> Result:
    """Training AUC exceeds holdout AUC by no more than `gates.max_auc_gap`, beyond noise.
    What to do: Use fewer bins or characteristics, or look for a change in the holdout's months."""
    gates, train, tested = found.spec.gates, found.metrics.train, found.metrics.holdout
    if gates.max_auc_gap is None or found.challenger.amendment:
        return None
    if found.challenger.imported:
        return None, "nothing was fitted here", {}
    message = (
        f"training AUC {train.auc:.3f}, holdout {tested.auc:.3f} (s.e. "
        f"{hypot(train.auc_error, tested.auc_error):.3f}); "
        f"a gap of {gates.max_auc_gap:g} is allowed"
    )
    if found.retest and not generalises(train, tested, gates):
        train, tested = found.retest
        message += f". {_RETESTED} training AUC {train.auc:.3f}, out of fold {tested.auc:.3f}"
    figures = Figures(gap=train.auc - tested.auc, limit=gates.max_auc_gap)
    return generalises(train, tested, gates), message, figures


@rule(GATES, "calibration", "calibration")
def calibration(found: Evaluation) -> Result:
    """The holdout's bad rate is within `gates.max_pd_understatement` and `max_pd_overstatement` of
    its mean PD, beyond noise.
    What to do: Check the latest vintages, and any bad rate that the spec fixes."""
    gates, test, imported = found.spec.gates, found.calibration, found.challenger.imported
    under, over = gates.max_pd_understatement, gates.max_pd_overstatement
    if (under is None and over is None) or found.challenger.amendment:
        return None
    if imported and imported.details.scaling == "calibrated":
        return None, "the PD was calibrated on these loans", {}
    ratio, noise = test.bad_rate / test.mean_pd, np.exp(z_of(gates) * test.error)
    too_low = under is not None and ratio / noise > 1 + under
    too_high = over is not None and ratio * noise < 1 - over
    message = f"bad rate of {test.loans} {test.bad_rate:.2%}, predicted {test.mean_pd:.2%}"
    if too_low or too_high:
        message += f"; the PD is too {'low' if too_low else 'high'}"
    return not (too_low or too_high), message, {"bad_rate": test.bad_rate, "mean_pd": test.mean_pd}


@rule(GATES, "trends", "trends")
def trends(found: Evaluation) -> Result:
    """Every applicant's total, crosses included, follows each characteristic's trend.
    What to do: Correct the judgement or the stated trend of the characteristic that is named."""
    characteristics = found.card.characteristics
    if not found.spec.gates.points_follow_trends or found.challenger.amendment:
        return None
    if found.challenger.imported and all(each.trend == "none" for each in characteristics):
        return None, "the card states no trends", {}
    if against := ", ".join(broken_trends(characteristics)):
        return False, f"some scores run against the trend of {against}", {}
    return True, "scores follow every trend", {}


@rule(GATES, "decisions_flipped", "decisions flipped")
def decisions_flipped(found: Evaluation) -> Result:
    """At most `gates.max_flips` of recent decisions differ from the champion's, apart from those
    that a new PD level changes. A new cut-off in the spec fails only a limit that the spec sets.
    What to do: Read the swap set in the report. Override if the change is meant."""
    if (limit := found.spec.gates.max_flips) is None:
        return None
    if found.challenger.aggregation.champion is None:
        return None, "there are no champion's decisions to compare", {}
    if (share := flipped(found)) is None:
        return None, "neither card has a cut-off", {}
    message = f"{share:.1%} of recent decisions change"
    new_cutoff = found.challenger.amendment and not found.challenger.keeps_decisions
    if new_cutoff and "max_flips" not in found.spec.gates.model_fields_set:
        return None, f"{message} with the new cut-off", {"share": share}
    if moves_level(found):
        share = flipped(found, equal_rates=True) or 0
        message += f", and {share:.1%} apart from the new PD level"
    return share <= limit, f"{message}; the limit is {limit:.0%}", {"share": share, "limit": limit}


@rule(GATES, "approval_ratio", "approval-rate ratio")
def approval_ratio(found: Evaluation) -> Result:
    """Each protected group's approval rate is at least `fairness.min_approval_ratio` times that of
    its reference group.
    What to do: Read the report's section on fair lending, for the characteristics behind it."""
    if not (least := found.spec.fairness.min_approval_ratio) or found.challenger.keeps_decisions:
        return None
    ratios = [
        (group.ratio, f"{each.column} {group.label}", each.reference)
        for each in found.metrics.fairness
        for group in each.groups
        if group.ratio is not None and group.label != each.reference
    ]
    if not ratios:
        return None, "there are no two groups to compare", {}
    ratio, group, reference = min(ratios)
    message = (
        f"{group} is approved at {ratio:.3f} times the rate of {reference}, at a cut-off of "
        f"{found.card.scale.shown(found.metrics.strategy.working.score)}; at least {least:g} is "
        "needed"
    )
    return ratio >= least, message, {"ratio": ratio, "limit": least, "group": group}


def outcomes(found: Evaluation) -> Iterator[tuple[str, bool | None]]:
    """The code of each gate that is on, and whether it passed. A gate runs only when reached."""
    return ((gate.code, result[0]) for gate in GATES if (result := gate.run(found)))


def flipped(found: Evaluation, equal_rates: bool = False) -> float | None:
    """The share of decisions that differ from the champion's, or would if it accepted as many."""
    if (champion := found.challenger.aggregation.champion) is None:
        return None
    if not (cutoffs := [c.cutoff for c in (found.card, champion) if c.cutoff is not None]):
        return None
    if found.challenger.amendment:  # a card with no cut-off declines nobody
        cutoffs = [c.scale.lowest if c.cutoff is None else c.cutoff for c in (found.card, champion)]
    new, old = found.counts.decisions.scored(), found.counts.decisions.scored("champion")
    accepted = new.score >= cutoffs[0]
    theirs = old.cutoff_accepting(new.weight @ accepted) if equal_rates else cutoffs[-1]
    return float(np.average(accepted != (old.score >= theirs), weights=new.weight))


def moves_level(found: Evaluation) -> bool:
    """Whether the PD level moves with the vintages, as it must whatever that does at a cut-off."""
    challenger, least = found.challenger, np.log1p(found.spec.retraining.min_level_change)
    moves = not challenger.amendment and abs(np.log(challenger.level_ratio or 1)) >= least
    return challenger.change == "level" or bool(moves and challenger.level.basis == "recent")


def dropped_leaks(found: Evaluation) -> str:
    """The champion's likely leaks that the challenger does not read, as a list in words."""
    champion, card = found.challenger.champion, found.card
    read = {each.name for each in card.inputs} | set(card.columns)
    return ", ".join(name for name in (champion.leaks if champion else ()) if name not in read)
