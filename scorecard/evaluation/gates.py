"""The gates: what a challenger must show before a person is asked to approve it."""

from dataclasses import dataclass
from math import hypot

import numpy as np

from scorecard.card.card import Card
from scorecard.evaluation.metrics import Performance, Scored, auc_difference, jeffreys, p_of_loss
from scorecard.registry.records import Gate
from scorecard.spec.gates import GateSettings


@dataclass(frozen=True)
class Contest:
    """The challenger and the champion on the same holdout rows."""

    champion: Card
    champion_scored: Scored
    challenger_scored: Scored


def run_gates(
    card: Card,
    train: Performance,
    holdout: Performance,
    expected_bad_rate: float,
    contest: Contest | str | None,
    settings: GateSettings,
) -> list[Gate]:
    """Every gate that is on. `contest` as text says why the champion could not be scored."""
    gates = [
        _minimum_auc(holdout, settings),
        _against_champion(contest, settings),
        _gap(train, holdout, settings),
        _calibration(holdout, expected_bad_rate, settings),
        _trends(card, settings),
        _flips(card, contest, settings),
    ]
    return [gate for gate in gates if gate]


def _minimum_auc(holdout: Performance, settings: GateSettings) -> Gate | None:
    if settings.min_auc is None:
        return None
    detail = f"holdout AUC {holdout.auc:.3f}; at least {settings.min_auc:g} is needed"
    return Gate(name="minimum AUC", passed=holdout.auc >= settings.min_auc, detail=detail)


def _against_champion(contest: Contest | str | None, settings: GateSettings) -> Gate | None:
    name = "against the champion"
    if settings.max_auc_loss is None:
        return None
    if contest is None:
        return Gate(name=name, passed=None, detail="there is no champion yet")
    if isinstance(contest, str):
        return Gate(name=name, passed=False, detail=f"the champion cannot be scored: {contest}")
    change, error = auc_difference(contest.challenger_scored, contest.champion_scored)
    p = p_of_loss(change + settings.max_auc_loss, error)
    detail = f"AUC {change:+.4f} on the same rows (paired DeLong s.e. {error:.4f})"
    if change < 0:
        detail += f"; p = {p:.3f}"
    return Gate(name=name, passed=p >= settings.significance, detail=detail)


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


def _calibration(holdout: Performance, expected: float, settings: GateSettings) -> Gate | None:
    under, over = settings.max_pd_understatement, settings.max_pd_overstatement
    if under is None and over is None:
        return None
    counts = holdout.loans, holdout.loans * holdout.bad_rate
    too_low = (
        under is not None and jeffreys(expected * (1 + under), *counts) < settings.significance
    )
    too_high = (
        over is not None and 1 - jeffreys(expected * (1 - over), *counts) < settings.significance
    )
    detail = f"holdout bad rate {holdout.bad_rate:.2%}, predicted {expected:.2%}"
    if too_low or too_high:
        detail += f"; the PD is too {'low' if too_low else 'high'} (Jeffreys)"
    return Gate(name="calibration", passed=not (too_low or too_high), detail=detail)


def _trends(card: Card, settings: GateSettings) -> Gate | None:
    if not settings.points_follow_trends:
        return None
    against = ", ".join(each.name for each in card.characteristics if not each.follows_trend())
    detail = (
        f"points run against the trend of {against}" if against else "points follow every trend"
    )
    return Gate(name="trends", passed=not against, detail=detail)


def _flips(card: Card, contest: Contest | str | None, settings: GateSettings) -> Gate | None:
    name = "decisions flipped"
    if settings.max_flips is None:
        return None
    if not isinstance(contest, Contest):
        return Gate(name=name, passed=None, detail="there are no champion's decisions to compare")
    cutoffs = [each.cutoff for each in (card, contest.champion) if each.cutoff is not None]
    if not cutoffs:
        return Gate(name=name, passed=None, detail="neither card has a cut-off")
    new, old = contest.challenger_scored, contest.champion_scored
    flips = (new.score >= cutoffs[0]) != (old.score >= cutoffs[-1])
    share = float(np.average(flips, weights=new.weight))
    detail = f"{share:.1%} of holdout decisions change; {settings.max_flips:.0%} may"
    return Gate(name=name, passed=share <= settings.max_flips, detail=detail)
