"""Joins that went wrong: few loans found their rows, or loans got each other's."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from scorecard.data.loans.months import month_name
from scorecard.evaluation.rules import rule
from scorecard.extracts.distributions import Change
from scorecard.extracts.evidence import DATA, Evidence, Problems
from scorecard.extracts.summary import ColumnSummary

_MATCHED = 0.1
_CORRELATED, _LEFT, _Z = 0.15, 0.25, 6  # every pair of columns is tested at every date
_LINKED, _PARTNERS_NAMED = 0.1, 3
_ENOUGH_BADS, _SELECTED = 100, 0.05


@rule(DATA, "join_fails", "join that matches few loans")
def join_fails(evidence: Evidence) -> Problems:
    """Under a tenth of the loans are in the history table.
    What to do: Check `data.history.id`, and that both tables write their ids alike."""
    counts, data = evidence.counts, evidence.data
    if data.history and (matched := counts.rows - counts.unmatched) < _MATCHED * counts.rows:
        text = (
            f"Only {matched:,} of {counts.rows:,} loans are in the history table, when {data.id} "
            f"is joined to its {data.history.id or data.id}"
        )
        yield {"subject": "the history table", "text": text, "figures": {"matched": matched}}


@rule(DATA, "columns_misaligned", "misaligned columns")
def columns_misaligned(evidence: Evidence) -> Problems:
    """From some date, a column that a card reads has lost every link to columns that it correlated
    with, or runs the other way. Its values look as before, but may be other loans' or inverted.
    What to do: Check the join or the sort by which the columns are brought together."""
    found = evidence.counts.correlations
    scored = np.isin(found.names, [*evidence.scored])
    best = None
    for month, then, now, error in found.around_each_date():
        z = (then - now) * np.sign(then) / error
        lost = (abs(then) >= _CORRELATED) & (now * np.sign(then) < _LEFT * abs(then)) & (z > _Z)
        lost &= error < _LINKED  # or a few loans would pass for a correlation
        if lost.any():
            # A new price list changes some correlations. A bad join leaves none across it, and
            # an inverted scale turns them round.
            group = connected_components(abs(now) >= np.maximum(_LINKED, _Z * error / 2))[1]
            turned = now * np.sign(then) < -abs(then) / 2
            lost &= (group != group[:, None]) | (turned & (not evidence.is_long_past(month, 0)))
        sizes = (np.where(lost, z, 0) ** 2).sum(1) * scored
        if sizes.any() and (best is None or sizes.max() > best[0]):
            at = sizes.argmax()
            partners = np.argsort(-z[at] * lost[at])[: min(lost[at].sum(), _PARTNERS_NAMED)]
            best = sizes[at], month, at, partners, then[at, partners[0]], now[at, partners[0]]
    if best and not _other_applicants(evidence, best[1]):
        _, month, at, partners, was, is_now = best
        text = (
            f"From the vintage {month_name(month)} on, {found.names[at]} no longer goes with "
            f"{', '.join(found.names[each] for each in partners)}: a rank correlation of "
            f"{was:+.2f} became {is_now:+z.2f}"
        )
        figures = {"column": found.names[at], "correlation": is_now, "then": was}
        yield {
            "subject": "misaligned columns",
            "text": text,
            "month": month,
            "within": 6,
            "figures": figures,
        }


@rule(DATA, "outcomes_misaligned", "misaligned outcomes")
def outcomes_misaligned(evidence: Evidence) -> Problems:
    """From some vintage, the loans that go bad no longer differ from the others in any column.
    What to do: Check the join of the outcomes to the loans."""
    counts = evidence.counts
    bads = counts.defaults.sum(1)
    telling = bads * (1 - bads / counts.loans)  # where all are bad, no column can tell them apart
    before, after = telling.cumsum()[:-1], telling.sum() - telling.cumsum()[:-1]
    if not (enough := np.minimum(before, after) >= _ENOUGH_BADS).any():
        return
    # How much riskier each vintage's bads look than its loans, summed over the bads and columns.
    excess = np.zeros(len(bads))
    for own in (counts.columns[name] for name in evidence.scored & counts.columns.keys()):
        loans, went_bad = ColumnSummary.of(own).binned(own)
        surplus = went_bad - loans * (bads / counts.loans)[:, None]
        # Each vintage is judged by the others, or chance would look like a relation.
        risk = (surplus.sum(0) - surplus) / (went_bad.sum(0) - surplus.sum(0) + 10)
        excess += (surplus * risk).sum(1)
    sums = excess.cumsum()[:-1]
    then, now = sums / before.clip(1), (excess.sum() - sums) / after.clip(1)
    # A bad's own value scatters by about the root of the mean, and more where columns correlate.
    z = (then - now) / (2 * np.sqrt(abs(then) * (1 / before.clip(1) + 1 / after.clip(1))) + 1e-12)
    if (lost := enough & (now < _LEFT * then) & (then > 0) & (z > _Z / 2)).any():
        month = int(counts.vintages[(at := np.where(lost, z, 0).argmax()) + 1])
        if _other_applicants(evidence, month):
            return
        text = (
            f"From the vintage {month_name(month)} on, the {bads[at + 1 :].sum():,} defaults by "
            f"{evidence.outcome} fall on loans that look no riskier than the others"
        )
        figures = {"bads": int(bads[at + 1 :].sum())}
        yield {
            "subject": "misaligned outcomes",
            "text": text,
            "month": month,
            "within": 6,
            "figures": figures,
        }


def _other_applicants(evidence: Evidence, month: int) -> bool:
    """Whether several columns' values differ from that month on, as under a new cut-off. Selection
    weakens correlations and ranking too, but a bad join leaves the values as they were."""
    counts, moved = evidence.counts, 0
    sides = counts.vintages < month, counts.vintages >= month
    for own in (counts.columns[name] for name in evidence.scored & counts.columns.keys()):
        change = Change(own.values, *(own.table[0, side].sum(0) for side in sides))
        moved += change.distance >= max(_SELECTED, change.noise)
    return moved > 1
