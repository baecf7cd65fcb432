"""Which sources a run reads, and how, so that like is compared with like."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

from scorecard.card.card import Card
from scorecard.data.loans.extract_counts import ExtractCounts
from scorecard.data.loans.months import month_name, month_of
from scorecard.data.loans.settings import DataSettings
from scorecard.errors import AbsentColumnError, InputError, MissingDataError
from scorecard.evaluation.challenger import Challenger
from scorecard.evaluation.counts import recent_from
from scorecard.evaluation.population import SMALLEST_SEGMENT, DriftBaseline, Population
from scorecard.extracts.summary import Feed
from scorecard.monitoring.monitored import MonitoredCard
from scorecard.monitoring.observation import Observation

Observe = Callable[[MonitoredCard, DataSettings, bool], Observation]
"""Counts a source on the card's bins. The flag keeps only its latest month for drift."""


@dataclass(frozen=True)
class MonitoredData:
    monitored: MonitoredCard
    source: str
    seen: Observation
    then: DriftBaseline | None
    extracts: dict[Feed, ExtractCounts | None]


def read_sources(observe: Observe, monitored: MonitoredCard, given: str | None) -> MonitoredData:
    """The counts of the `given` source, or else of those that the spec names."""
    settings, data = monitored.settings, monitored.data
    named, counted = given or settings.source, replace(monitored, whole_extract=True)
    source = named or data.applications
    suited, seen = observe_comparably(
        observe, replace(counted, recent_log=not given), source, latest_only=not named
    )
    feed: Feed = "loans" if source in (None, data.source) else "file" if given else "applications"
    extracts = {feed: seen.extract}
    if not given and (settings.outcomes or (source and not seen.booked)):
        try:
            loans = observe_comparably(observe, counted, settings.outcomes, False)[1]
            extracts["loans" if settings.outcomes in (None, data.source) else "outcomes"] = (
                loans.extract
            )
            seen = seen.with_outcomes_of(loans)
        except MissingDataError as error:
            if settings.outcomes:
                raise
            seen = replace(seen, untested="the loans with outcomes were not found")
            seen = seen.noting(f"Outcomes were not checked. {error.public}")
        except AbsentColumnError as error:
            if not settings.overrides:  # for which ids, final decisions and outcomes are enough
                raise
            seen = replace(seen, untested="the loans with outcomes lack an input of the card")
            seen = seen.noting(f"Decay was not checked. {error.public}")
    then = None
    if settings.baseline == "year_before":
        month = (month_of(monitored.as_of) if seen.month is None else seen.month) - 12
        if (then := _year_before(observe, suited, source, month, seen)) is None:
            seen = seen.noting(
                f"No source holds {month_name(month)}, so drift is measured from development."
            )
    return MonitoredData(
        suited, monitored.reading(source).source or "the query", seen, then, extracts
    )


def observe_comparably(
    observe: Observe, monitored: MonitoredCard, source: str | None, latest_only: bool
) -> tuple[MonitoredCard, Observation]:
    data = monitored.reading(source)
    seen = observe(monitored, data, latest_only)
    is_the_book = data.source == monitored.data.source
    suited = replace(monitored, whole_extract=False).suited_to(seen, is_the_book)
    if (
        suited.over_sampled
        or suited.accepted_only
        or (suited.months != monitored.months and not latest_only)
    ):
        seen = replace(observe(suited, data, latest_only), extract=seen.extract)
    if is_the_book and seen.booked and not data.date:
        why = "without data.date, new loans cannot be told from those that the card learnt from"
        seen = replace(seen, untested=why)
    return suited, seen


def _year_before(
    observe: Observe, monitored: MonitoredCard, source: str | None, month: int, seen: Observation
) -> DriftBaseline | None:
    """Last year's baseline: from the same source, else from the spec's applications or loans."""
    book = seen.booked or not monitored.data.applications
    for place in dict.fromkeys([source, None if book else monitored.data.applications]):
        with suppress(MissingDataError):
            found = observe(monitored.in_month(month), monitored.reading(place), False)
            if found.month is not None and found.rows >= SMALLEST_SEGMENT:
                return found.population.as_baseline(
                    monitored.card, f"{month_name(month)}, a year before"
                )
    return None


def recent_applicants(observe: Observe, card: Card, challenger: Challenger) -> Population | None:
    """The spec's applications of the challenger's recent months, if it names any, on a card."""
    spec, as_of, first_month = challenger.spec, challenger.as_of, recent_from(challenger.sample)
    if (source := spec.data.applications) is None:
        return None
    months = first_month, month_of(as_of)
    monitored = MonitoredCard(
        card, spec.data, spec.monitoring, as_of, spec.rows_are_loans, months=months
    )
    found = observe(monitored, monitored.reading(source), False).population
    if not found.scores.any():
        raise InputError(
            f"data.applications ({source}) has no row from {month_name(first_month)} to {as_of} "
            "that the card can score. Deliver the applications of the same months as the loans."
        )
    return found
