"""How a card did on one past month's loans, judged with all that is known today."""

from dataclasses import dataclass, replace

import numpy as np

from scorecard.data.loans.months import last_day, month_name
from scorecard.data.sources.locations import fill_dates
from scorecard.monitoring.assess import assess
from scorecard.monitoring.monitored import MonitoredCard
from scorecard.monitoring.sources import Observe, observe_comparably


@dataclass(frozen=True)
class MonthResult:
    version: str
    loans: int
    auc: float | None
    score_psi: float
    mean_pd: float
    bad_rate: float | None
    """Over the whole window. For a young vintage it is projected from the bads so far."""


@dataclass(frozen=True)
class ReplayedMonth:
    month: str
    live: MonthResult | None
    """The champion that the policy had in use during the month."""
    never_retrained: MonthResult | None
    promoted: bool
    retrain: str
    """What came of the retrain at the month's end."""


def judge_month(observe: Observe, monitored: MonitoredCard, month: int) -> MonthResult:
    # A path that names its month is read as of that month; any other holds the outcomes since.
    source, end = monitored.data.source, last_day(month)
    if "{" in source:
        monitored = replace(monitored, data=monitored.data.read_from(fill_dates(source, end)))
    suited, seen = observe_comparably(observe, monitored.in_month(month), None, latest_only=False)
    seen = replace(seen, outcomes=seen.outcomes.where(seen.outcomes["vintage"] == month))
    result, card = assess(suited, seen, month_name(month)), monitored.card
    loans = result.outcomes.overall if result.outcomes else None
    mean_pd = (
        loans.mean_pd
        if loans
        else float(np.average(card.scale.pd(card.scale.scores), weights=seen.population.scores))
    )
    area = loans.auc.current if loans and loans.auc else None
    return MonthResult(
        result.version,
        result.rows,
        area,
        result.score.psi,
        mean_pd,
        loans.ratio * mean_pd if loans else None,
    )
