"""Reconciling a book without dates. Old loans cannot be told from new ones, only the whole from
the last whole."""

import numpy as np

from scorecard.evaluation.rules import rule
from scorecard.extracts.distributions import largest_move
from scorecard.extracts.evidence import DATA, Evidence, Problems

_BAD_RATE_MOVE = 0.1
_SAME_LOANS = 0.5  # of the distance between two independent samples
_MOVED = {"loans": 0.03, "defaults": 0.05}


@rule(DATA, "book_changed", "change in an undated book")
def book_changed(evidence: Evidence) -> Problems:
    """Loans without dates are mostly the last extract's, by their other columns, but one column has
    moved further than the new loans could move it.
    What to do: Look for a changed unit, code or join. Set `data.date` for a sharper check."""
    counts = evidence.counts
    if counts.dated or not evidence.earlier:
        return
    last = evidence.earlier[0]
    tables = {
        name: (earlier.table[:, 0], own[:, 0])
        for name, earlier, own in last.summary.beside(counts)
        if earlier.table[1].any()
    }
    ratios = [np.divide(*_distance(then[0], now[0])) for then, now in tables.values()]
    if not ratios or (ratio := np.median(ratios)) > _SAME_LOANS:
        return
    growth = abs(np.log(counts.loans.sum() / sum(last.summary.loans)))
    new = max(ratio**2, growth)  # about the share of loans that were replaced or added
    for name, (then, now) in tables.items():
        for side, (of, least) in enumerate(_MOVED.items()):
            moved, chance = _distance(then[side], now[side])
            if moved >= max(least, new, 2 * chance):
                move = largest_move(last.summary.columns[name].values, then[side], now[side])
                text = f"Since {last.name}, at least {moved:.0%} of the {of} have another {name}"
                yield {
                    "subject": name,
                    "text": f"{text}: {move}",
                    "since": last.folder,
                    "size": moved,
                    "figures": {"share": moved},
                }
                break


def _distance(then: np.ndarray, now: np.ndarray) -> tuple[float, float]:
    """The total variation distance, and what two independent samples would have on average."""
    rows = np.array([then.sum(), now.sum()]).clip(1)
    share = (then + now) / rows.sum()
    chance = np.sqrt(2 / np.pi * share * (1 - share) * (1 / rows).sum()).sum() / 2
    return abs(then / rows[0] - now / rows[1]).sum() / 2, max(chance, 1e-9)


@rule(DATA, "bad_rate_moved", "bad rate of an undated book")
def bad_rate_moved(evidence: Evidence) -> Problems:
    """The bad rate of loans without dates has moved by a tenth, and beyond noise. Nothing tells a
    change in risk from a change in the extract.
    What to do: Check the outcomes. Set `data.date`, so that old loans can be reconciled."""
    counts = evidence.counts
    for last in evidence.earlier if not counts.dated else ():
        bads = np.array([np.sum(last.summary.defaults), counts.defaults.sum()])
        loans = [sum(e.loans) - sum(e.indeterminate) for e in (last.summary, counts)]
        if bads.all():
            then, now = bads / loans
            error = np.sqrt(((1 - bads / loans) / bads).sum())
            if abs(np.log(now / then)) >= max(np.log1p(_BAD_RATE_MOVE), 3 * error):
                column = evidence.data.target
                text = f"The bad rate by {column} is {now:.2%}, and was {then:.2%} in {last.name}"
                figures = {"bad_rate": now, "then": then}
                yield {"subject": column, "text": text, "since": last.folder, "figures": figures}
                return
