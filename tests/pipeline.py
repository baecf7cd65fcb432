"""The retrain's steps without Prefect, for tests that are not about orchestration."""

from datetime import date

import yaml

from expectations.validate import validate_loans
from scorecard.challenger.candidate import plan_census, recent_from
from scorecard.challenger.plan import Plan
from scorecard.loans.load import load_loans
from scorecard.monitoring.assess import assess
from scorecard.monitoring.monitored import MonitoredCard
from scorecard.monitoring.survey import recent_applicants, survey
from scorecard.registry import decisions
from scorecard.registry.registry import REPORT
from scorecard.simulate import simulate
from scorecard.validation.verdict import require_valid, save_set_aside
from scorecard.workspace import Workspace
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
    require_valid(intake, plan.spec.validation, save_set_aside(intake, workspace, as_of))
    return plan, intake


def make_candidate(workspace, as_of=AS_OF):
    plan, validated = take_in(workspace, as_of)
    return candidate_of(plan, validated)


def study_of(plan, validated):
    return fit.prepare.fn(plan, validated, fit.split.fn(plan, validated))


def candidate_of(plan, validated):
    study = study_of(plan, validated)
    test_card = fit.try_recipe.fn(study)
    binned, inference = fit.bin_columns.fn(study, test_card)
    rebuild = fit.scale.fn(study, fit.tune.fn(fit.select.fn(binned)), inference, test_card)

    def applicants(card):
        return card and recent_applicants(observe, card, plan.spec, plan.as_of, recent_from(study))

    choice = evaluate.choose.fn(plan, study, rebuild, applicants(plan.champion))
    census = plan_census(plan, study, rebuild, choice)
    counts = census.count(study.sides)
    return evaluate.evaluate.fn(
        plan, validated, study, rebuild, choice, census, counts, applicants(choice.card)
    )


def observe(monitored, data, latest_only):
    loans = load_loans(data, monitored.as_of, recent_log=monitored.recent_log)
    return monitor.observe.fn(monitored, loans, latest_only)


def check(workspace, as_of=AS_OF, source=None, earlier=()):
    """The result of monitoring the champion on `source`, or on what the spec names."""
    found = survey(observe, MonitoredCard.of(workspace, as_of), given := source and str(source))
    result = assess(found.monitored, found.seen, found.source, found.then, earlier)
    if workspace.spec.monitoring.overrides:
        return monitor.judge_overrides.fn(workspace, found.monitored, given, result)
    return result


def store(workspace, candidate, publish=False):
    """Store the candidate with an empty report, and return its version."""
    version = workspace.registry.add(candidate.version, candidate.files() | {REPORT: b""})
    if publish:
        decisions.approve(workspace.registry, version.name, "validator", "test", override=True)
    return version
