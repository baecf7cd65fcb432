"""Prometheus metrics. They hold counts and the card's own names, never an applicant's values."""

from collections.abc import Iterator
from functools import cache
from typing import Any

from prometheus_client import CollectorRegistry, Counter, Histogram, Metric
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily

from scorecard.card.card import Card
from scorecard.scoring.service.champion import Champion
from scorecard.scoring.service.decision_log import DecisionLog

_SECONDS = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1)


class ServiceMetrics:
    def __init__(self, champion: Champion, decisions: DecisionLog | None) -> None:
        self.champion, self.decisions, self.registry = champion, decisions, CollectorRegistry()
        self.registry.register(self)

        def counter(name: str, meaning: str, *labels: str) -> Any:
            # Looking labels up costs more than counting, so each set is looked up once.
            return cache(Counter(name, meaning, labels, registry=self.registry).labels)

        self._requests = counter("scorecard_requests", "Requests answered.", "route", "status")
        self._scored = counter("scorecard_applicants", "Applicants answered.", "version", "grade")
        self._flagged = counter("scorecard_warnings", "Applicants with a warning.", "version")
        self._decided = counter("scorecard_decisions", "Decisions given.", "version", "decision")
        seconds = Histogram(
            "scorecard_request_seconds",
            "Time to answer.",
            ["route"],
            buckets=_SECONDS,
            registry=self.registry,
        )
        self._seconds = cache(seconds.labels)

    def count_request(self, route: str, status: int, seconds: float) -> None:
        self._requests(route, status).inc()
        self._seconds(route).observe(seconds)

    def count_answer(self, card: Card, answer: dict[str, Any]) -> None:
        self._scored(card.version, answer["grade"] or "refused").inc()
        if answer["warnings"]:
            self._flagged(card.version).inc()
        if "decision" in answer:
            self._decided(card.version, answer["decision"]).inc()

    def collect(self) -> Iterator[Metric]:
        serving = GaugeMetricFamily("scorecard_champion", "The version served.", labels=["version"])
        if card := self.champion.card:
            serving.add_metric([str(card.version)], 1)
        yield serving
        meaning = "1 if the last look at the store found a sound champion."
        yield GaugeMetricFamily("scorecard_store_up", meaning, self.champion.fault is None)
        if self.decisions:
            yield from _of_log(self.decisions)


def _of_log(log: DecisionLog) -> Iterator[Metric]:
    yield CounterMetricFamily("scorecard_log_written", "Records in the decision log.", log.written)
    yield CounterMetricFamily("scorecard_log_lost", "Records that will never be in it.", log.lost)
    yield GaugeMetricFamily("scorecard_log_waiting", "Records still in memory.", log.waiting)
    yield GaugeMetricFamily("scorecard_log_up", "0 while writes fail or hang.", log.fault is None)
    if shadow := log.shadow:
        counts = CounterMetricFamily(
            "scorecard_shadow_decisions",
            "Applicants by the decision given, and the shadow's.",
            labels=["version", "decision", "shadow_decision"],
        )
        for decisions, rows in shadow.counts.items():
            counts.add_metric([shadow.version, *decisions], rows)
        yield counts
