"""The checks for leaks: of each column that the card reads, and of the card as a whole."""

import numpy as np
from scipy.special import ndtr

from scorecard.card.axis import Axis
from scorecard.data.preparation.steps import sources
from scorecard.evaluation.checks.cautions import Cases
from scorecard.evaluation.evaluate import Evaluation
from scorecard.evaluation.leaks import suspect_leaks, towering
from scorecard.evaluation.pure_values import pure_values, safe_values
from scorecard.evaluation.recommendation import LIKELY_LEAK
from scorecard.evaluation.rules import Rule, rule

CAUTIONS: list[Rule] = []
WARNINGS: list[Rule] = []
_STRONG_CARD, _BEYOND_HONEST = 0.85, 0.97  # of AUC. Honest public cards reach 0.93.
_BEYOND_HONEST_FEW = 0.95  # where a few columns tower over the rest
_MOST_NAMED, _LARGE_BIN, _NEARLY_ALL = 4, 100, 0.99


@rule(CAUTIONS, LIKELY_LEAK, "likely leak")
def likely_leak(found: Evaluation) -> Cases:
    """The card reads a column that is probably known only after the outcome: by its name, its
    strength, a value that only goods or only bads have, or what it reveals beside other columns.
    What to do: Add it to `data.exclude`, or to `approval.not_leaks` if known at application."""
    columns = found.challenger.details.columns
    read = _read(found)
    suspects = suspect_leaks({c.name: c.iv for c in columns}, {c.name: c.auc for c in columns})
    pure = {a.column: pure_values(a, counts) for a, counts in _classes(found) if a.column in read}
    suspects = {name: why for name, why in pure.items() if why} | suspects
    together = _revealing(found)
    # A column that is suspect by itself explains the card, and clears those beside it.
    explained = {n: f"{suspects[n]}; {why}" for n, why in together.items() if n in suspects}
    for name, why in (suspects | (explained or together)).items():
        if name in read and name not in found.spec.approval.not_leaks:
            message = (
                f"Likely leak: {name}: {why}. Add it to data.exclude, or to approval.not_leaks if "
                "it is known at application."
            )
            yield message, {"column": name, "why": why}


@rule(WARNINGS, "strong_column", "an unusually strong column")
def strong_column(found: Evaluation) -> Cases:
    """A column is far stronger than the rest, or has a value with next to no bads. So may a bureau
    score or a secured product be, and the loans cannot tell those from a leak.
    What to do: Check that it is as it was at application, and list it in `approval.not_leaks`."""
    settled = {*found.spec.approval.not_leaks, *(each["column"] for _, each in likely_leak(found))}
    open_ = _read(found) - settled
    safe = {a.column: safe_values(a, counts) for a, counts in _classes(found) if a.column in open_}
    for name, why in (safe | _towering(found)).items():
        if why and name in open_:
            message = f"{name} is unusually strong: {why}. Check that it is as at application."
            yield message, {"column": name, "why": why}


@rule(WARNINGS, "pure_combination", "a combination that only bads have")
def pure_combination(found: Evaluation) -> Cases:
    """Nearly every loan in a large bin of a cross is bad. Honest data has such bins too.
    What to do: Check that both columns are known at application, and list them in
    `approval.not_leaks`."""
    for each in found.card.characteristics:
        if len(each.axes) == 2 and set(each.columns) - set(found.spec.approval.not_leaks):
            pure = (b.bads for b in each.bins if b.bads >= _NEARLY_ALL * (b.goods + b.bads))
            if (bads := max(pure, default=0)) >= _LARGE_BIN:
                message = (
                    f"One bin of {each.name} has {bads:,.0f} bads and next to no goods. Check that "
                    "both columns are known at application."
                )
                yield message, {"characteristic": each.name, "bads": bads}


def _read(found: Evaluation) -> set[str]:
    card = found.card
    return {*card.columns, *(name for c in card.columns for name in sources(c, card.preparation))}


def _towering(found: Evaluation) -> dict[str, str]:
    return towering({each.name: each.iv for each in found.challenger.details.columns})


def _classes(found: Evaluation) -> list[tuple[Axis, np.ndarray]]:
    """Each column's goods and bads by fine class, or by cell where nothing was fitted."""
    own = (each for each in found.card.characteristics if len(each.axes) == 1)
    classes = found.challenger.classes or [(c.axes[0], found.counts.cells[c.name].T) for c in own]
    most = found.counts.rows.sum() if found.spec.rows_are_loans else np.inf
    return [(axis, counts * min(most / counts.sum(), 1)) for axis, counts in classes]


def _revealing(found: Evaluation) -> dict[str, str]:
    """The columns behind a card that ranks too well, and why."""
    # Both must agree, as a small holdout flatters by chance and the fitted loans by design.
    auc = min(found.metrics.holdout.auc, found.learning.published.auc)
    iv = sum(c.iv for c in found.challenger.details.columns if c.name in found.card.columns)
    # Independent normal evidence adds up in IV. Honest columns overlap, and give less.
    apart = ndtr(np.sqrt(iv / 2))
    if auc >= _STRONG_CARD and 1 - auc <= (1 - apart) / 2:
        beyond = f"where its columns' own strengths explain {apart:.2f}"
    elif auc >= (_BEYOND_HONEST_FEW if _towering(found) else _BEYOND_HONEST):
        beyond = "which honest cards do not reach"
    else:
        return {}
    names = _strongest(found)
    others = {name: ", ".join(each for each in names if each != name) for name in names}
    return {
        name: f"{f'with {rest} ' if rest else ''}it gives the card an AUC of {auc:.3f}, {beyond}"
        for name, rest in others.items()
    }


def _strongest(found: Evaluation) -> list[str]:
    """The columns whose points vary at least half as much as any, the widest first."""
    variance = dict.fromkeys(found.card.columns, 0.0)
    for each in found.card.characteristics:
        squares = [(row.points - each.mean_points) ** 2 for row in each.bins]
        own = np.average(squares, weights=[row.goods + row.bads + 1e-9 for row in each.bins])
        for column in each.columns:
            variance[column] += own
    ranked = sorted(variance, key=lambda name: -variance[name])[:_MOST_NAMED]
    return [name for name in ranked if 4 * variance[name] >= variance[ranked[0]]]
