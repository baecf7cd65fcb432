"""The rolling-origin backtest that chooses the half-life of the recency weighting.

The backtest needs up to fifteen fits, so it uses a light model in place of the card: a sum of
effects over a few wide classes of each column. Each vintage has its own intercept, since only the
ranking matters here.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import expit, logit

from scorecard.data.loans.months import last_day
from scorecard.evaluation.measures import Scored, auc_difference
from scorecard.fitting.binning.fine import Fine
from scorecard.samples.timeline import Backtest, KnownOutcomes, Recency, Timeline
from scorecard.spec.retraining import RetrainingSettings

_HALF_LIVES = (24.0, 12.0, 6.0, 3.0)
_ORIGINS, _STEP = 3, 3
_ROWS, _COLUMNS, _CLASSES = 50_000, 20, 8
_FEWEST_BADS = 30
_CLEAR_Z, _LEAST_GAIN = 2.0, 0.001


def choose_recency(
    timeline: Timeline, classes: Sequence[Fine], drawn: np.ndarray, settings: RetrainingSettings
) -> Recency:
    """The weighting that the spec sets, or else that backtests best. `drawn` picks the sample."""
    if settings.rolling_months:
        months = np.unique(timeline.vintage)[::-1]
        enough = np.searchsorted(timeline.known_of(months).cumsum(), settings.rolling_months - 1e-9)
        return Recency(first_month=months[min(int(enough), len(months) - 1)])
    if isinstance(settings.half_life_months, float):
        return Recency(half_life=settings.half_life_months)
    if settings.half_life_months == "none" or timeline.data.date is None:
        return Recency()
    backtests = _backtests(timeline, classes, drawn)
    clear = [each for each in backtests if each.gain >= _CLEAR_Z * each.error]
    best = max(clear, key=lambda each: each.gain, default=None)
    return Recency(
        half_life=best.half_life if best and best.gain >= _LEAST_GAIN else None, backtests=backtests
    )


def _backtests(timeline: Timeline, classes: Sequence[Fine], drawn: np.ndarray) -> list[Backtest]:
    """The backtests of ever shorter half-lives, for as long as each does better than the last."""
    chance = _chance_of_being_drawn(timeline)
    rows = np.flatnonzero(drawn < chance)
    sample, stands_for = timeline.take(rows), timeline.loans.stands_for[rows] / chance[rows]
    unit = sample.loans.unit / chance[rows]
    codes = _strongest(
        [_wide_classes(fine).take(fine.codes[rows]) for fine in classes], sample, stands_for
    )
    origins = []
    for month in (timeline.last_month - _STEP * back for back in range(1, _ORIGINS + 1)):
        then, later = (
            sample.between(*ends)
            for ends in ((None, last_day(month)), (last_day(month), last_day(month + _STEP)))
        )
        if (
            min(
                min(each.bad.sum(), (each.maturity_weight * (1 - each.bad)).sum())
                for each in (then, later)
            )
            >= _FEWEST_BADS
        ):
            origins.append(_Origin(codes, sample.vintage, stands_for, unit, then, later))
    found: list[Backtest] = []
    for half_life in _HALF_LIVES if origins else ():
        gains, errors = np.array([origin.gain(half_life) for origin in origins]).T
        found.append(
            Backtest(
                half_life=half_life, gain=gains.mean(), error=np.linalg.norm(errors) / len(errors)
            )
        )
        if found[-1].gain <= (found[-2].gain if len(found) > 1 else 0):
            break
    return found


class _Origin:
    """One origin of the backtest: fitted on what was known then, tested on the next months."""

    def __init__(
        self,
        codes: np.ndarray,
        vintage: np.ndarray,
        stands_for: np.ndarray,
        unit: np.ndarray,
        then: KnownOutcomes,
        later: KnownOutcomes,
    ) -> None:
        known, fresh = then.maturity_weight > 0, later.maturity_weight > 0
        self._vintage, self._bad = vintage[known] - vintage.min(), then.bad[known]
        self._codes, self._later_codes = codes[:, known], codes[:, fresh]
        self._weight, self._unit = (
            (stands_for * then.maturity_weight)[known],
            (unit * then.maturity_weight)[known],
        )
        # The loans that the card will score are most like the latest.
        later = replace(
            later, maturity_weight=later.maturity_weight * Recency(half_life=_STEP).weights(vintage)
        )
        self._later = (
            later.bad[fresh],
            (stands_for * later.maturity_weight)[fresh],
            (unit * later.maturity_weight)[fresh],
        )
        self._effects = np.zeros((len(codes) + 1, max(codes.max(), self._vintage.max()) + 1))
        self._effects[0] = logit(np.average(self._bad, weights=self._weight))
        self._alike = self._scored(None, sweeps=5)

    def gain(self, half_life: float) -> tuple[float, float]:
        return auc_difference(self._scored(half_life, sweeps=2), self._alike)

    def _scored(self, half_life: float | None, sweeps: int) -> Scored:
        """The later loans' scores, after backfitting from the last fit, with shrunk effects."""
        decay = Recency(half_life=half_life).weights(self._vintage)
        weight, columns = self._weight * decay, [self._vintage, *self._codes]
        weight = weight * (weight @ self._bad) / (weight * self._unit * decay @ self._bad)
        log_odds = np.sum([e.take(c) for e, c in zip(self._effects, columns, strict=True)], axis=0)
        for _ in range(sweeps):
            for place, (effect, codes) in enumerate(zip(self._effects, columns, strict=True)):
                expected = weight * (chance := expit(log_odds))
                curvature = np.bincount(codes, expected * (1 - chance), len(effect))
                step = np.bincount(codes, weight * self._bad - expected, len(effect)) / (
                    curvature + 1
                )
                new = effect + step.clip(-1, 1)
                if place:
                    new -= curvature @ new / curvature.sum()
                    new *= max(
                        1 - (np.count_nonzero(curvature) - 1) / (curvature @ new**2 + 1e-9), 0
                    )
                log_odds += (new - effect).take(codes)
                effect[:] = new
        risk = np.sum(
            [e.take(c) for e, c in zip(self._effects[1:], self._later_codes, strict=True)], axis=0
        )
        return Scored(-risk, *self._later)


def _chance_of_being_drawn(timeline: Timeline) -> np.ndarray:
    """Each loan's chance of being in the backtest. Bads and recent loans are favoured."""
    bad, useful = timeline.loans.bad, (timeline.known > 0) | (timeline.loans.bad == 1)
    worth = (
        useful
        * np.where(bad, 0.5 / bad.mean(), 1)
        * Recency(half_life=24).weights(timeline.vintage)
    )
    return useful * 1.0 if useful.sum() <= _ROWS else np.minimum(worth * _ROWS / worth.sum(), 1)


def _wide_classes(fine: Fine) -> np.ndarray:
    """For each fine class: a number's eighth, or one of the commonest categories, or the rest."""
    ordinary, rows = fine.axis.ordinary, fine.counts.sum(0)
    wide = np.arange(fine.axis.size) + 2 * _CLASSES
    if fine.axis.type == "number":
        middles = rows[:ordinary].cumsum() - rows[:ordinary] / 2
        wide[:ordinary] = _CLASSES * middles / (rows[:ordinary].sum() + 1e-9)
    else:
        wide[:ordinary] = np.minimum(
            (-rows[:ordinary]).argsort(kind="stable").argsort(), 2 * _CLASSES - 1
        )
    return np.unique(wide, return_inverse=True)[1]


def _strongest(columns: list[np.ndarray], sample: Timeline, stands_for: np.ndarray) -> np.ndarray:
    """The columns that are strongest on their own, which the card is likeliest to use."""
    now = sample.between()
    weight = stands_for * now.maturity_weight * Recency(half_life=12).weights(sample.vintage)
    residual = weight * (now.bad - np.average(now.bad, weights=weight))

    def strength(codes: np.ndarray) -> float:
        return float(
            (np.bincount(codes, residual) ** 2 / (np.bincount(codes, weight) + 1e-9)).sum()
        )

    return np.array(sorted(columns, key=strength, reverse=True)[:_COLUMNS])
