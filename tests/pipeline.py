"""The retrain's steps without Prefect, for tests that are not about orchestration."""

from datetime import date

import yaml

from expectations.validate import validate_loans
from scorecard.data.loans.load import load_loans
from scorecard.monitoring.assess import assess
from scorecard.monitoring.data_problems import with_data_problems
from scorecard.monitoring.monitored import MonitoredCard
from scorecard.monitoring.sources import read_sources, recent_applicants
from scorecard.retraining.plan import Plan
from scorecard.samples.validation import require_valid, save_set_aside
from scorecard.simulate import simulate
from scorecard.store import decisions
from scorecard.store.registry import REPORT
from scorecard.store.workspace import Workspace
from tasks import evaluate, fit, monitor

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
    require_valid(
        intake, plan.spec.validation, save_set_aside(intake, workspace.local_folder, as_of)
    )
    return plan, intake


def make_candidate(workspace, as_of=AS_OF):
    plan, validated = take_in(workspace, as_of)
    return candidate_of(plan, validated)


def development_of(plan, validated):
    return fit.prepare.fn(plan, fit.split.fn(plan, validated))


def candidate_of(plan, validated):
    development = development_of(plan, validated)
    holdout_model = fit.fit_holdout_model.fn(development)
    binned, inference = fit.bin_columns.fn(development, holdout_model)
    tuned = fit.tune.fn(fit.select.fn(binned))
    rebuilt = fit.scale.fn(development, tuned, inference, holdout_model)
    applicants = plan.champion and recent_applicants(observe, plan.champion.card, rebuilt)
    return assessed(plan, evaluate.choose.fn(development, rebuilt, applicants))


def assessed(plan, challenger):
    counts = challenger.aggregation.count(challenger.sample)
    applicants = recent_applicants(observe, challenger.card, challenger)
    return evaluate.evaluate.fn(plan, challenger, counts, applicants)


def observe(monitored, data, latest_only):
    loans = load_loans(data, monitored.as_of, recent_log=monitored.recent_log)
    return monitor.observe.fn(monitored, loans, latest_only)


def check(workspace, as_of=AS_OF, source=None, earlier=()):
    """The result of monitoring the champion on `source`, or on what the spec names."""
    found = read_sources(
        observe, MonitoredCard.of(workspace, as_of), given := source and str(source)
    )
    result = assess(found.monitored, found.seen, found.source, found.then, earlier)
    result = with_data_problems(result, monitor.reconcile.fn(workspace, found), found)
    if workspace.spec.monitoring.overrides:
        return monitor.judge_overrides.fn(workspace, found.monitored, given, result)
    return result


def store(workspace, candidate, publish=False):
    """Store the candidate with an empty report, and return its version."""
    version = workspace.registry.add(candidate.version, candidate.files() | {REPORT: b""})
    if publish:
        decisions.approve(workspace.registry, version.name, "validator", "test", override=True)
    return version
