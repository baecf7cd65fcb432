"""Choosing the smallest change that is worth making: none, the cut-off, the PD level, a refit of
the champion's points, or a rebuild. An amendment in the spec goes before any of them."""

from dataclasses import replace
from functools import partial

import numpy as np

from scorecard.card.assignment import assign_bins
from scorecard.card.card import Card
from scorecard.data.loans.months import month_name
from scorecard.errors import InputError
from scorecard.evaluation.amendment import Amendment
from scorecard.evaluation.calibration import Calibration
from scorecard.evaluation.challenger import Challenger
from scorecard.evaluation.champion import Champion
from scorecard.evaluation.comparison import FEWEST_BADS, ChampionComparison, z_of
from scorecard.evaluation.population import Population, approval_rate
from scorecard.retraining.adjust import rescaled, shifted
from scorecard.retraining.development import ModelDevelopment
from scorecard.retraining.judgement_costs import judgement_costs

_SHORTFALL = 8  # over the bads fitted on: roughly the AUC that a card lacks for want of more
_APPROVAL_DRIFT = 0.03
_LATEST_VINTAGES = 6
_WAITING = {
    "level": "A new PD level is also due, and waits",
    "refit": "A refit of the points would also gain, and waits",
    "rebuild": "A rebuild is also due, and waits",
}


def choose(
    development: ModelDevelopment, rebuilt: Challenger, applicants: Population | None
) -> Challenger:
    """The month's challenger. `applicants` are the spec's applications on the champion's bins."""
    chosen = rebuilt
    if rebuilt.champion:
        chosen = _smallest_change(development, rebuilt, rebuilt.champion, applicants)
    out_of_time = development.sample.rule.first_month is not None
    chosen = replace(
        chosen,
        holdout_model=rescaled(rebuilt.holdout_model, chosen.card),
        judgement_costs=judgement_costs(development, rebuilt),
        retest=partial(development.retest, rebuilt, chosen.comparison) if out_of_time else None,
    )
    champion = chosen.champion
    if champion and champion.amendment and not (champion.changed or chosen.champion_fault):
        return _amended(chosen, champion, champion.amendment)
    return chosen


def _amended(chosen: Challenger, champion: Champion, amendment: Amendment) -> Challenger:
    """The amendment alone, so that approving it moves no score. What was `chosen` has to wait."""
    why = f"The spec changes only {amendment}, so every score stays as it is."
    if amendment.others:
        why = (
            f"The spec changes {amendment}, and every score stays as it is. It also changes "
            f"{', '.join(amendment.others)}: approve only if that is meant too."
        )
    if waiting := _WAITING.get(chosen.change):
        why += f" {waiting} for the next retrain after this is approved."
    sample, holdout_model = chosen.sample, chosen.holdout_model
    unseen = champion.fitted.held_out.among(sample.loans.frame, chosen.spec.data)
    if unseen[sample.held_out].all() and champion.has_holdout_model_for(sample.loans.frame):
        holdout_model = champion.holdout_model
    return replace(
        chosen,
        change=amendment.parts[0],
        why=why,
        card=amendment.card,
        holdout_model=rescaled(holdout_model, amendment.card),
        kept=champion,
        amendment=amendment,
        retest=None,
    )


def _smallest_change(
    development: ModelDevelopment,
    rebuilt: Challenger,
    champion: Champion,
    applicants: Population | None,
) -> Challenger:
    spec, loans, timeline = rebuilt.spec, rebuilt.sample.loans, rebuilt.sample.timeline
    try:
        assigned = assign_bins(champion.card, loans.frame, "the new data")
    except InputError as error:
        return replace(rebuilt, change="rebuild", why="", champion_fault=str(error))
    comparison = development.compare(champion, assigned, rebuilt)
    least, z, level = spec.retraining.min_auc_gain, z_of(spec.gates), rebuilt.level
    old = Calibration.of(champion.card, assigned, timeline)
    new = Calibration.of(rebuilt.card, development.assigned(rebuilt.card), timeline)
    target = new.mean_pd(new.within(level))
    ratio, ranks = target / old.mean_pd(old.within(level)), _ranking(comparison, "rebuild", z)
    rebuild = partial(replace, rebuilt, change="rebuild", comparison=comparison, level_ratio=ratio)
    keeping = partial(rebuild, card=champion.card, kept=champion)

    def at_target(card: Card) -> Card:
        own = Calibration.of(card, assign_bins(card, loans.frame), timeline)
        return shifted(card, own.shift_to(target, own.within(level)), {})

    if champion.changed or spec.retraining.every_card:
        asked = "retraining.every_card is on"
        if champion.changed:
            asked = f"The spec has changed in {', '.join(champion.changed)}"
        return rebuild(why=f"{asked}, so the card is rebuilt. {ranks}")
    rebuild_gains = _gains(comparison, "rebuild", z, least)
    if comparison and _gains(comparison, "refit", z, least):
        # Each fold learns from half of what is new, which costs a rebuild more than a refit. So
        # where both gain, the rebuild has the benefit of the doubt.
        beyond = comparison.gain("rebuild", over="refit")
        if not rebuild_gains or beyond.auc + beyond.error < least:
            return keeping(
                change="refit",
                why=f"{_ranking(comparison, 'refit', z)} New bins would add nothing clear.",
                card=at_target(development.refit(champion.card, timeline.between(), assigned)),
                kept=replace(champion, holdout_model=development.refit_holdout_model(champion)),
            )
    if rebuild_gains:
        return rebuild(why=ranks)
    # A card with many more bads to learn from is likely better, before any test can show it.
    bads, before = loans.weight @ loans.bad, champion.fitted.bads
    forgets = rebuilt.recency.half_life or rebuilt.recency.first_month
    expected = 0 if forgets or champion.imported else _SHORTFALL * (1 / before - 1 / bads)
    outgrown = min(expected, 2 * comparison.gain("rebuild").auc if comparison else 1) >= least
    grown = f"There are {bads:,.0f} bads to learn from, where the champion had {before:,.0f}. "
    if outgrown and comparison and not comparison.possible_loss(spec.gates):
        return rebuild(why=grown + ranks)
    if _level_should_move(rebuilt, old, new, ratio):
        why = f"The PD should be {ratio:.2f} times the champion's, so all scores move equally."
        if level.basis == "recent" and level.step_month is not None:
            step = f"go bad {level.step:.2f} times as often as earlier ones"
            why = f"Loans from {month_name(level.step_month)} on {step}. {why}"
        return keeping(change="level", why=why, card=at_target(champion.card))
    rate = approval_rate(champion.card, applicants.scores) if applicants else None
    wanted = spec.cutoff.approval_rate if spec.cutoff.chosen == "approval_rate" else None
    if rate is not None and wanted and abs(rate - wanted) >= _APPROVAL_DRIFT:
        off = f"{(rate - wanted) * 100:+.0f} points off the target"
        why = f"The champion's approval rate is {off}, so only its cut-off moves."
        return keeping(change="cutoff", why=why)
    if outgrown and bads >= 2 * before:
        return rebuild(why=grown + ranks)
    if _gains(comparison, "rebuild", z, 0):
        ranks += " That is under retraining.min_auc_gain."
    elif comparison and comparison.lacks_power(spec.gates) and not comparison.loses(spec.gates):
        ranks += " The test has too little power to show a small gain."
    stays = f"The PD level is {ratio:.2f} times the champion's, which needs no recalibration."
    return rebuild(change="none", why=f"{ranks} {stays}{_of_an_import(champion, comparison)}")


def _gains(comparison: ChampionComparison | None, name: str, z: float, least: float) -> bool:
    """Whether that card beats the champion by at least `least` in AUC, and beyond noise."""
    if not comparison or name not in comparison.tally.table:
        return False
    gain = comparison.gain(name)
    return gain.auc > z * gain.error and gain.auc >= least


def _ranking(comparison: ChampionComparison | None, name: str, z: float) -> str:
    """A sentence on how that card ranks beside the champion."""
    if comparison is None:
        return f"Under {FEWEST_BADS} bads are new to both cards, which is too few to compare them."
    gain, how = comparison.gain(name), "no better or worse than"
    if abs(gain.auc) > z * gain.error:
        how = "better than" if gain.auc > 0 else "worse than"
    subject = "The rebuilt card" if name == "rebuild" else "With its points refitted, it"
    return f"{subject} ranks {how} the champion (AUC {gain.auc:+z.4f}, s.e. {gain.error:.4f})."


def _level_should_move(
    rebuilt: Challenger, old: Calibration, new: Calibration, ratio: float
) -> bool:
    """Whether the champion's PD level is materially and clearly off the rebuilt card's."""
    level, move, spec = rebuilt.level, abs(np.log(ratio)), rebuilt.spec
    if move < np.log1p(spec.retraining.min_level_change) or (level.looks_immature and ratio < 1):
        return False
    if level.basis in ("long run", "portfolio"):
        return True
    # A step has been shown already, and its size is better known than when it was first seen.
    if move < level.error * (1 if level.basis == "recent" else z_of(spec.gates)):
        return False
    # Evidence for a step can waver. The level goes back only if the latest loans agree.
    before, after = (
        abs(each.bads().latest(_LATEST_VINTAGES).departure(level.scatter).log_ratio)
        for each in (old, new)
    )
    return rebuilt.inference is not None or level.basis == "recent" or after < before


def _of_an_import(champion: Champion, comparison: ChampionComparison | None) -> str:
    said = ""
    if champion.fitted.unknown and comparison and comparison.sample.earlier is None:
        said += " The champion may have been fitted on these loans, which would flatter it."
    if champion.ignored:
        said += (
            f" The spec has changed in {', '.join(champion.ignored)}, but an imported card stays "
            "until it is beaten, or retraining.every_card is on."
        )
    return said
