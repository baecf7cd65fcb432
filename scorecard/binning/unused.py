"""Rules that are set for a column and can have no effect on it."""

from scorecard.binning.fine import Fine
from scorecard.binning.settings import BinningSettings

_OPTIMAL_ONLY = ("trend", "min_gap", "max_p")
_NOT_BY_HAND = ("method", "max_bins", "min_gap", "max_p")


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
