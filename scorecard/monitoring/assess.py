"""Comparing an observed population with the one that the card was fitted on."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import pairwise, product

import numpy as np

from scorecard.card.card import Card
from scorecard.card.characteristic import Characteristic
from scorecard.card.score_bands import by_band, score_bands
from scorecard.data.loans.months import month_of
from scorecard.errors import InputError
from scorecard.evaluation.analysis.rare import Common, masked_cells
from scorecard.evaluation.population import (
    SMALLEST_SEGMENT,
    DriftBaseline,
    Population,
    approval_rate,
)
from scorecard.fitting.binning.woe import critical_psi, psi
from scorecard.monitoring.decay import DECAY, Decay
from scorecard.monitoring.drift import DRIFT
from scorecard.monitoring.headlines import NO_CUTOFF
from scorecard.monitoring.logged import shadow_trials
from scorecard.monitoring.monitored import MonitoredCard
from scorecard.monitoring.observation import Observation
from scorecard.monitoring.protected_groups import approval_ratios
from scorecard.monitoring.result import (
    ApprovalTest,
    BinShift,
    ColumnHealth,
    Drift,
    Level,
    Limits,
    Monitoring,
    Segment,
    ThenAndNow,
)
from scorecard.spec.operations import MonitoringSettings

_FEWEST_TO_ALERT = 100  # rows of a segment
_UNDATED = (
    "Without data.date, loans that the card learnt from cannot be told from new ones, and would "
    "hide decay. Monitor new loans only."
)


def assess(
    monitored: MonitoredCard,
    seen: Observation,
    source: str,
    then: DriftBaseline | None = None,
    earlier: Sequence[Monitoring] = (),
) -> Monitoring:
    """The measures and findings. `then` replaces the card's baseline; `earlier` are past months."""
    card, settings, baseline, now = (
        monitored.card,
        monitored.settings,
        monitored.baseline,
        seen.population,
    )
    assert baseline is not None
    if not now.scores.any():
        raise InputError(
            f"{source} has no rows up to {monitored.as_of} that the card can score. Check the "
            "extract."
        )
    then = then or (baseline.accepted if monitored.accepted_only else None) or baseline.applicants
    tests = 1 + len(card.characteristics) + len(now.segments)
    units = then.unit, now.unit
    psi_test = _PsiTest(card, baseline.common, settings, settings.significance / tests, units)
    approved, approval_test = _approval(monitored, then, now)
    maturity, window = monitored.maturity(through := seen.through or monitored.as_of)
    complete = monitored.last_complete
    decay = Decay(card, baseline, maturity, window, month_of(through), settings, seen, complete)
    outcomes = decay.outcomes()
    groups, fairness = monitored.protected, monitored.fairness
    ratios = [*approval_ratios(seen.groups, groups, fairness.min_group, settings.significance)]
    unwatched = [
        f"Approval ratios were not checked: {each.column} is absent, or its groups are too small."
        for each in groups
        if each.groups and each.column not in {ratio.column for ratio in ratios}
    ]
    result = Monitoring(
        version=card.version or "",
        as_of=monitored.as_of,
        created=datetime.now(UTC),
        source=source,
        rows=seen.rows,
        refused=round(now.refused / now.unit),
        unreadable=dict(seen.unreadable),
        score=psi_test.score("score", by_band(card, then.scores), now.scores),
        characteristics=[
            psi_test.cells(c, np.array(then.cells[c.name]), now.cells[c.name])
            for c in card.characteristics
        ],
        columns={health.column: health for health in _health(card, then, now)}.values(),
        mean_score=ThenAndNow(
            reference=_mean(card, np.array(then.scores)), current=_mean(card, now.scores)
        ),
        approval_rate=approved,
        approval_test=approval_test,
        limits=Limits(**settings.model_dump(include={*Limits.model_fields})),
        bads_since=decay.new_bads(),
        untested=decay.untested() | ({} if approved else {"approval_rate": _no_approvals(card)}),
        segments=list(_segments(then, now, psi_test)),
        outcomes=outcomes,
        baseline=then.name,
        approval_ratios=ratios,
        shadows=shadow_trials(seen.shadows),
        notes=[*seen.notes, *unwatched, *[_UNDATED] * bool(outcomes and not decay.dated)],
    )
    result = result.with_findings("drift", DRIFT, result, monitored)
    return result.with_findings("decay", DECAY, decay, [*earlier, result])


def _approval(
    monitored: MonitoredCard, then: DriftBaseline, now: Population
) -> tuple[ThenAndNow, ApprovalTest] | tuple[None, None]:
    card, target = monitored.card, monitored.approval_target
    if card.cutoff is None or monitored.accepted_only:
        return None, None
    rates = [approval_rate(card, each.scores) for each in (then, now)]
    rate, rows = ThenAndNow(reference=rates[0], current=rates[1]), now.scores.sum() / now.unit
    if target is None:
        return rate, ApprovalTest.of(rate, rows, sum(then.scores) / then.unit)
    shares = np.cumsum(then.scores[::-1]) / sum(then.scores)
    attainable = float(shares[shares >= target - 1e-9][0])
    test = ApprovalTest.of(ThenAndNow(reference=target, current=rate.current), rows)
    return rate, test.model_copy(update={"from_spec": True, "attainable": attainable})


def _no_approvals(card: Card) -> str:
    if card.cutoff is None:
        return NO_CUTOFF
    return "next to no row is under the cut-off, so these seem to be booked loans, not applications"


@dataclass(frozen=True)
class _PsiTest:
    card: Card
    common: Common
    settings: MonitoringSettings
    significance: float
    units: tuple[float, float]
    """How much weight rests on one row, then and now. Noise follows from the rows."""

    def score(
        self, name: str, reference: Sequence[float] | np.ndarray, scores: np.ndarray
    ) -> Drift:
        edges, text = [*score_bands(self.card), self.card.scale.highest + 1], self.card.scale.text
        labels = [f"{text(low)}–{text(high - 1)}" for low, high in pairwise(edges)]
        current = by_band(self.card, scores)
        return self._drift(name, labels, np.asarray(reference), current, np.zeros(len(labels)))

    def segment(self, name: str, reference: Sequence[float], scores: np.ndarray) -> Drift:
        drift = self.score(name, reference, scores)
        small = min(sum(reference) / self.units[0], scores.sum() / self.units[1]) < _FEWEST_TO_ALERT
        # With a few rows in each band, chance exceeds the critical value too often.
        gross, level = drift.psi > 2 * drift.noise, drift.level
        if level != "ok" and (small or not gross):
            level = "ok" if small and not gross else "warning"
        return drift.model_copy(update={"level": level, "small": bool(small)})

    def cells(
        self, characteristic: Characteristic, reference: np.ndarray, current: np.ndarray
    ) -> Drift:
        # Points are taken from their mean, so a bin that grows counts against the score only if
        # it is worse than average. The parts add up all the same, as the shares' changes sum to 0.
        points = np.array(characteristic.cell_points, float) - characteristic.mean_points
        moved = (current / current.sum() - reference / reference.sum()) * np.nan_to_num(points)
        sides = (masked_cells(self.common, axis) for axis in characteristic.axes)
        labels, moved = [*map(" & ".join, product(*sides))], self.card.scale.shown(moved)
        return self._drift(characteristic.name, labels, reference, current, moved)

    def _drift(
        self,
        name: str,
        labels: list[str],
        reference: np.ndarray,
        current: np.ndarray,
        moved: np.ndarray,
    ) -> Drift:
        rows = reference / self.units[0], current / self.units[1]
        value, noise = psi(*rows), critical_psi(*rows, self.significance)
        level: Level = "ok"
        if value > noise and value >= self.settings.psi_warning:
            level = "alert" if value >= self.settings.psi_alert else "warning"
        bins = [
            BinShift(label=label, reference=then, current=now, points_moved=points)
            for label, then, now, points in zip(labels, reference, current, moved, strict=True)
            if then or now
        ]
        return Drift(name=name, psi=value, noise=noise, level=level, bins=bins)


def _health(card: Card, baseline: DriftBaseline, seen: Population) -> Iterator[ColumnHealth]:
    for each in card.characteristics:
        tables = np.array([baseline.cells[each.name], seen.cells[each.name]], float)
        tables = (tables / tables.sum(1, keepdims=True)).reshape(2, *(a.size for a in each.axes))
        for position, axis in enumerate(each.axes, 1):
            then, now = np.moveaxis(tables, position, 1).reshape(2, axis.size, -1).sum(2)
            missing, unseen = (
                ThenAndNow(reference=then[cell], current=now[cell])
                for cell in (axis.missing, axis.other)
            )
            yield ColumnHealth(column=axis.column, missing=missing, unseen=unseen)


def _segments(baseline: DriftBaseline, seen: Population, psi_test: _PsiTest) -> Iterator[Segment]:
    for (column, value), scores in sorted(seen.segments.items()):
        if scores.sum() >= SMALLEST_SEGMENT * seen.unit:
            reference = baseline.segments.get(column, {}).get(value)
            name = f"score where {column} is {value}"
            yield Segment(
                column=column,
                value=value,
                rows=round(scores.sum()),
                mean_score=_mean(psi_test.card, scores),
                approval_rate=approval_rate(psi_test.card, scores),
                drift=psi_test.segment(name, reference, scores) if reference else None,
            )


def _mean(card: Card, scores: np.ndarray) -> float:
    return float(np.average(card.scale.shown(card.scale.scores), weights=scores))
