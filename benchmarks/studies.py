"""The figures of docs/studies.md: each example over many splits, as mean ± standard deviation.

    python -m benchmarks.studies [a b c d e] [--splits 10] [--slow-splits 3] [--only PART]

Split n is `split.seed: n`, from 0 up, so no seed is picked.
"""

import argparse
import tempfile
from collections import defaultdict
from dataclasses import replace

import numpy as np

from scorecard.evaluation.analysis.performance import Confusion
from scorecard.retraining.compare.benchmark_models import benchmark_models
from scorecard.retraining.compare.comparer import ModelComparer
from scorecard.spec.spec import Spec
from scorecard.store.workspace import Workspace
from tasks import fit
from tests.pipeline import make_candidate, take_in
from tests.support import ROOT

PARTS = "method", "defaults", "compare"
VARIANTS = {
    "a": {
        "oversampled": {"model": {"balance": "oversample"}},
        "undersampled": {"model": {"balance": "undersample"}},
    },
    "b": {"by recall": {"model": {"selection": {"method": "forward_recall"}}}},
    "c": {"backward by p": {"model": {"selection": {"method": "backward_p"}}}},
    "d": {
        "with total_pymnt": {"data": {"exclude": []}, "model": {"selection": {"max_iv": None}}},
    },
    "e": {},
}


def merged(given, changes):
    if not (isinstance(given, dict) and isinstance(changes, dict) and changes):
        return changes
    return given | {key: merged(given.get(key), value) for key, value in changes.items()}


def varied(workspace, seed, changes):
    content = workspace.spec.model_dump(mode="json", by_alias=True, exclude_unset=True)
    content = merged(content, changes | {"split": {"seed": seed}})
    return replace(workspace, spec=Spec.model_validate(content))


def card_figures(study, workspace):
    candidate = make_candidate(workspace)
    train, holdout = candidate.counts.train.scored(), candidate.counts.holdout.scored()
    yield "AUC", candidate.metrics.holdout.auc
    yield "Brier", candidate.metrics.holdout.brier
    if study in "ab":
        found = Confusion.of(holdout, candidate.card.scale.score(0.5))
        yield from ((name, getattr(found, name)) for name in ("precision", "recall", "f1"))
    if study == "e":
        for name, scored in (("training", train), ("holdout", holdout)):
            yield (
                f"correct, {name}",
                Confusion.of(
                    scored, candidate.card.cutoff - candidate.learning.test_offset
                ).accuracy,
            )


def benchmark_figures(study, workspace):
    plan, intake = take_in(workspace)
    trial = ModelComparer(plan, fit.split.fn(plan, intake))
    comparison = trial.conclude([trial.run(each) for each in benchmark_models(plan.spec.compare)])
    for each in (comparison.card, *comparison.rivals):
        name = f"{each.model} ({each.coding}, {each.columns})"
        yield from ((f"{name}: {key}", getattr(each, key)) for key in ("auc", "gain", "brier"))
        if study == "c":
            yield f"{name}: millions at {comparison.scenarios[1].title}", each.profits[1] / 1e6


def report(title, figures, splits):
    found = defaultdict(list)
    for seed in range(splits):
        for name, value in figures(seed):
            found[name].append(value)
    print(f"\n{title}, {splits} splits")
    for name, values in sorted(found.items()):
        values = np.array(values, float)
        spread = f"{values.std(ddof=1):.4f}" if splits > 1 else "?"
        ends = f"{values.min():.4f} to {values.max():.4f}"
        print(f"  {name}: {values.mean():.4f} ± {spread} ({ends})", flush=True)


def run(study, parts, splits, slow_splits, store):
    workspace = Workspace.open(ROOT / "examples" / f"study_{study}.yaml", store)
    card_splits = slow_splits if study == "d" else splits

    def case(title, figures, changes, splits):
        def of_seed(seed):
            return figures(study, varied(workspace, seed, changes))

        report(f"Study {study.upper()}, {title}", of_seed, splits)

    if "method" in parts:
        for title, changes in {"the method": {}, **VARIANTS[study]}.items():
            case(title, card_figures, changes, card_splits)
    if "defaults" in parts:
        case("our defaults", card_figures, {"model": {}}, card_splits)
    if "compare" in parts:
        case("compare", benchmark_figures, {}, splits if study in "ae" else slow_splits)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", default=list(VARIANTS))
    parser.add_argument("--splits", type=int, default=10)
    parser.add_argument("--slow-splits", type=int, default=3, help="for D, and for the grids")
    parser.add_argument("--only", choices=PARTS, action="append")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as store:
        for study in arguments.studies:
            run(study, arguments.only or PARTS, arguments.splits, arguments.slow_splits, store)
