"""The smallest change that pays: keep the champion, move its level, refit it, or rebuild."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, Self

import numpy as np
from scipy.special import ndtri

from scorecard.card.card import Card
from scorecard.card.placement import Placement, place, place_typed
from scorecard.errors import InputError
from scorecard.learning.adjust import shifted
from scorecard.learning.duel import FEWEST_BADS, Duel, Gain
from scorecard.learning.level import Levelling, PdLevel
from scorecard.learning.record import Incumbent
from scorecard.learning.study import Rebuild, Study
from scorecard.loans.months import month_name
from scorecard.spec.gates import GateSettings

Change = Literal["first", "none", "cutoff", "level", "refit", "rebuild", "import"]

_HARMFUL_LOSS = 0.01  # of AUC. A duel that cannot rule this out has too little power.
_SHORTFALL = 8  # over the bads fitted on: roughly the AUC that a card lacks for want of more
_APPROVAL_DRIFT = 0.03
_LATEST_VINTAGES = 6


@dataclass(frozen=True, eq=False, repr=False)
class Choice:
    change: Change
    why: str
    card: Card
    """With no change it is the rebuilt one, which a person may still approve."""
    kept: Incumbent | None = None
    """Where the card is made from the champion: what it takes over."""
    caution: str | None = None
    duel: Duel | None = None
    level_ratio: float | None = None
    """The mean PD that the vintages ask for, over the champion's."""
    champion_fault: str | None = None

    @property
    def challenger(self) -> str | None:
        """Which of the duel's scores stand for the card. None if it ranks as the champion does."""
        return {"level": None, "cutoff": None, "refit": "refit"}.get(self.change, "rebuild")


def choose(
    study: Study,
    rebuild: Rebuild,
    incumbent: Incumbent | None,
    gates: GateSettings,
    approval_gap: float = 0,
) -> Choice:
    """`approval_gap` is how far the champion's approval rate now lies from the spec's target."""
    if incumbent is None:
        return Choice("first", "There is no champion yet.", rebuild.card)
    try:
        placed = place(incumbent.card, study.sides.loans.frame, "the new data")
    except InputError as error:
        caution = "The champion cannot score the new data, so the two were not compared."
        return Choice("rebuild", "", rebuild.card, caution=caution, champion_fault=str(error))
    settings, duel = study.settings, study.fight(incumbent, rebuild)
    evidence = _Evidence(
        duel, float(-ndtri(gates.significance)), max(gates.max_auc_loss or 0, _HARMFUL_LOSS)
    )
    gap = _LevelGap.of(study, rebuild, incumbent.card, placed)
    choice = partial(Choice, duel=duel, level_ratio=gap.ratio)

    if incumbent.changed or settings.every_card:
        asked = "retraining.every_card is on"
        if incumbent.changed:
            asked = f"The spec has changed in {', '.join(incumbent.changed)}"
        why = f"{asked}, so the card is rebuilt. {evidence.said('rebuild')}"
        return choice("rebuild", why, rebuild.card, caution=evidence.doubt)

    pays = {name: evidence.pays(name, settings.min_auc_gain) for name in ("refit", "rebuild")}
    # Stand-ins learn from half of what is new, which costs a rebuild more than a refit. So where
    # both pay, the rebuild has the benefit of the doubt.
    beyond = duel.gain("rebuild", over="refit") if duel and pays["refit"] else Gain(auc=0, error=0)
    if pays["refit"] and (not pays["rebuild"] or beyond.auc + beyond.error < settings.min_auc_gain):
        card = gap.matched(study, study.refit(incumbent.card, study.timeline.between(), placed))
        kept = replace(incumbent, test_card=study.refit_test_card(incumbent))
        why = f"{evidence.said('refit')} New bins show no more."
        return choice("refit", why, card, kept)
    if pays["rebuild"]:
        return choice("rebuild", evidence.said("rebuild"), rebuild.card)

    # A card with many more bads to learn from is likely better, before any duel can show it.
    bads, before = study.sides.loans.weight @ study.sides.loans.bad, incumbent.fitted.bads
    forgets = study.memory.half_life or study.memory.first_month
    expected = 0 if forgets or incumbent.imported else _SHORTFALL * (1 / before - 1 / bads)
    outgrown = min(expected, 2 * duel.gain("rebuild").auc if duel else 1) >= settings.min_auc_gain
    grown = (
        f"There are {bads:,.0f} bads to learn from, where the champion had "
        f"{before:,.0f}. {evidence.said('rebuild')}"
    )
    if outgrown and not evidence.doubt:
        return choice("rebuild", grown, rebuild.card)
    if gap.pays(settings.min_level_change, evidence.z):
        why = (
            f"{_step(rebuild.level)}The PD should be {gap.ratio:.2f} times the champion's, so "
            "every score moves alike."
        )
        return choice("level", why, gap.matched(study, incumbent.card), incumbent)
    if incumbent.cutoff_changed:
        why = "The spec chooses another cut-off, so only that moves."
        return choice("cutoff", why, incumbent.card, incumbent)
    if abs(approval_gap) >= _APPROVAL_DRIFT:
        why = (
            f"The champion's approval rate is {approval_gap * 100:+.0f} points off the target, so "
            "only its cut-off moves."
        )
        return choice("cutoff", why, incumbent.card, incumbent)
    if outgrown and bads >= 2 * before:
        return choice("rebuild", grown, rebuild.card, caution=evidence.doubt)
    power = ""
    if evidence.pays("rebuild", 0):
        power = " That is under retraining.min_auc_gain."
    elif duel and evidence.too_weak:
        power = " The test has too little power to show a small gain."
    why = (
        f"{evidence.said('rebuild')}{power} The level asks for {gap.ratio:.2f} times its PD, which "
        f"is no clear or large move.{_of_an_import(incumbent, duel)}"
    )
    return choice("none", why, rebuild.card)


def _of_an_import(incumbent: Incumbent, duel: Duel | None) -> str:
    said = ""
    if incumbent.fitted.unknown and duel and duel.ground.earlier is None:
        said += " The champion may have been fitted on these loans, which would flatter it."
    if incumbent.unheeded:
        said += (
            f" The spec has changed in {', '.join(incumbent.unheeded)}, but an imported card stays "
            "until it is beaten, or retraining.every_card is on."
        )
    return said


def _step(level: PdLevel) -> str:
    if level.basis != "recent" or level.step_month is None:
        return ""
    return (
        f"Loans from {month_name(level.step_month)} on go bad {level.step:.2f} times as often as "
        "earlier ones. "
    )


@dataclass(frozen=True)
class _Evidence:
    """What a duel shows, if there was one."""

    duel: Duel | None
    z: float
    harmful: float

    def pays(self, name: str, least: float) -> bool:
        gain = self.duel.gain(name) if self.duel and name in self.duel.tally.table else None
        return bool(gain and gain.auc > self.z * gain.error and gain.auc >= least)

    @property
    def too_weak(self) -> bool:
        return not self.duel or self.z * self.duel.gain("rebuild").error > self.harmful

    @property
    def doubt(self) -> str | None:
        """Why the rebuilt card cannot be taken as no worse than the champion."""
        if self.duel is None:
            return "No fair test against the champion was possible, so it has too little power."
        gain = self.duel.gain("rebuild")
        if (loss := self.z * gain.error - gain.auc) <= self.harmful:
            return None
        cause = (
            "The test against the champion has too little power"
            if self.too_weak
            else "It may rank worse than the champion"
        )
        return (
            f"{cause}: on {self.duel.ground.bads:,} bads, a loss of {loss:.3f} in AUC cannot be "
            "ruled out."
        )

    def said(self, name: str) -> str:
        if self.duel is None:
            return (
                f"Under {FEWEST_BADS} bads are new to both cards, which is too few to compare them."
            )
        gain = self.duel.gain(name)
        subject = (
            "The rebuilt card ranks" if name == "rebuild" else "With its points refitted, it ranks"
        )
        how = "no better or worse than"
        if abs(gain.auc) > self.z * gain.error:
            how = "better than" if gain.auc > 0 else "worse than"
        return f"{subject} {how} the champion (AUC {gain.auc:+z.4f}, s.e. {gain.error:.4f})."


@dataclass(frozen=True)
class _LevelGap:
    """The champion's level beside the rebuilt card's, on the vintages that set it."""

    level: PdLevel
    champion: Levelling
    rebuilt: Levelling
    inferred: bool

    @classmethod
    def of(cls, study: Study, rebuild: Rebuild, champion: Card, placed: Placement) -> Self:
        own = place_typed(rebuild.card, study.sides.loans.frame, {})
        old, new = (
            Levelling.of(*each, study.timeline)
            for each in ((champion, placed), (rebuild.card, own))
        )
        return cls(rebuild.level, old, new, rebuild.inference is not None)

    @property
    def target(self) -> float:
        return self.rebuilt.mean_pd(self.rebuilt.within(self.level))

    @property
    def ratio(self) -> float:
        return self.target / self.champion.mean_pd(self.champion.within(self.level))

    def pays(self, least: float, z: float) -> bool:
        level, move = self.level, abs(np.log(self.ratio))
        if move < np.log1p(least) or (level.looks_immature and self.ratio < 1):
            return False
        if level.basis in ("long run", "portfolio"):
            return True
        # A step has been shown already, and its size is better known than when it was first seen.
        if move < level.error * (1 if level.basis == "recent" else z):
            return False
        # Evidence for a step can waver. The level goes back only if the latest loans agree.
        old, new = (
            abs(each.bads().latest(_LATEST_VINTAGES).departure(level.scatter).log_ratio)
            for each in (self.champion, self.rebuilt)
        )
        return self.inferred or level.basis == "recent" or new < old

    def matched(self, study: Study, card: Card) -> Card:
        """The card at the rebuilt one's level."""
        own = Levelling.of(card, place(card, study.sides.loans.frame), study.timeline)
        return shifted(card, own.shift_to(self.target, own.within(self.level)), {})
