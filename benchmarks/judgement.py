"""Whether a judgement's reported cost in AUC is true, on simulated lenders.

    python -m benchmarks.judgement [SEEDS]

The true cost is that of the same two cards on new applicants whose PD is known.
"""

import sys
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.present import true_auc
from scorecard.card.assignment import assign_bins
from scorecard.fitting import fit
from scorecard.retraining.judgement_costs import cards_without, judgement_costs
from scorecard.simulate import simulate
from tests.pipeline import development_of, make_workspace, take_in

JUDGED = {
    "amount": {"below": 8000, "shift": -2},  # the amount says nothing of risk
    "age": {"below": 25, "shift": -20},
    "utilisation": {"cap": 10},  # the strongest column
}
MODEL = {
    "characteristics": {n: {"judgement": [j | {"reason": "a trial"}]} for n, j in JUDGED.items()},
    "tuning": {"search": "none"},
}


def trial(seed, folder, applicants):
    development = development_of(
        *take_in(make_workspace(folder, simulate(10_000, seed), model=MODEL))
    )
    holdout_model = development.fit_holdout_model()
    binned, inference = development.bin_all(holdout_model)
    fitted = development.pipeline.finish(fit.tune(fit.select(binned)))
    rebuild = development.calibrated(fitted, inference, holdout_model)

    def auc(card):
        return true_auc(-assign_bins(card, applicants).total, applicants)

    cards = cards_without(development, rebuild.card)
    for cost, (*_, card) in zip(judgement_costs(development, rebuild), cards, strict=True):
        true = auc(card) - auc(rebuild.holdout_model)
        yield {
            "judgement": cost.column or "all",
            "true cost": true,
            "reported": cost.auc,
            "interval holds it": abs(cost.auc - true) <= 1.96 * cost.error,
            "called clear": not cost.within_noise,
        }


if __name__ == "__main__":
    seeds, applicants = range(int(sys.argv[1]) if sys.argv[1:] else 20), simulate(40_000, 999)
    with tempfile.TemporaryDirectory() as folder:
        rows = [row for s in seeds for row in trial(s, Path(folder) / str(s), applicants)]
    print(pd.DataFrame(rows).groupby("judgement").mean().round(4).to_string())
