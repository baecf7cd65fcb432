"""Binning each column on its own."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from scorecard.card.axis import Axis
from scorecard.errors import InputError
from scorecard.fitting.binning import woe
from scorecard.fitting.binning.bins import Bins, padded
from scorecard.fitting.binning.coarse import best, by_period, choices, meets_floors, merge_flips
from scorecard.fitting.binning.fine import Fine
from scorecard.fitting.binning.objective import InformationValue
from scorecard.fitting.binning.settings import BinningSettings
from scorecard.schema import did_you_mean

_OPTIMAL_ONLY = ("trend", "min_gap", "max_p")
_NOT_BY_HAND = ("method", "max_bins", "min_gap", "max_p")


@dataclass(frozen=True, eq=False)
class OneWay:
    """A column's best bins, and the best of every other size, for a card that is short of rows."""

    bins: Bins
    options: list[Bins]
    can_split: bool
    """Whether the rules allow more than one row of points, whatever the evidence."""
    unstable: int
    """How many cuts were merged for flipping between vintages."""

    @property
    def name(self) -> str:
        return self.bins.name

    @property
    def fine(self) -> Fine:
        return self.bins.fine

    @property
    def iv(self) -> float:
        sums = self.bins.objective.sums
        goods, bads = sums / sums.sum(1, keepdims=True)
        return max(float((goods - bads) @ padded(self.bins.values)[self.bins.bin_of_class]), 0.0)

    @property
    def auc(self) -> float:
        return woe.auc(self.bins.objective.sums, padded(self.bins.values)[self.bins.bin_of_class])


def bin_one_way(
    fine: Fine,
    y: np.ndarray,
    weight: np.ndarray | None,
    period: np.ndarray | None = None,
    champion: Axis | None = None,
) -> OneWay:
    options = choices(fine, InformationValue.of(fine), champion)
    bins, can_split = best(options), any(each.splits for each in options)
    if period is None:
        return OneWay(bins, options, can_split, 0)
    rows = by_period(fine.codes, fine.axis.size, period, weight)
    bads = by_period(fine.codes, fine.axis.size, period, y if weight is None else y * weight)
    rate = bads.sum(1, keepdims=True) / np.maximum(rows.sum(1, keepdims=True), 1e-9)
    evidence = fine.pooled(rows * rate - bads), fine.pooled(rows * rate * (1 - rate))
    stable = merge_flips(bins, *evidence)
    smaller = [merge_flips(each, *evidence) for each in options if each.ranges < stable.ranges]
    return OneWay(stable, [*smaller, stable], can_split, bins.ranges - stable.ranges)


def unmet_constraints(column: OneWay, points: np.ndarray | None = None) -> list[str]:
    """Notes for the user on the rules that this column's bins could not meet.

    `points` are those of its ranges on a card: given the other columns, they may keep the trend.
    """
    fine, bins, name = column.fine, column.bins, repr(column.name)
    notes = unused_rules(fine)
    if fine.fixed:
        if not meets_floors(fine, bins.counts[:, : bins.ranges]).all():
            notes.append(f"{name}: a bin set by hand is under min_share, min_bads or min_goods.")
        used = np.count_nonzero(fine.counts[:, : fine.axis.ordinary].any(0))
        if fine.own.cuts and used < fine.axis.ordinary:
            notes.append(f"{name}: a range set by hand has no loans, and scores as its neighbour.")
        shared = points is None or not np.diff(points).all()
        if fine.stated_trend and bins.ranges < used and shared:
            notes.append(f"{name}: ranges set by hand share their points, to keep the trend.")
    elif fine.axis.ordinary > 1 and bins.ranges < 2 and (rule := _binding_rule(column)):
        notes.append(f"{name} has one range or group, because no cut meets {rule}.")
    return notes


def _binding_rule(column: OneWay) -> str | None:
    """The rule that forbids every cut; None if there are cuts, and only the evidence is weak."""
    fine, rules, objective = column.fine, column.fine.rules, column.bins.objective
    if column.unstable or any(each.ranges > 1 for each in choices(fine, objective)):
        return None
    counts = fine.pooled(fine.counts)[:, : fine.axis.ordinary]
    if fine.axis.type == "category":
        counts = counts[:, np.argsort(objective.order[: fine.axis.ordinary], kind="stable")]
    left = counts.cumsum(1)[:, :-1]
    sides = np.array([left, counts.sum(1, keepdims=True) - left])
    floors = {
        f"min_share {rules.min_share:g}": sides.sum(1) >= rules.min_share * fine.counts.sum(),
        f"min_bads {rules.min_bads:g}": sides[:, 1] >= rules.min_bads,
        f"min_goods {rules.min_goods:g}": sides[:, 0] >= rules.min_goods,
    }
    if failed := [rule for rule, met in floors.items() if not met.all(0).any()]:
        return " or ".join(failed)
    if not np.all([*floors.values()], axis=(0, 1)).any():
        return ", ".join(floors) + " together"
    shape = {"trend": rules.trend in ("ascending", "descending"), "min_gap": rules.min_gap}
    used = [key for key, on in (shape | {"max_p": rules.max_p}).items() if on]
    return " with ".join(f"{key} {getattr(rules, key)}" for key in used) or "the minimum bin sizes"


def check_names(named: Iterable[str], columns: Iterable[str], setting: str) -> None:
    known = list(columns)
    for name in named:
        if name not in known:
            advice = did_you_mean(name, known) or " Remove it, or check that it is not excluded."
            raise InputError(f"{setting} names {name!r}, which is not a candidate column.{advice}")


def check_outcome(y: np.ndarray, weight: np.ndarray | None) -> tuple[np.ndarray, np.ndarray | None]:
    """The outcome as bytes, and weights whose sums are exact, so that row order cannot matter."""
    y = np.asarray(y)
    if not ((y == 0) | (y == 1)).all():
        raise InputError("The outcome must be 0 for a good and 1 for a bad, with none missing.")
    y = y.astype(np.uint8)
    if weight is not None:
        weight = np.asarray(weight, float)
        if weight.shape != y.shape or not (np.isfinite(weight) & (weight >= 0)).all():
            raise InputError("Each row needs one weight, which is finite and not negative.")
        weight = exact_weights(weight)
    totals = np.bincount(y, weight, 2)
    if not totals.any():
        raise InputError("There are no training rows, or every weight is zero. Check the data.")
    if not totals.all():
        absent = "bads" if totals[0] else "goods"
        raise InputError(f"The training rows hold one class: no {absent}. Check the outcome.")
    return y, weight


def exact_weights(weight: np.ndarray) -> np.ndarray:
    """Weights rounded to a power of two so small that only the last digits change."""
    unit = 2.0 ** (int(np.frexp(weight.max(initial=0) * len(weight))[1]) - 52)
    return np.round(weight / unit) * unit


def unused_rules(fine: Fine) -> list[str]:
    name, own, usual = repr(fine.name), fine.own, BinningSettings()
    notes = []
    if fine.fixed:
        idle = [key for key in _NOT_BY_HAND if getattr(own, key) is not None]
        why = "its bins are set by hand"
    else:
        idle = [key for key in _OPTIMAL_ONLY if getattr(fine.rules, key) != getattr(usual, key)]
        idle = [
            k for k in idle if fine.rules.method != "optimal" and getattr(fine.rules, k) != "none"
        ]
        why = f"its method is {fine.rules.method}, not optimal"
    if idle:
        notes.append(f"{name} ignores {' and '.join(idle)}, because {why}.")
    if own.missing and own.missing_as is not None:
        notes.append(f"{name} ignores missing, because missing_as is set.")
    rows = fine.counts.sum(0)
    for group, count in zip(own.groups or (), rows, strict=False):
        if not count:
            notes.append(f"{name}: no training row is in the group {list(group)}.")
    return notes
