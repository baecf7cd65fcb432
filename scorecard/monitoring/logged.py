"""What is different when the source is the decision log: its rows, and what a shadow would do."""

from collections import Counter
from collections.abc import Iterator
from datetime import date

import numpy as np
import pandas as pd

from scorecard.card.card import Card
from scorecard.card.scoring import ACCEPT, DECLINE, REFER
from scorecard.data.loans.load import Loans
from scorecard.data.tables.decision_log import DAY, RECENT_DAYS, SENT, unsent
from scorecard.evaluation.population import SMALLEST_SEGMENT
from scorecard.monitoring.result import ShadowTrial, ThenAndNow

ShadowCounts = Counter[tuple[str, str, str]]
"""By champion, shadow and the name of a sum."""

_DECISIONS = ACCEPT, DECLINE, REFER


def name_of(loans: Loans) -> str:
    if DAY in loans.frame:
        return "the decision log"
    first, *others = loans.files or ["the query"]
    return f"{first} (with {len(others):,} more)" if others else first


def logged_by(frame: pd.DataFrame, as_of: date, recent: bool) -> tuple[np.ndarray, list[str]]:
    """The rows that were logged by `as_of`; if `recent`, only in the last days that have any."""
    days = frame[DAY].to_numpy()
    rows = days <= np.datetime64(as_of)
    if not (recent and rows.any()):
        return rows, []
    last = days[rows].max().astype("datetime64[D]")
    first = last - np.timedelta64(RECENT_DAYS - 1, "D")
    return rows & (days >= first), [f"Drift is of the decisions logged from {first} to {last}."]


def scorable(frame: pd.DataFrame, card: Card, rows: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """Those of `rows` whose request had every input of the card."""
    lacking = unsent(frame[SENT], [each.name for each in card.inputs])
    notes = [
        f"{count:,} requests to other versions were left out of drift ({why})."
        for why, count in lacking[rows].value_counts().items()
    ]
    return rows & lacking.isna().to_numpy(), notes


def count_shadows(frame: pd.DataFrame) -> ShadowCounts:
    counts = ShadowCounts()
    for (champion, shadow), rows in frame.groupby(
        ["log:version", "log:shadow_version"], observed=True
    ):
        if champion == shadow:  # it has been promoted since
            continue
        both = rows[rows["log:pd"].notna() & rows["log:shadow_pd"].notna()]
        sums = {"rows": len(rows), "both": len(both)}
        sums |= {name: both[f"log:{name}"].sum() for name in ("pd", "shadow_pd")}
        for given in _DECISIONS:
            own = rows["log:shadow_decision"][rows["log:decision"] == given]
            sums |= {f"{given} {other}": (own == other).sum() for other in _DECISIONS}
        counts.update({(champion, shadow, name): value for name, value in sums.items()})
    return counts


def shadow_trials(counts: ShadowCounts) -> Iterator[ShadowTrial]:
    for pair in sorted({key[:2] for key in counts}):
        sums = Counter({key[2]: value for key, value in counts.items() if key[:2] == pair})
        means = [sums[name] / (sums["both"] or 1) for name in ("pd", "shadow_pd")]
        yield ShadowTrial(
            champion=pair[0],
            shadow=pair[1],
            rows=sums["rows"],
            unscored=sums["rows"] - sums["both"],
            mean_pd=ThenAndNow(reference=means[0], current=means[1])
            if sums["both"] >= SMALLEST_SEGMENT
            else None,
            decisions={a: {b: sums[f"{a} {b}"] for b in _DECISIONS} for a in _DECISIONS},
        )
