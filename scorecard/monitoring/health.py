"""A model's health. It is healthy only if a recent monitoring run of its champion says so."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta

from scorecard.errors import ScorecardError
from scorecard.monitoring.alerts.outbox import Outbox
from scorecard.monitoring.history import REPORT
from scorecard.monitoring.policy import TOPICS
from scorecard.monitoring.result import Finding, Level
from scorecard.monitoring.store_reader import RunSummary, StoreContents
from scorecard.spec.operations import firing
from scorecard.store.records import Version
from scorecard.store.status import VersionStatus
from scorecard.store.workspace import Workspace

_GRACE = timedelta(hours=6)  # for a run to queue and finish
_UNSCHEDULED = timedelta(days=62)
_RUNS = {"retrain": "Retrain", "monitor": "Monitoring", "score": "Scoring"}


@dataclass(frozen=True)
class Concern:
    level: Level
    title: str
    text: str
    link: tuple[str, ...] = ()
    """The path of the page with the details, under the model's page."""


@dataclass(frozen=True)
class Health:
    model: str
    concerns: list[Concern]
    """Alerts first, then warnings."""
    contents: StoreContents | None = None
    """None if the spec or the store cannot be read."""
    next_retrain: datetime | None = None
    next_monitoring: datetime | None = None

    @classmethod
    def of(cls, workspace: Workspace, contents: StoreContents, now: datetime) -> "Health":
        schedule = workspace.spec.schedule
        concerns = [
            *(Concern("alert", "Damaged store", fault) for fault in contents.faults),
            *_champion(workspace, contents),
            *_findings(contents),
            *_failed_runs(contents),
            *_late_monitoring(workspace, contents, now),
            *_missed_retrain(workspace, contents, now),
            *_failed_gates(contents),
            *_undelivered(workspace),
        ]
        concerns.sort(key=lambda each: each.level != "alert")
        crons = schedule.retrain, schedule.monitor
        coming = (firing(cron, schedule.timezone, now) if cron else None for cron in crons)
        return cls(workspace.spec.name, concerns, contents, *coming)

    @classmethod
    def unknown(cls, model: str, title: str, error: ScorecardError) -> "Health":
        return cls(model, [Concern("alert", title, error.public)])

    @property
    def level(self) -> Level:
        return self.concerns[0].level if self.concerns else "ok"

    @property
    def latest(self) -> RunSummary | None:
        return self.contents.runs[-1] if self.contents and self.contents.runs else None

    @property
    def waiting(self) -> list[Version]:
        return self.contents.having(VersionStatus.CANDIDATE) if self.contents else []

    @property
    def urgency(self) -> tuple[int, bool, bool, str]:
        rank = ("alert", "warning", "ok").index(self.level)
        return rank, self.contents is not None, not self.waiting, self.model.casefold()


def _champion(workspace: Workspace, contents: StoreContents) -> Iterator[Concern]:
    if not contents.versions:
        place = f"{workspace.spec.store.rstrip('/')}/{workspace.spec.name}"
        advice = "Run `scorecard retrain`. If the model has run before, check the store's path."
        yield Concern("alert", "No champion", f"{place} holds no version. {advice}")
    elif not contents.champion:
        yield Concern("warning", "No champion", "Nothing can be scored until a card is approved.")
    elif not contents.runs:
        yield Concern("warning", "Never monitored", "The card's performance is unknown.")


def _findings(contents: StoreContents) -> Iterator[Concern]:
    if not contents.runs:
        return
    result, report = contents.runs[-1].result, ("files", f"{contents.runs[-1].folder}/{REPORT}")
    current = contents.champion is not None and result.version == contents.champion.name
    if not current:
        text = f"The last monitoring run was of {result.version}, an earlier champion."
        yield Concern("warning", "Champion not yet monitored", text, report)
    for kind in dict.fromkeys([*TOPICS, *(each.kind for each in result.findings)]):
        title = "Stale data" if kind == "stale" else kind.capitalize()
        found = [each for each in result.findings if each.kind == kind]
        found.sort(key=lambda each: each.level != "alert")
        # A new card ends decay, but leaves the data and the applicants as they were.
        if kind == "decay" and not current:
            continue
        if kind in contents.open_alerts and not (found and found[0].level == "alert"):
            since = contents.open_alerts[kind].as_of
            text = f"The alert of {since} has not cleared."
            # A run that had no outcomes did not test for decay, so the alert keeps its level.
            level: Level = "alert" if kind == "decay" and not result.outcomes else "warning"
            yield Concern(level, title, " ".join([text, *_summary(found)]), report)
        elif found:
            level = found[0].level if current or kind == "stale" else "warning"
            yield Concern(level, title, " ".join(_summary(found)), report)


def _summary(found: list[Finding]) -> list[str]:
    lines = [f"{each.text}." for each in found[:1]]
    if others := [*dict.fromkeys(each.subject for each in found[1:])]:
        more = f" and {len(others) - 3} more" * (len(others) > 3)
        lines.append(f"Also: {', '.join(others[:3])}{more}.")
    return lines


def _failed_runs(contents: StoreContents) -> Iterator[Concern]:
    for verb, name in _RUNS.items():
        if episode := contents.open_alerts.get(verb):
            text = (
                f"The run for {episode.as_of} failed, and none has succeeded since. Its alert and "
                "its log in Prefect say why."
            )
            yield Concern("alert", f"{name} failed", text)


def _late_monitoring(
    workspace: Workspace, contents: StoreContents, now: datetime
) -> Iterator[Concern]:
    if not contents.champion:
        return
    schedule, since = workspace.spec.schedule, "Nothing has been monitored"
    if contents.runs:
        day = contents.runs[-1].day
        since += f" since {day}"
    else:
        day = workspace.day_of(next(entry.at for entry in contents.log if entry.champion))
    if schedule.monitor is None:
        if workspace.day_of(now) - day > _UNSCHEDULED:
            yield Concern("warning", "Monitoring overdue", f"{since}, and no run is scheduled.")
        return
    due = firing(schedule.monitor, schedule.timezone, now - _GRACE, before=True)
    if due and day < due.date():
        earlier = firing(schedule.monitor, schedule.timezone, due, before=True)
        level: Level = "alert" if earlier and day < earlier.date() else "warning"
        yield Concern(level, "Monitoring overdue", f"{since}, and a run was due on {due.date()}.")


def _missed_retrain(
    workspace: Workspace, contents: StoreContents, now: datetime
) -> Iterator[Concern]:
    schedule = workspace.spec.schedule
    if not (schedule.retrain and contents.versions) or "retrain" in contents.open_alerts:
        return
    due = firing(schedule.retrain, schedule.timezone, now - _GRACE, before=True)
    # A run that finds its rows already retrained on that month stores nothing, and is no miss.
    if due and not any(
        each.created >= due or f"{each.as_of:%Y-%m}" == f"{due:%Y-%m}" for each in contents.versions
    ):
        text = f"The retrain of {due.date()} left no version. Check that `scorecard up` is running."
        yield Concern("warning", "Retrain missed", text)


def _failed_gates(contents: StoreContents) -> Iterator[Concern]:
    for version in contents.having(VersionStatus.FAILED_GATES):
        gates = ", ".join(gate.name for gate in version.failed_gates)
        text = f"{version.name} fails on {gates}. Fix the cause and retrain, or reject it."
        yield Concern("warning", "Gates failed", text, ("versions", version.name))


def _undelivered(workspace: Workspace) -> Iterator[Concern]:
    if waiting := Outbox(workspace).undelivered():
        more = f" and {len(waiting) - 1} more" * (len(waiting) > 1)
        text = (
            f"A channel has not received “{waiting[0].alert.title}”{more}. Check the addresses in "
            f"{workspace.spec.alerts.urls_env}."
        )
        yield Concern("alert", "Alerts undelivered", text)
