"""How often the lender decided against the card, and how those loans did."""

import numpy as np
import pandas as pd
from scipy.special import betaincinv, ndtri
from scipy.stats import fisher_exact

from scorecard.card.scoring import ACCEPT, DECLINE, REFER
from scorecard.data.loans.months import month_name, month_of
from scorecard.evaluation.population import SMALLEST_SEGMENT
from scorecard.evaluation.rules import Rule, rule
from scorecard.monitoring.decay import share_known
from scorecard.monitoring.final_decisions import UNDATED, FinalDecisions
from scorecard.monitoring.monitored import MonitoredCard
from scorecard.monitoring.result import (
    Estimate,
    Found,
    LoanGroup,
    Monitoring,
    OverrideRate,
    OverrideRates,
    Overrides,
)
from scorecard.spec.operations import MonitoringSettings

OVERRIDES: list[Rule] = []
_TAIL = 0.025
_TESTS = 3  # two rates, and the loans' performance
_RECENT_MONTHS, _MONTHS_SHOWN = 3, 12
_AS_OFTEN, _CLEARLY = 0.9, 0.001


def with_overrides(
    result: Monitoring, monitored: MonitoredCard, found: FinalDecisions
) -> Monitoring:
    rows, notes = found.applications, [*found.notes]
    if rows["decision"].isna().all():
        return result.noting(*notes, "Overrides were not checked: no card gave a decision.")
    if rows["approved"].isna().all():
        return result.noting(*notes, "Overrides were not checked: no row has a final decision.")
    if undecided := rows["decision"].isna().sum():
        notes.append(f"{undecided:,} rows have no decision of a card, and are left out.")
    if assumed := rows["assumed"].sum():
        notes.append(
            f"No record says which card decided {assumed:,} rows, so they are judged against "
            f"{monitored.card.version}. Another card's decisions would look like overrides."
        )
    if booked_only := not (rows["approved"] == 0).any():
        notes.append("No final decision is a decline, so high-side overrides cannot be seen.")
    if (unrecorded := _unrecorded_declines(rows, found.logged)).any():
        rows = rows.assign(approved=rows["approved"].mask(unrecorded, 0))
        notes.append(
            f"{unrecorded.sum():,} of the card's declines have no final decision, and are taken "
            "to have stood."
        )
    if not (seen := found.logged or _any_stood(rows)):
        notes.append("No row is a decline of the card that stood, so the low-side rate is unknown.")

    def rates(name: str, some: pd.DataFrame, tail: float = _TAIL) -> OverrideRates:
        decided = some[some["approved"].notna()]
        low, high = (decided[decided["decision"] == each] for each in (DECLINE, ACCEPT))
        approved = decided[(decided["approved"] == 1) & decided["decision"].notna()]
        return OverrideRates(
            name=name,
            low_side=_rate(low, low["approved"] == 1, tail) if seen else None,
            high_side=None if booked_only else _rate(high, high["approved"] == 0, tail),
            low_side_of_approved=_rate(approved, approved["decision"] == DECLINE, tail),
        )

    months = sorted(set(rows["month"][rows["approved"].notna()]) - {UNDATED})[-_MONTHS_SHOWN:]
    vintage = found.loans["vintage"].to_numpy(np.int64)
    known = share_known(vintage, *monitored.maturity(found.through), month_of(found.through))
    loans = found.loans.assign(known=known)
    loans = loans[(loans["known"] > 0) & (loans["weight"] > 0)]
    low, accepts = (loans[loans["decision"] == each] for each in (DECLINE, ACCEPT))
    overrides = Overrides(
        source=found.source,
        overall=rates("all", rows),
        months=[rates(month_name(month), rows[rows["month"] == month]) for month in months],
        referred=rows["weight"] @ (rows["decision"] == REFER),
        undecided=rows["weight"] @ (rows["approved"].isna() & rows["decision"].notna()),
        low_side_loans=_group(low),
        accepted_loans=_group(accepts),
        against_accepts=_against(low, accepts),
        notes=notes,
    )
    # An old habit is no news, and what is known of the card in use beats what is assumed.
    recent = rows[rows["month"] > months[-1] - _RECENT_MONTHS] if months else rows
    recent = recent if recent["assumed"].all() else recent[~recent["assumed"]]
    since = f" from {month_name(recent['month'].min())} on" if months else ""
    tail = monitored.settings.significance / _TESTS
    result = result.model_copy(update={"overrides": overrides})
    evidence = rates(since, recent, tail), _group(low, tail), overrides.accepted_loans
    return result.with_findings("overrides", OVERRIDES, monitored.settings, *evidence)


@rule(OVERRIDES, "override_rate", "many overrides")
def override_rate(settings: MonitoringSettings, recent: OverrideRates, *_: object) -> Found:
    """The last three months' override rate is clearly over `monitoring.overrides.max_rate`.
    What to do: Ask the underwriters why. The card may lack something that they know."""
    assert settings.overrides
    most = settings.overrides.max_rate
    for side, found, what in (
        ("low-side", recent.low_side, "declines{} were approved"),
        ("high-side", recent.high_side, "accepts{} were declined"),
    ):
        if most is not None and found and found.rate.low > most:
            text = (
                f"Many {side} overrides: {found.overrides:,.0f} of the card's {found.of:,.0f} "
                f"{what.format(recent.name)} ({found.rate.value:.1%}, and the limit is {most:.1%})"
            )
            yield "warning", f"{side} overrides", text, {"rate": found.rate.value, "limit": most}


@rule(OVERRIDES, "override_bads", "bads among overrides")
def override_bads(
    settings: MonitoringSettings, _: OverrideRates, low: LoanGroup | None, accepts: LoanGroup | None
) -> Found:
    """Low-side overrides exceed their own PD, and by more than ordinary accepts exceed theirs.
    What to do: Tighten the policy on overrides."""
    usual, most = (max(accepts.ratio.value, 1), max(accepts.ratio.high, 1)) if accepts else (1, 1)
    if low and low.ratio.value >= usual * (1 + settings.pd_understatement) and low.ratio.low > most:
        text = (
            f"Low-side overrides do worse than their PD: {low.bads:,.0f} bads so far where the "
            f"card expects {low.expected:,.0f} ({low.ratio.value:.2f} times as many"
            + (f", and {accepts.ratio.value:.2f} among ordinary accepts)" if accepts else ")")
        )
        yield "warning", "bads among overrides", text, {"bads": low.bads, "expected": low.expected}


def _unrecorded_declines(rows: pd.DataFrame, logged: bool) -> pd.Series:
    """The card's declines that lack a final decision because nobody records one that stands.

    Without them, every decline would seem overridden. Final decisions that are merely incomplete
    lack accepts as often, or lack whole months.
    """
    booked = rows["month"][rows["approved"] == 1]
    covered, lacking = rows["month"].between(booked.min(), booked.max()), rows["approved"].isna()
    declines, accepts = (covered & (rows["decision"] == each) for each in (DECLINE, ACCEPT))
    counts = [[(side & ~lacking).sum(), (side & lacking).sum()] for side in (declines, accepts)]
    rarer = (~lacking[declines]).mean() < _AS_OFTEN * (~lacking[accepts]).mean()
    omitted = rarer and fisher_exact(counts, "less").pvalue < _CLEARLY
    return declines & lacking & (omitted or (logged and not _any_stood(rows)))


def _any_stood(rows: pd.DataFrame) -> bool:
    return bool(((rows["decision"] == DECLINE) & (rows["approved"] == 0)).any())


def _rate(rows: pd.DataFrame, overridden: pd.Series, tail: float) -> OverrideRate | None:
    if not (total := rows["weight"].sum()):
        return None
    count = rows["weight"] @ overridden
    return OverrideRate(overrides=count, of=total, rate=_share(rows, count / total, tail))


def _group(loans: pd.DataFrame, tail: float = _TAIL) -> LoanGroup | None:
    if len(loans) < SMALLEST_SEGMENT:
        return None
    weight, total = loans["weight"], loans["weight"].sum()
    bads, expected = weight @ loans["bad"], weight @ (loans["pd"] * loans["known"])
    ratio = {name: share * total / expected for name, share in _share(loans, bads / total, tail)}
    mean_pd = weight @ loans["pd"] / total
    return LoanGroup(
        loans=total,
        mature=weight @ (loans["known"] == 1),
        bads=bads,
        expected=expected,
        mean_pd=mean_pd,
        ratio=Estimate(**ratio),
        bad_rate=Estimate(**{name: min(each * mean_pd, 1) for name, each in ratio.items()}),
    )


def _against(low: pd.DataFrame, accepts: pd.DataFrame) -> Estimate | None:
    """The ratio of their bad rates over the whole window, with an interval on its logarithm."""
    one, other = _group(low), _group(accepts)
    if not (one and other and one.bads and other.bads):
        return None
    variance = sum(
        (1 - group.bads / group.loans)
        * (loans["weight"] * loans["unit"] @ loans["bad"])
        / group.bads**2
        for loans, group in ((low, one), (accepts, other))
    )
    ratio = one.bad_rate.value / other.bad_rate.value
    spread = np.exp(-ndtri(_TAIL) * np.sqrt(max(variance, 0)))
    return Estimate(value=ratio, low=ratio / spread, high=ratio * spread)


def _share(rows: pd.DataFrame, share: float, tail: float) -> Estimate:
    """A share with Clopper and Pearson's interval, on as many rows as the weights are worth."""
    size = rows["weight"].sum() ** 2 / (rows["weight"] @ rows["unit"])
    hits, misses = share * size, max(1 - share, 0) * size
    return Estimate(
        value=share,
        low=betaincinv(hits, misses + 1, tail) if hits > 1e-9 else 0,
        high=betaincinv(hits + 1, misses, 1 - tail) if misses > 1e-9 else 1,
    )
