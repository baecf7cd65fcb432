"""Replaying the policy over past months, to see what retraining would have been worth."""

import tempfile
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from flows.retrain import assess, challenge
from flows.run import model_flow
from scorecard.data.loans.months import last_day, month_name, month_of
from scorecard.errors import InputError
from scorecard.files import write_file
from scorecard.monitoring.monitored import MonitoredCard
from scorecard.monitoring.replay import MonthResult, ReplayedMonth, judge_month
from scorecard.reporting.replay import replay_report
from scorecard.store import decisions
from scorecard.store.names import AUTOMATIC, REPLAY
from scorecard.store.status import VersionStatus
from scorecard.store.workspace import Workspace
from tasks.engines.choose import engine_for
from tasks.engines.one_machine import Engine
from tasks.publish import read_store, store_candidate
from tasks.step import log


@dataclass(frozen=True)
class Replayed:
    months: list[ReplayedMonth]
    report: str


@model_flow
def replay(spec: str, first: date, last: date, store: str | None = None) -> Replayed:
    """Retrain at the end of each past month in a scratch store, publishing what is recommended."""
    real = Workspace.open(spec, store)
    if real.spec.data.date is None:
        raise InputError(f"Replay needs each loan's date. Set data.date in {spec}.")
    if real.spec.data.window_months is None:
        log.warning("With no data.window_months, each outcome counts as known in its loan's month.")
    months, original = [], None
    with tempfile.TemporaryDirectory() as scratch, engine_for(real.spec.dask) as engine:
        approval = real.spec.approval.model_copy(update={"verified_only": False})
        apart = {"store": scratch, "name": f"{real.spec.name}-replay", "approval": approval}
        workspace = Workspace(Path(scratch) / real.path.name, real.spec.model_copy(update=apart))
        for month in range(month_of(first), month_of(last) + 1):
            log.info("%s", month_name(month))
            live = (
                MonitoredCard.of(workspace, real.day_of())
                if workspace.registry.champion()
                else None
            )
            original = original or live
            now, then = (_judged(engine, each, month) for each in (live, original))
            months.append(
                ReplayedMonth(
                    month_name(month), now, then, *_retrain(workspace, engine, last_day(month))
                )
            )
    write_file(report := real.local_folder / "replay.html", replay_report(real.spec.name, months))
    return Replayed(months, str(report))


def _judged(engine: Engine, monitored: MonitoredCard | None, month: int) -> MonthResult | None:
    """The card's figures for a month. Only these use outcomes that came later."""
    if monitored is None:
        return None
    try:
        return judge_month(engine.observe, monitored, month)
    except InputError as error:
        log.warning("No figures for %s: %s", month_name(month), error.public)
        return None


def _retrain(workspace: Workspace, engine: Engine, as_of: date) -> tuple[bool, str]:
    plan, _ = read_store(workspace, as_of, REPLAY, None)
    try:
        book = engine.read_book(workspace, plan)
        candidate = assess(plan, engine, book, challenge(plan, engine, book))
    except InputError as error:
        return False, f"stopped: {error.public}"
    version = store_candidate(workspace, candidate, "")
    if workspace.registry.status(version) is VersionStatus.NO_BETTER:
        return False, "kept the champion"
    if version.recommendation != "approve":
        causes = version.failed_gates or [c for c in version.checks if c.severity == "caution"]
        return False, f"held back: {', '.join(dict.fromkeys(each.name for each in causes))}"
    decisions.approve(workspace.registry, version.name, AUTOMATIC, "replay")
    return True, f"promoted {version.name} ({version.change})"
