"""The smallest change that pays: keep the champion, move its level, refit it, or rebuild."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, Self

import numpy as np
from scipy.special import ndtri

from scorecard.card.assignment import BinAssignment, assign_bins, assign_typed
from scorecard.card.card import Card
from scorecard.data.loans.months import month_name
from scorecard.errors import InputError
from scorecard.evaluation.calibration import Calibration, PdLevel
from scorecard.evaluation.champion import Champion
from scorecard.evaluation.comparison import FEWEST_BADS, ChampionComparison, Gain
from scorecard.retraining.adjust import shifted
from scorecard.retraining.development import ModelDevelopment, Rebuild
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
    kept: Champion | None = None
    """Where the card is made from the champion: what it takes over."""
    caution: str | None = None
    comparison: ChampionComparison | None = None
    level_ratio: float | None = None
    """The mean PD that the vintages ask for, over the champion's."""
    champion_fault: str | None = None

    @property
    def challenger(self) -> str | None:
        """Which of the duel's scores stand for the card. None if it ranks as the champion does."""
        return {"level": None, "cutoff": None, "refit": "refit"}.get(self.change, "rebuild")


def choose(
    development: ModelDevelopment,
    rebuild: Rebuild,
    incumbent: Champion | None,
    gates: GateSettings,
    approval_gap: float = 0,
) -> Choice:
    """`approval_gap` is how far the champion's approval rate now lies from the spec's target."""
    if incumbent is None:
        return Choice("first", "There is no champion yet.", rebuild.card)
    try:
        assigned = assign_bins(incumbent.card, development.sample.loans.frame, "the new data")
    except InputError as error:
        caution = "The champion cannot score the new data, so the two were not compared."
        return Choice("rebuild", "", rebuild.card, caution=caution, champion_fault=str(error))
    settings, comparison = development.settings, development.fight(incumbent, rebuild)
    evidence = _Evidence(
        comparison, float(-ndtri(gates.significance)), max(gates.max_auc_loss or 0, _HARMFUL_LOSS)
    )
    gap = _LevelGap.of(development, rebuild, incumbent.card, assigned)
    choice = partial(Choice, comparison=comparison, level_ratio=gap.ratio)

    if incumbent.changed or settings.every_card:
        asked = "retraining.every_card is on"
        if incumbent.changed:
            asked = f"The spec has changed in {', '.join(incumbent.changed)}"
        why = f"{asked}, so the card is rebuilt. {evidence.said('rebuild')}"
        return choice("rebuild", why, rebuild.card, caution=evidence.doubt)

    pays = {name: evidence.pays(name, settings.min_auc_gain) for name in ("refit", "rebuild")}
    # Stand-ins learn from half of what is new, which costs a rebuild more than a refit. So where
    # both pay, the rebuild has the benefit of the doubt.
    beyond = (
        comparison.gain("rebuild", over="refit")
        if comparison and pays["refit"]
        else Gain(auc=0, error=0)
    )
    if pays["refit"] and (not pays["rebuild"] or beyond.auc + beyond.error < settings.min_auc_gain):
        card = gap.matched(
            development, development.refit(incumbent.card, development.timeline.between(), assigned)
        )
        kept = replace(incumbent, holdout_model=development.refit_holdout_model(incumbent))
        why = f"{evidence.said('refit')} New bins show no more."
        return choice("refit", why, card, kept)
    if pays["rebuild"]:
        return choice("rebuild", evidence.said("rebuild"), rebuild.card)

    # A card with many more bads to learn from is likely better, before any duel can show it.
    bads, before = (
        development.sample.loans.weight @ development.sample.loans.bad,
        incumbent.fitted.bads,
    )
    forgets = development.recency.half_life or development.recency.first_month
    expected = 0 if forgets or incumbent.imported else _SHORTFALL * (1 / before - 1 / bads)
    outgrown = (
        min(expected, 2 * comparison.gain("rebuild").auc if comparison else 1)
        >= settings.min_auc_gain
    )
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
        return choice("level", why, gap.matched(development, incumbent.card), incumbent)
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
    elif comparison and evidence.too_weak:
        power = " The test has too little power to show a small gain."
    why = (
        f"{evidence.said('rebuild')}{power} The level asks for {gap.ratio:.2f} times its PD, which "
        f"is no clear or large move.{_of_an_import(incumbent, comparison)}"
    )
    return choice("none", why, rebuild.card)


def _of_an_import(incumbent: Champion, comparison: ChampionComparison | None) -> str:
    said = ""
    if incumbent.fitted.unknown and comparison and comparison.sample.earlier is None:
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

    comparison: ChampionComparison | None
    z: float
    harmful: float

    def pays(self, name: str, least: float) -> bool:
        gain = (
            self.comparison.gain(name)
            if self.comparison and name in self.comparison.tally.table
            else None
        )
        return bool(gain and gain.auc > self.z * gain.error and gain.auc >= least)

    @property
    def too_weak(self) -> bool:
        return not self.comparison or self.z * self.comparison.gain("rebuild").error > self.harmful

    @property
    def doubt(self) -> str | None:
        """Why the rebuilt card cannot be taken as no worse than the champion."""
        if self.comparison is None:
            return "No fair test against the champion was possible, so it has too little power."
        gain = self.comparison.gain("rebuild")
        if (loss := self.z * gain.error - gain.auc) <= self.harmful:
            return None
        cause = (
            "The test against the champion has too little power"
            if self.too_weak
            else "It may rank worse than the champion"
        )
        return (
            f"{cause}: on {self.comparison.sample.bads:,} bads, a loss of {loss:.3f} in AUC "
            "cannot be ruled out."
        )

    def said(self, name: str) -> str:
        if self.comparison is None:
            return (
                f"Under {FEWEST_BADS} bads are new to both cards, which is too few to compare them."
            )
        gain = self.comparison.gain(name)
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
    champion: Calibration
    rebuilt: Calibration
    inferred: bool

    @classmethod
    def of(
        cls,
        development: ModelDevelopment,
        rebuild: Rebuild,
        champion: Card,
        assigned: BinAssignment,
    ) -> Self:
        own = assign_typed(rebuild.card, development.sample.loans.frame, {})
        old, new = (
            Calibration.of(*each, development.timeline)
            for each in ((champion, assigned), (rebuild.card, own))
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

    def matched(self, development: ModelDevelopment, card: Card) -> Card:
        """The card at the rebuilt one's level."""
        own = Calibration.of(
            card, assign_bins(card, development.sample.loans.frame), development.timeline
        )
        return shifted(card, own.shift_to(self.target, own.within(self.level)), {})
