"""Defaults that come at other times than they did, as when their definition changes."""

import numpy as np
from scipy.special import xlogy

from scorecard.data.loans.extract_counts import ExtractCounts
from scorecard.data.loans.months import month_name, month_of
from scorecard.evaluation.rules import rule
from scorecard.extracts.bads import Bads
from scorecard.extracts.evidence import DATA, Evidence, Problems

_ENOUGH_BADS = 100
_AT_AN_AGE, _DEVIANCE = 3, 30  # a downturn in new vintages stays under thrice the usual share
_SUDDEN, _SUDDEN_MONTHS, _Z, _PD_RISE = 1.25, 3, 3, 1.1


@rule(DATA, "default_timing", "defaults at other ages")
def default_timing(evidence: Evidence) -> Problems:
    """From some calendar month, loans default at ages at which few used to. A recession raises
    defaults at every age, so this points to another definition or another date.
    What to do: Ask whether default now means fewer days past due, or is dated otherwise. If not,
    look for fraud."""
    defaults, (calendar, exposed) = evidence.counts.defaults, _exposure(evidence.counts)
    found = []
    for month in np.unique(calendar[exposed > 0]).tolist():
        sides = calendar < month, calendar >= month
        (then, now), (at_risk, later) = (
            [(e * s).sum(0) for s in sides] for e in (defaults, exposed)
        )
        if then.sum() >= _ENOUGH_BADS and at_risk.all() and now.any():
            hazard = (then + 1) / at_risk
            due = hazard * later * now.sum() / (hazard @ later)
            ages = (hazard < hazard.mean() / 2) & (now > _AT_AN_AGE * due)
            seen, expected = int(now[ages].sum()), due[ages].sum()
            # The earlier months have few defaults at these ages, so their noise counts too.
            both = np.array([seen, (then + 1)[ages].sum()])
            alike = np.array([expected, both[1]]) * both.sum() / (expected + both[1] or 1)
            deviance = 2 * xlogy(both, both / alike.clip(1e-9)).sum()
            if deviance > _DEVIANCE and seen - expected >= now.sum() / 100:
                found.append((deviance, month, seen, expected))
    if found:
        _, month, seen, expected = max(found)
        text = (
            f"From {month_name(month)} on, {seen:,} defaults by {evidence.outcome} come at ages at "
            f"which earlier months suggest {expected:,.0f}"
        )
        figures = {"bads": seen, "expected": expected}
        yield {
            "subject": "timing of defaults",
            "text": text,
            "month": month,
            "within": 6,
            "figures": figures,
        }


@rule(DATA, "sudden_defaults", "sudden rise in defaults")
def sudden_defaults(evidence: Evidence) -> Problems:
    """The PD rises by a tenth or more, while defaults have jumped in old and new vintages alike
    within the last three months. So soon, a shock cannot be told from a change in recording.
    What to do: Ask whether default is recorded as before, or a backlog was written off."""
    counts = evidence.counts
    calendar, exposed = _exposure(counts)
    if evidence.pd_ratio < _PD_RISE or not exposed.any():
        return
    expected = exposed * counts.defaults.sum(0) / exposed.sum(0).clip(1)
    found, latest = [], int(calendar[exposed > 0].max())
    if Bads.of(counts, latest).in_batches:
        return
    for month in range(latest, latest - _SUDDEN_MONTHS, -1):
        # Each vintage is compared with its own past (Mantel–Haenszel), so a weak one is no jump.
        share = (expected * (calendar >= month)).sum(1) / expected.sum(1).clip(1e-9)
        bads, recent = counts.defaults.sum(1), (counts.defaults * (calendar >= month)).sum(1)
        more, fewer = recent @ (1 - share), (bads - recent) @ share
        z = (more - fewer) / np.sqrt(bads @ (share * (1 - share)).clip(0) + 1e-9)
        if z > _Z and more >= _SUDDEN * fewer > 0:
            found.append((z, month, more / fewer))
    if found:
        _, month, ratio = max(found)
        text = (
            f"From {month_name(month)} on, defaults by {evidence.outcome} are suddenly {ratio:.2f} "
            f"times as frequent in every open vintage, and the PD is {evidence.pd_ratio:.2f} times "
            "the champion's"
        )
        yield {
            "subject": "sudden defaults",
            "text": text,
            "month": month,
            "figures": {"ratio": ratio},
        }


def _exposure(counts: ExtractCounts) -> tuple[np.ndarray, np.ndarray]:
    """By vintage and age, the calendar month and the loans that have reached it. With undated
    defaults there are none."""
    ages = counts.defaults.shape[1]
    calendar = counts.vintages[:, None] + np.arange(ages)
    last = month_of(counts.through) if counts.through and ages > 1 else -np.inf
    return calendar, counts.loans[:, None] * (calendar <= last)
