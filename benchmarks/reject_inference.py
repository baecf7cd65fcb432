"""When reject inference helps, on simulated applicants whose every outcome is known.

    python -m benchmarks.reject_inference [--rows 20000] [--seeds 5]

An earlier policy declines 30% of applicants. Each card is fitted by a retrain on the rest, and
judged on fresh applicants, accepted or not.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from scipy.special import expit, logit
from sklearn.metrics import brier_score_loss, roc_auc_score

from scorecard.simulate import simulate
from tests.pipeline import make_candidate, make_workspace

POLICIES = {
    "the columns, with overrides": {"hidden": 0.0, "noise": 1.0},
    "the columns, strictly": {"hidden": 0.0, "noise": 0.0},
    "also what the columns do not show": {"hidden": 1.0, "noise": 0.5},
}
METHODS = {
    "none": None,
    "fuzzy × 1": {"method": "fuzzy", "odds_multiple": 1},
    "fuzzy × 2": {"method": "fuzzy"},
    "parcelling × 2": {"method": "parcelling"},
}


def applicants(rows, seed, hidden, noise):
    """Simulated applicants, and which of them the policy declines. `hidden` is unrecorded risk."""
    loans, rng = simulate(rows, seed).drop(columns="issued"), np.random.default_rng([seed, 1])
    risk = logit(loans.pop("true_pd").to_numpy()) + hidden * rng.normal(size=rows)
    loans["bad"] = (rng.random(rows) < expit(risk)).astype(int)
    judged = risk + noise * rng.normal(size=rows)
    return loans, judged > np.quantile(judged, 0.7)


def fitted(folder, loans, declined, settings):
    """The card of a retrain that knows the outcomes of accepted loans only."""
    sections = {}
    if settings:
        loans[declined].drop(columns="bad").to_csv(path := folder / "declined.csv", index=False)
        sections["reject_inference"] = {"source": str(path), **settings}
    return make_candidate(make_workspace(folder, loans[~declined], **sections)).card


def judge(card, fresh):
    """AUC, Brier, and the mean PD over the bad rate."""
    pds = card.score(fresh, reasons=False)["pd"]
    bad = fresh["bad"]
    return roc_auc_score(bad, pds), brier_score_loss(bad, pds), pds.mean() / bad.mean()


def main(rows, seeds, folder):
    print("| Declined on | Inference | AUC | Change | Brier | Mean PD / bad rate |")
    print("|---" * 6 + "|")
    for policy, traits in POLICIES.items():
        found = {name: [] for name in [*METHODS, "every outcome known"]}
        for seed in range(seeds):
            loans, declined = applicants(rows, seed, **traits)
            fresh, _ = applicants(50_000, 1000 + seed, **traits)
            for name in found:
                unknown = declined & (name in METHODS)
                found[name].append(judge(fitted(folder, loans, unknown, METHODS.get(name)), fresh))
        for name, figures in found.items():
            auc, brier, level = np.mean(figures, axis=0)
            gains = np.subtract(figures, found["none"])[:, 0]
            change = f"{gains.mean():+.4f} ± {gains.std(ddof=1):.4f}"
            print(f"| {policy} | {name} | {auc:.4f} | {change} | {brier:.4f} | {level:.2f} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=20_000)
    parser.add_argument("--seeds", type=int, default=5)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        main(arguments.rows, arguments.seeds, Path(folder))
