"""The charts of the review report."""

from dataclasses import dataclass, replace

import numpy as np
from markupsafe import Markup
from numpy.typing import ArrayLike

from scorecard.card.scale import Scale
from scorecard.data.loans.months import month_name
from scorecard.evaluation.analysis.performance import Curves, reliability
from scorecard.evaluation.measures import Scored
from scorecard.evaluation.metrics import Learning, Metrics
from scorecard.reporting.charts import FROM_ZERO, RATE, Axis, Colour, Kind, Series, chart
from scorecard.reporting.summary import on_the_holdout, other_side
from scorecard.retraining.candidate import Candidate

_SCORE, _WHOLE = Axis("Score"), (0, 1)
_SHARE = Axis(percent=True, span=_WHOLE)
_LOANS_A_BAND = 25
_SHOWN_FROM = 0.1  # a projection from fewer of a vintage's bads would only stretch the axis


@dataclass(frozen=True)
class _Sample:
    """Scored loans, and how they are drawn."""

    name: str
    scored: Scored
    colour: Colour = "main"
    kind: Kind = "line"

    def series(self, x: ArrayLike, y: ArrayLike) -> Series:
        return Series(self.name, x, y, self.colour, self.kind)


def performance_plots(candidate: Candidate) -> list[Markup]:
    counts, cutoff, scale = candidate.counts, candidate.card.cutoff, candidate.card.scale
    holdout, offset = counts.holdout.scored(), candidate.learning.test_offset
    marks = {} if cutoff is None else {"cut-off": float(scale.shown(cutoff - offset))}
    sides = [
        _Sample("Holdout", holdout),
        _Sample(other_side(candidate.metrics), counts.train.scored(), kind="dashed"),
    ]
    classes = [
        _Sample(
            "Goods", replace(holdout, weight=holdout.weight * (1 - holdout.bad)), "main", "area"
        ),
        _Sample("Bads", replace(holdout, weight=holdout.weight * holdout.bad), "bad", "area"),
    ]
    return [
        *_ranking(sides, candidate.metrics.holdout.ks, scale),
        _calibration(candidate, holdout),
        _distributions("Scores of the holdout's goods and bads", classes, marks, scale),
        _distributions("Scores of all loans", sides, marks, scale),
    ]


def _ranking(sides: list[_Sample], ks: float, scale: Scale) -> list[Markup]:
    curves = [(side, Curves.of(side.scored)) for side in sides]
    own = curves[0][1]
    scores = scale.shown(own.scores)
    roc = [side.series([0, *c.goods], [0, *c.bads]) for side, c in curves]
    # Precision among the first handful of declines is noise.
    recalled = [s.series(c.bads, np.where(c.bads < 0.02, np.nan, c.precision)) for s, c in curves]
    return [
        chart(
            "ROC",
            Axis("Goods declined", True, _WHOLE),
            Axis("Bads declined", True, _WHOLE),
            [*roc, Series("", _WHOLE, _WHOLE, "guide")],
        ),
        chart(
            "KS on the holdout",
            _SCORE,
            Axis(f"At or {'above' if scale.is_reversed else 'below'} the score", True, _WHOLE),
            [Series("Goods", scores, own.goods), Series("Bads", scores, own.bads, "bad")],
            {f"KS {ks:.3f}": scores[abs(own.bads - own.goods).argmax()]},
        ),
        chart(
            f"Precision and recall (average precision {own.average_precision:.3f})",
            Axis("Recall of bads", True, _WHOLE),
            Axis("Precision", True, _WHOLE),
            recalled,
        ),
    ]


def strategy_plots(metrics: Metrics, scale: Scale) -> list[Markup]:
    strategy = metrics.strategy
    scores = [scale.shown(each.score) for each in strategy.curve]
    at = float(scale.shown(strategy.working.score))
    marks = {"cut-off" if strategy.chosen else "KS cut-off": at}

    def plot(title: str, key: str, axis: Axis) -> Markup:
        train = [getattr(each.train, key) for each in strategy.curve]
        holdout = [getattr(each.holdout, key) for each in strategy.curve]
        series = [
            Series(on_the_holdout(metrics), scores, holdout),
            Series("The card" if metrics.imported else "Final card", scores, train, kind="dashed"),
        ]
        return chart(title, Axis("Cut-off"), axis, series, marks)

    return [
        plot("Approval rate", "approval_rate", _SHARE),
        plot("Bad rate of those accepted", "bad_rate", RATE),
        plot("Profit per applicant", "profit", FROM_ZERO),
    ]


def _calibration(candidate: Candidate, holdout: Scored) -> Markup:
    bands = int(np.clip(candidate.metrics.holdout_rows // _LOANS_A_BAND, 1, 20))
    pds, rates = reliability(holdout, candidate.sampling.as_sampled(candidate.card.scale), bands)
    span = 0, max(*pds, *rates)
    return chart(
        "Calibration on the holdout",
        Axis("Mean PD", True, span),
        Axis("Bad rate", True, span),
        [
            Series("Score bands of equal size", pds, rates, kind="dots"),
            Series("", span, span, "guide"),
        ],
    )


def _distributions(
    title: str, sides: list[_Sample], marks: dict[str, float], scale: Scale
) -> Markup:
    scores = np.concatenate([side.scored.score for side in sides])
    width = 5 * int(np.ceil((np.ptp(scores) + 1) / 125))
    edges = np.arange(scores.min() // width * width, scores.max() + width + 1, width)
    series = []
    for side in sides:
        loans = np.histogram(side.scored.score, edges, weights=side.scored.weight)[0]
        shares = [0, *(loans / loans.sum()).repeat(2), 0]
        series.append(side.series(scale.shown(edges).repeat(2), shares))
    axis = Axis(f"Share per {abs(scale.shown(width)):g}-point band", True, (0,))
    return chart(title, _SCORE, axis, series, marks)


def development_plots(learning: Learning) -> list[Markup]:
    level, plots = learning.level, []
    if len(rates := [each for each in level.vintages if each.known >= _SHOWN_FROM]) > 1:
        months = np.array([each.month for each in rates])
        at, young = months - months[0], np.array([each.known < 1 for each in rates])
        seen = np.array([each.bad_rate for each in rates])
        series = [
            Series("Bad rate", at, np.where(young, np.nan, seen), "bad", "dots"),
            *[Series("Young, projected", at, np.where(young, seen, np.nan), "second", "dots")]
            * bool(young.any()),
            Series("Mean PD of the card", at, [each.mean_pd for each in rates]),
        ]
        names = [month_name(month) for month in range(months[0], months[-1] + 1)]
        marks = (
            {} if level.step_month is None else {"step change": level.step_month - months[0] - 0.5}
        )
        plots.append(chart("Bad rate by vintage", Axis(names=names), RATE, series, marks, 520))
    if curve := learning.emergence:
        shown = [Series("", range(len(curve.shares)), curve.shares, kind="dots")]
        title = "Emergence: cumulative share of a vintage's bads"
        plots.append(chart(title, Axis("Months on book"), _SHARE, shown, width=520))
    return plots
