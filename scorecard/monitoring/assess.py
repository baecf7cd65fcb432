"""Comparing an observed population with the one that the card was fitted on."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from itertools import pairwise

import numpy as np

from scorecard.card.card import Card
from scorecard.card.characteristic import Characteristic
from scorecard.errors import InputError
from scorecard.evaluation.grades import grade_tests
from scorecard.evaluation.metrics import auc, p_of_loss
from scorecard.evaluation.psi import by_band, critical_psi, psi, score_bands
from scorecard.evaluation.segments import SMALLEST_SEGMENT
from scorecard.monitoring.findings import findings
from scorecard.monitoring.observation import Observation
from scorecard.monitoring.result import (
    BinShift,
    ColumnHealth,
    Drift,
    Level,
    Monitoring,
    Outcomes,
    Segment,
    ThenAndNow,
)
from scorecard.spec.monitoring import MonitoringSettings


@dataclass(frozen=True)
class Baseline:
    """What was known at development."""

    card: Card
    auc: float
    segments: Mapping[str, Mapping[str, Sequence[float]]]
    """Training rows in each score band, by column and value."""


def assess(
    baseline: Baseline, seen: Observation, settings: MonitoringSettings, as_of: date, source: str
) -> Monitoring:
    card = baseline.card
    if not seen.scores.any():
        raise InputError(f"{source} has no rows that the card can score. Check the extract.")
    tests = 1 + len(card.characteristics) + len(seen.segments)
    judge = _Judge(card, settings, settings.significance / tests)
    reference = np.array(card.reference_scores)
    approvals = [_approval_rate(card, scores) for scores in (reference, seen.scores)]
    result = Monitoring(
        version=card.version or "",
        as_of=as_of,
        created=datetime.now(UTC),
        source=source,
        rows=seen.rows,
        refused=seen.rows - seen.scores.sum(),
        unreadable=dict(seen.unreadable),
        score=judge.score("score", by_band(card, reference), seen.scores),
        characteristics=[judge.cells(each, seen.cells[each.name]) for each in card.characteristics],
        columns={health.column: health for health in _health(card, seen)}.values(),
        mean_score=ThenAndNow(reference=_mean(card, reference), current=_mean(card, seen.scores)),
        approval_rate=None
        if card.cutoff is None
        else ThenAndNow(reference=approvals[0], current=approvals[1]),
        segments=list(_segments(baseline, seen, judge)),
        outcomes=_outcomes(baseline, seen),
        notes=seen.notes,
    )
    return result.model_copy(update={"findings": tuple(findings(result, settings))})


@dataclass(frozen=True)
class _Judge:
    card: Card
    settings: MonitoringSettings
    significance: float

    def score(
        self, name: str, reference: Sequence[float] | np.ndarray, scores: np.ndarray
    ) -> Drift:
        edges = [*score_bands(self.card), self.card.scale.highest + 1]
        labels = [f"{low}–{high - 1}" for low, high in pairwise(edges)]
        current = by_band(self.card, scores)
        return self._drift(name, labels, np.asarray(reference), current, np.zeros(len(labels)))

    def cells(self, characteristic: Characteristic, current: np.ndarray) -> Drift:
        reference = np.array(characteristic.reference)
        # Points are taken from their mean, so a bin that grows counts against the score only if
        # it is worse than average. The parts add up all the same, as the shares' changes sum to 0.
        points = np.array(characteristic.cell_points, float) - characteristic.mean_points
        moved = (current / current.sum() - reference / reference.sum()) * np.nan_to_num(points)
        labels = characteristic.cell_labels()
        return self._drift(characteristic.name, labels, reference, current, moved)

    def _drift(
        self,
        name: str,
        labels: list[str],
        reference: np.ndarray,
        current: np.ndarray,
        moved: np.ndarray,
    ) -> Drift:
        value, noise = psi(reference, current), critical_psi(reference, current, self.significance)
        level: Level = "ok"
        if value > noise and value >= self.settings.psi_warning:
            level = "alert" if value >= self.settings.psi_alert else "warning"
        bins = [
            BinShift(label=label, reference=then, current=now, points_moved=points)
            for label, then, now, points in zip(labels, reference, current, moved, strict=True)
            if then or now
        ]
        return Drift(name=name, psi=value, noise=noise, level=level, bins=bins)


def _health(card: Card, seen: Observation) -> Iterator[ColumnHealth]:
    for each in card.characteristics:
        tables = np.array([each.reference, seen.cells[each.name]], float)
        tables = (tables / tables.sum(1, keepdims=True)).reshape(2, *(a.size for a in each.axes))
        for position, axis in enumerate(each.axes, 1):
            then, now = np.moveaxis(tables, position, 1).reshape(2, axis.size, -1).sum(2)
            missing, unseen = (
                ThenAndNow(reference=then[cell], current=now[cell])
                for cell in (axis.missing, axis.other)
            )
            yield ColumnHealth(column=axis.column, missing=missing, unseen=unseen)


def _segments(baseline: Baseline, seen: Observation, judge: _Judge) -> Iterator[Segment]:
    for (column, value), scores in sorted(seen.segments.items()):
        if scores.sum() >= SMALLEST_SEGMENT:
            reference = baseline.segments.get(column, {}).get(value)
            name = f"score where {column} is {value}"
            yield Segment(
                column=column,
                value=value,
                rows=scores.sum(),
                mean_score=_mean(baseline.card, scores),
                approval_rate=_approval_rate(baseline.card, scores),
                drift=judge.score(name, reference, scores) if reference else None,
            )


def _outcomes(baseline: Baseline, seen: Observation) -> Outcomes | None:
    scored = seen.outcomes.scored()
    if scored.weight.sum() < SMALLEST_SEGMENT:
        return None
    change = p = None
    if min(scored.goods, scored.bads) >= 2:
        area, error = auc(scored)
        change, p = (
            ThenAndNow(reference=baseline.auc, current=area),
            p_of_loss(area - baseline.auc, error),
        )
    grades = grade_tests(baseline.card, scored)
    return Outcomes(loans=scored.weight.sum(), bads=scored.bads, auc=change, auc_p=p, grades=grades)


def _mean(card: Card, scores: np.ndarray) -> float:
    return float(np.average(card.scale.scores, weights=scores))


def _approval_rate(card: Card, scores: np.ndarray) -> float | None:
    if card.cutoff is None:
        return None
    return float(np.average(card.scale.scores >= card.cutoff, weights=scores))
