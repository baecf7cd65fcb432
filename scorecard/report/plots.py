"""The charts of the review report."""

import numpy as np
from markupsafe import Markup

from scorecard.analysis.performance import Curves, reliability
from scorecard.analysis.records import Strategy
from scorecard.evaluation.metrics import Scored
from scorecard.report.charts import Ruler, Series, chart
from scorecard.training.candidate import Candidate

_SCORE, _WHOLE = Ruler("Score"), (0, 1)
_LOANS_A_BAND = 25


def performance_plots(candidate: Candidate) -> list[Markup]:
    counts, cutoff = candidate.counts, candidate.card.cutoff
    held, marks = counts.holdout.scored(), {} if cutoff is None else {"cut-off": cutoff}
    sides = [
        ("Holdout", held, "main", "line"),
        ("Training", counts.train.scored(), "main", "dashed"),
    ]
    if counts.champion:
        sides.insert(1, ("Champion", counts.champion, "second", "line"))
    curves = [(name, Curves.of(scored), style) for name, scored, *style in sides]
    own = curves[0][1]
    roc = [Series(n, [0, *c.goods], [0, *c.bads], *style) for n, c, style in curves]
    # Precision among the first handful of declines is noise.
    recalled = [
        Series(n, c.bads, np.where(c.bads < 0.02, np.nan, c.precision), *style)
        for n, c, style in curves
    ]
    widest = own.scores[abs(own.bads - own.goods).argmax()]
    return [
        chart(
            "ROC",
            Ruler("Goods declined", True, _WHOLE),
            Ruler("Bads declined", True, _WHOLE),
            [*roc, Series("", _WHOLE, _WHOLE, "guide")],
        ),
        chart(
            "KS on the holdout",
            _SCORE,
            Ruler("At or below the score", True, _WHOLE),
            [Series("Goods", own.scores, own.goods), Series("Bads", own.scores, own.bads, "bad")],
            {f"KS {candidate.metrics.holdout.ks:.3f}": widest},
        ),
        chart(
            f"Precision and recall (average precision {own.average_precision:.3f})",
            Ruler("Recall of bads", True, _WHOLE),
            Ruler("Precision", True, _WHOLE),
            recalled,
        ),
        _calibration(candidate, held),
        _distributions(
            "Goods and bads on the holdout",
            [
                (
                    "Goods",
                    Scored(held.score, held.bad, held.weight * (1 - held.bad)),
                    "main",
                    "area",
                ),
                ("Bads", Scored(held.score, held.bad, held.weight * held.bad), "bad", "area"),
            ],
            marks,
        ),
        _distributions("All loans", sides, marks),
    ]


def strategy_plots(strategy: Strategy) -> list[Markup]:
    scores = [each.score for each in strategy.curve]
    marks = {"cut-off" if strategy.chosen else "KS cut-off": float(strategy.working.score)}

    def plot(title: str, key: str, ruler: Ruler) -> Markup:
        train = [getattr(each.train, key) for each in strategy.curve]
        holdout = [getattr(each.holdout, key) for each in strategy.curve]
        series = [
            Series("Holdout", scores, holdout),
            Series("Training", scores, train, kind="dashed"),
        ]
        return chart(title, Ruler("Cut-off"), ruler, series, marks)

    return [
        plot("Approval rate", "approval_rate", Ruler("", True, _WHOLE)),
        plot("Bad rate of those accepted", "bad_rate", Ruler("", True, (0,))),
        plot("Profit per applicant", "profit", Ruler("", span=(0,))),
    ]


def _calibration(candidate: Candidate, held: Scored) -> Markup:
    bands = int(np.clip(candidate.metrics.holdout_rows // _LOANS_A_BAND, 1, 20))
    pds, rates = reliability(held, candidate.sampling.as_sampled(candidate.card.scale), bands)
    span = 0, max(*pds, *rates)
    return chart(
        "Calibration on the holdout",
        Ruler("Mean PD", True, span),
        Ruler("Bad rate", True, span),
        [
            Series("Score bands of equal size", pds, rates, kind="dots"),
            Series("", span, span, "guide"),
        ],
    )


def _distributions(title: str, sides: list, marks: dict[str, float]) -> Markup:
    low, high = (end([end(side[1].score) for side in sides]) for end in (np.min, np.max))
    width = 5 * int(np.ceil((high - low + 1) / 125))
    edges = np.arange(low // width * width, high + width + 1, width)
    series = []
    for name, scored, *style in sides:
        shares = np.histogram(scored.score, edges, weights=scored.weight)[0] / scored.weight.sum()
        series.append(Series(name, edges.repeat(2), [0, *shares.repeat(2), 0], *style))
    return chart(title, _SCORE, Ruler(f"Share in {width} points", True, (0,)), series, marks)
