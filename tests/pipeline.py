"""The retrain's steps without Prefect, for tests that are not about orchestration."""

from datetime import date

import yaml

from expectations.validate import validate_loans
from scorecard.challenger.plan import Plan
from scorecard.loans.load import load_loans
from scorecard.registry import decisions
from scorecard.registry.registry import REPORT
from scorecard.simulate import simulate
from scorecard.validation.verdict import require_valid, save_set_aside
from scorecard.workspace import Workspace
from tasks import evaluate, fit

AS_OF = date(2025, 6, 30)


def make_workspace(folder, loans=None, store=None, data=None, **sections):
    """A spec for `loans` (default: 4,000 simulated), with more keys in `data` and `sections`."""
    loans = simulate(4000) if loans is None else loans
    folder.mkdir(parents=True, exist_ok=True)
    loans.drop(columns="true_pd", errors="ignore").to_csv(folder / "loans.csv", index=False)
    data = {"source": "loans.csv", "target": "bad", "id": "loan_id", **(data or {})}
    spec = {"name": "loans", "data": data, **sections} | ({"store": store} if store else {})
    (folder / "loans.yaml").write_text(yaml.safe_dump(spec))
    return Workspace.open(folder / "loans.yaml")


def take_in(workspace, as_of=AS_OF):
    plan = Plan.of(workspace, as_of, "modeller", None)
    intake = validate_loans(load_loans(plan.spec.data, as_of), plan.spec, as_of)
    require_valid(intake, plan.spec.validation, save_set_aside(intake, workspace, as_of))
    return plan, intake


def make_candidate(workspace, as_of=AS_OF):
    plan, intake = take_in(workspace, as_of)
    sides = fit.split.fn(plan, intake)
    design = fit.prepare.fn(plan, intake, sides)
    tuned = fit.tune.fn(fit.select.fn(fit.bin_columns.fn(plan, design)))
    card, details = fit.scale.fn(plan, design, tuned)
    counts = evaluate.count.fn(card, plan.champion, sides)
    return evaluate.evaluate.fn(plan, intake, sides, design, card, details, counts)


def store(workspace, candidate, publish=False):
    """Store the candidate with an empty report, and return its version."""
    version = workspace.registry.add(candidate.version, candidate.files() | {REPORT: b""})
    if publish:
        decisions.approve(workspace.registry, version.name, "validator", "test", override=True)
    return version
