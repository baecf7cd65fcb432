"""The monthly retrain: from the month's loans to a candidate that waits for a person."""

from dataclasses import dataclass
from datetime import date

from flows.run import beside_spec, model_flow, running, unattended
from scorecard.errors import StaleDataError
from scorecard.monitoring.alerts import candidate_alert, trouble_alert
from scorecard.registry.decisions import UNDECIDED
from scorecard.registry.records import Status, Version
from scorecard.training.candidate import Candidate
from scorecard.training.intake import Intake
from scorecard.training.plan import Plan
from scorecard.training.sample import merge
from scorecard.workspace import Workspace
from tasks.cluster import Cluster, cluster_for
from tasks.evaluate import count, evaluate
from tasks.fit import bin_columns, prepare, scale, select, split, tune
from tasks.ingest import find_data, ingest
from tasks.notify import notify
from tasks.parts import Parts
from tasks.publish import read_store, settle, store_candidate, write_report
from tasks.runs import close_settled_reviews, open_review
from tasks.step import log
from tasks.validate import admit, validate


@dataclass(frozen=True)
class Retrained:
    version: Version
    status: Status


@model_flow
def retrain(
    spec: str,
    requested_by: str = "schedule",
    as_of: date | None = None,
    data: str | None = None,
    may_publish: bool = True,
    store: str | None = None,
) -> Retrained:
    """Rebuild the card from the month's loans and test it against the champion.

    Args:
        spec: The path of the model's spec.
        requested_by: Your name. Someone else must approve the card.
        as_of: The date to retrain as of. Leave it empty for the run's scheduled date.
        data: Loans to read instead of the spec's source: a path or an s3:// address.
        may_publish: Turn this off to ask a person even where the spec has auto-approval.
        store: The folder or s3:// address of the store. Leave it empty for the spec's.
    """
    with running(spec, store, as_of) as (workspace, as_of):
        plan, versions = read_store(workspace, as_of, requested_by, beside_spec(workspace, data))
        with cluster_for(plan.spec.dask, find_data(plan.spec.data, as_of)) as cluster:
            intake, parts = take_in(workspace, plan, cluster)
            _mind_staleness(workspace, plan, plan.staleness(intake, versions))
            if version := plan.twin(intake, versions):
                log.info("%s was made from the same rows, spec and champion", version.name)
            else:
                candidate = challenge(plan, intake, parts)
                version = store_candidate(workspace, candidate, write_report(candidate))
        status = settle(workspace, version, may_publish)
        close_settled_reviews(workspace)
        if status == "candidate":
            open_review(workspace, version)
        if status in UNDECIDED:
            notify(workspace, candidate_alert(workspace, version))
        return Retrained(version, status)


def take_in(
    workspace: Workspace, plan: Plan, cluster: Cluster | None
) -> tuple[Intake, Parts | None]:
    """Read and validate the loans: all at once, or part by part on a cluster."""
    parts = Parts.survey(cluster, plan) if cluster else None
    intake = merge(parts.intakes) if parts else validate(plan, ingest(plan.spec.data, plan.as_of))
    admit(workspace, plan, intake)
    return intake, parts


def challenge(plan: Plan, intake: Intake, parts: Parts | None) -> Candidate:
    """Fit a card, and measure it beside the champion."""
    sides = split(plan, parts.sample(intake), parts.borrowers) if parts else split(plan, intake)
    design = prepare(plan, intake, sides)
    card, details = scale(plan, design, tune(select(bin_columns(plan, design))))
    counts = parts.count(card, sides.rule) if parts else count(card, plan.champion, sides)
    return evaluate(plan, intake, sides, design, card, details, counts)


def _mind_staleness(workspace: Workspace, plan: Plan, staleness: str | None) -> None:
    """A deployment stops on last month's file. A person may mean it, and is told."""
    if staleness and unattended():
        raise StaleDataError(staleness)
    if staleness:
        log.warning("%s", staleness)
        notify(
            workspace, trouble_alert("stale-data", plan.spec.name, "retrain", plan.as_of, staleness)
        )
