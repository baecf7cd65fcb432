"""The gates: what a challenger must show before a person is asked to approve it."""

from dataclasses import dataclass
from math import hypot
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from scorecard.card.card import Card
from scorecard.card.totals import broken_trends
from scorecard.evaluation.measures import Performance, Scored, auc_difference, p_of_loss
from scorecard.spec.gates import GateSettings
from scorecard.store.records import AGAINST_CHAMPION, FLIPS, Gate


@dataclass(frozen=True)
class Contest:
    """The challenger and the champion on the same loans."""

    champion_scored: Scored
    challenger_scored: Scored


@dataclass(frozen=True)
class Findings:
    """What the gates judge."""

    train: Performance
    holdout: Performance
    """The recipe, on the rows that its test card was fitted on and on the others."""
    calibration: "LevelCheck"
    comparison: Contest | Gate
    """On outcomes new to both cards, or else the gate's verdict on why there was none."""
    decisions: Contest | None = None
    """Both cards as published, on recent loans."""
    champion_cutoff: int | None = None
    new_level: bool = False
    """Whether the PD level moves with the vintages, as it must whatever that does at a cut-off."""
    second_look: tuple[Performance, Performance] | None = None
    """Like `train` and `holdout`, for cards that also knew the holdout's months."""


class LevelCheck(NamedTuple):
    """The bad rate of some loans beside their mean PD."""

    loans: str
    bad_rate: float
    mean_pd: float
    error: float
    """Of the log of their ratio."""


def run_gates(card: Card, found: Findings, settings: GateSettings) -> list[Gate]:
    """Every gate that is on."""
    minimum, gap = ranking_gates(found.train, found.holdout, settings)
    if found.second_look:
        # Where relations have changed, no card of the earlier months could pass.
        again = ranking_gates(*found.second_look, settings)
        minimum, gap = map(_looked_at_again, (minimum, gap), again)
    gates = [
        minimum,
        _against_champion(found.comparison, settings),
        gap,
        _calibration(found.calibration, settings),
        _trends(card, settings),
        _flips(card, found, settings),
    ]
    return [gate for gate in gates if gate]


def ranking_gates(
    train: Performance, holdout: Performance, settings: GateSettings
) -> tuple[Gate | None, Gate | None]:
    return _minimum_auc(holdout, settings), _gap(train, holdout, settings)


def _looked_at_again(first: Gate | None, again: Gate | None) -> Gate | None:
    if not first or not again or first.passed:
        return first
    detail = (
        f"{first.detail}. Having learnt the latest months too: {again.detail.partition(';')[0]}"
    )
    return Gate(name=first.name, passed=again.passed, detail=detail)


def _minimum_auc(holdout: Performance, settings: GateSettings) -> Gate | None:
    if settings.min_auc is None:
        return None
    detail = f"holdout AUC {holdout.auc:.3f}; at least {settings.min_auc:g} is needed"
    return Gate(name="minimum AUC", passed=holdout.auc >= settings.min_auc, detail=detail)


def _against_champion(contest: Contest | Gate, settings: GateSettings) -> Gate | None:
    if settings.max_auc_loss is None:
        return None
    if isinstance(contest, Gate):
        return contest
    change, error = auc_difference(contest.challenger_scored, contest.champion_scored)
    p = p_of_loss(change + settings.max_auc_loss, error)
    detail = f"AUC {change:+.4f} on outcomes new to both (paired DeLong s.e. {error:.4f})"
    if change < 0:
        detail += f"; p = {p:.3f}"
    return Gate(name=AGAINST_CHAMPION, passed=p >= settings.significance, detail=detail)


def _gap(train: Performance, holdout: Performance, settings: GateSettings) -> Gate | None:
    if settings.max_auc_gap is None:
        return None
    gap, error = train.auc - holdout.auc, hypot(train.auc_error, holdout.auc_error)
    passed = p_of_loss(settings.max_auc_gap - gap, error) >= settings.significance
    detail = (
        f"training AUC {train.auc:.3f}, holdout {holdout.auc:.3f} (s.e. {error:.3f}); "
        f"a gap of {settings.max_auc_gap:g} is allowed"
    )
    return Gate(name="train-to-holdout gap", passed=passed, detail=detail)


def _calibration(check: LevelCheck, settings: GateSettings) -> Gate | None:
    under, over = settings.max_pd_understatement, settings.max_pd_overstatement
    if under is None and over is None:
        return None
    ratio, reach = (
        check.bad_rate / check.mean_pd,
        np.exp(-ndtri(settings.significance) * check.error),
    )
    too_low = under is not None and ratio / reach > 1 + under
    too_high = over is not None and ratio * reach < 1 - over
    detail = f"bad rate of {check.loans} {check.bad_rate:.2%}, predicted {check.mean_pd:.2%}"
    if too_low or too_high:
        detail += f"; the PD is too {'low' if too_low else 'high'}"
    return Gate(name="calibration", passed=not (too_low or too_high), detail=detail)


def _trends(card: Card, settings: GateSettings) -> Gate | None:
    if not settings.points_follow_trends:
        return None
    against = ", ".join(broken_trends(card.characteristics))
    detail = (
        f"some scores run against the trend of {against}"
        if against
        else "scores follow every trend"
    )
    return Gate(name="trends", passed=not against, detail=detail)


def _flips(card: Card, found: Findings, settings: GateSettings) -> Gate | None:
    name, contest = FLIPS, found.decisions
    if settings.max_flips is None:
        return None
    if contest is None:
        return Gate(name=name, passed=None, detail="there are no champion's decisions to compare")
    if (share := flipped(card, found)) is None:
        return Gate(name=name, passed=None, detail="neither card has a cut-off")
    detail = f"{share:.1%} of recent decisions change"
    if found.new_level:
        share = flipped(card, found, equal_rates=True) or 0
        detail += f", and {share:.1%} apart from the new PD level"
    detail += f"; {settings.max_flips:.0%} may"
    return Gate(name=name, passed=share <= settings.max_flips, detail=detail)


def flipped(card: Card, found: Findings, equal_rates: bool = False) -> float | None:
    """The share of decisions that differ from the champion's, or would if it accepted as many."""
    cutoffs = [each for each in (card.cutoff, found.champion_cutoff) if each is not None]
    if not cutoffs or found.decisions is None:
        return None
    new, old = found.decisions.challenger_scored, found.decisions.champion_scored
    accepted = new.score >= cutoffs[0]
    theirs = old.cutoff_accepting(new.weight @ accepted) if equal_rates else cutoffs[-1]
    return float(np.average(accepted != (old.score >= theirs), weights=new.weight))
