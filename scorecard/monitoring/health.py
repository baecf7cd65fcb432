"""A model's health. It is healthy only if a recent monitoring run of its champion says so."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta

from scorecard.errors import ScorecardError
from scorecard.monitoring.alerts.episodes import Episode
from scorecard.monitoring.alerts.outbox import Outbox
from scorecard.monitoring.history import REPORT
from scorecard.monitoring.policy import TOPICS, Conclusion, conclusion_of, could_test
from scorecard.monitoring.result import Finding, Level
from scorecard.monitoring.store_reader import RunSummary, StoreContents
from scorecard.spec.operations import firing
from scorecard.store.extracts import accepted_extracts
from scorecard.store.records import Version
from scorecard.store.status import VersionStatus
from scorecard.store.workspace import Workspace

_GRACE = timedelta(hours=6)  # for a run to queue and finish
_UNSCHEDULED = timedelta(days=62)
_TITLES = {"stale": "Stale data", "data": "Data problem"}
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
            *_data_problems(contents),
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
    def conclusion(self) -> Conclusion:
        return (
            conclusion_of(self.latest.result) if self.level == "ok" and self.latest else self.level
        )

    @property
    def latest(self) -> RunSummary | None:
        """The champion's own last run."""
        return runs[-1] if (runs := self.contents and self.contents.own_runs) else None

    @property
    def wholly_read(self) -> bool:
        """Otherwise a version may wait unseen."""
        return self.contents is not None and not self.contents.faults

    @property
    def waiting(self) -> list[Version]:
        return self.contents.having(VersionStatus.CANDIDATE) if self.contents else []

    @property
    def urgency(self) -> tuple[int, bool, bool, bool, str]:
        rank = ("alert", "warning", "ok").index(self.level)
        read, healthy = self.contents is not None, self.conclusion == "ok"
        return rank, read, not self.waiting, healthy, self.model.casefold()


def _champion(workspace: Workspace, contents: StoreContents) -> Iterator[Concern]:
    if not contents.versions:
        place = f"{workspace.spec.store.rstrip('/')}/{workspace.spec.name}"
        advice = "Run `scorecard retrain`. If the model has run before, check the store's path."
        yield Concern("alert", "No champion", f"{place} holds no version. {advice}")
    elif not contents.champion:
        yield Concern("warning", "No champion", "Nothing can be scored until a card is approved.")
    elif not contents.runs:
        yield Concern("warning", "Never monitored", "The card's performance is unknown.")


def _data_problems(contents: StoreContents) -> Iterator[Concern]:
    """Those of the last retrain and of the last monitoring run, until a person accepts them."""
    found = {v.folder: [c.message for c in v.data_problems] for v in contents.versions[-1:]}
    found |= {r.folder: [f"{f.text}." for f in r.result.data_problems] for r in contents.runs[-1:]}
    accepted = accepted_extracts(contents.log)
    settled = {text for folder in found.keys() & accepted for text in found[folder]}
    for folder, texts in found.items():
        if texts := [each for each in texts if each not in settled]:
            more = f" And {len(texts) - 1} more." * (len(texts) > 1)
            link = "data-problems", folder.partition("/")[2]
            yield Concern("alert", "Data problem", texts[0] + more, link)
            settled |= {*texts}


def _findings(contents: StoreContents) -> Iterator[Concern]:
    if not contents.runs:
        return
    last, own = contents.runs[-1], next(reversed(contents.own_runs), None)
    if own is not last:
        text = f"The last monitoring run was of {last.result.version}, an earlier champion."
        if own:
            text += f" This card was last monitored as of {own.result.as_of}."
        title = "Champion not monitored lately" if own else "Champion not yet monitored"
        yield Concern("warning", title, text, _report(own or last))
    runs = [own, last] if own else [last]
    kinds = (each.kind for run in runs for each in run.result.findings)
    for kind in dict.fromkeys([*TOPICS, *kinds]):
        # Decay is the card's own. Another card leaves the data and the applicants as they were.
        if kind == "data":  # only an alert that the last run could not have raised again
            told = contents.open_alerts.get(kind)
            run = last if told and not could_test(last.result, kind, told) else None
        elif kind == "decay":
            run = own
        else:
            run = own if own and kind != "stale" and _of_kind(own, kind) else last
        if run:
            yield from _concern(kind, run, run is own, contents.open_alerts.get(kind))


def _concern(kind: str, run: RunSummary, own: bool, told: Episode | None) -> Iterator[Concern]:
    title, found = _TITLES.get(kind, kind.capitalize()), _of_kind(run, kind)
    if told and kind == "decay" and told.version != run.result.version:
        told = None
    if told and not (found and found[0].level == "alert"):
        tested = could_test(run.result, kind, told)
        text = f"The alert of {told.as_of} has not cleared"
        text += "." if tested else ", as the last run could not test it."
        level: Level = "alert" if kind in ("decay", "data") and not tested else "warning"
        yield Concern(level, title, " ".join([text, *_summary(found)]), _report(run))
    elif found:
        level = found[0].level if own or kind == "stale" else "warning"
        yield Concern(level, title, " ".join(_summary(found)), _report(run))


def _of_kind(run: RunSummary, kind: str) -> list[Finding]:
    found = (each for each in run.result.findings if each.kind == kind)
    return sorted(found, key=lambda each: each.level != "alert")


def _report(run: RunSummary) -> tuple[str, ...]:
    return "files", f"{run.folder}/{REPORT}"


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
