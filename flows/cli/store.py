"""The commands that read the store or decide on a version. They run no flow."""

from typing import TYPE_CHECKING, Annotated

import typer

from flows.cli.common import AsJson, SpecPath, Store, out, print_json, print_table, suggest
from scorecard.errors import InputError

if TYPE_CHECKING:
    from scorecard.store.records import Entry

VersionName = Annotated[str, typer.Argument(metavar="VERSION", help="As `versions` lists it.")]
By = Annotated[str, typer.Option("--by", metavar="NAME", help="Who decides, for the audit log.")]
Reason = Annotated[str, typer.Option("--reason", metavar="TEXT", help="Why, for the audit log.")]
_OF_A_DECISION = {"extract", "at", "action", "by", "verified", "identity", "reason", "overridden"}


def versions(spec: SpecPath, as_json: AsJson = False, store: Store = None) -> None:
    """List the model's versions and the decisions on them."""
    from scorecard.store.registry import CARD, REPORT
    from scorecard.store.status import champion_in, status_of
    from scorecard.store.workspace import Workspace

    registry = Workspace.open(spec, store).registry
    log, found = registry.audit_log(), registry.versions()
    status = {each.name: status_of(each, log, found) for each in found}
    if as_json:
        listed = [
            {
                "version": each.name,
                "status": status[each.name].as_released(each),
                "version_status": status[each.name],
                "recommendation": each.recommendation,
                "product": each.product,
                **each.model_dump(mode="json", include={"as_of", "holdout_auc", "requested_by"}),
                "card": registry.location(each, CARD),
                "report": registry.location(each, REPORT),
            }
            for each in found
        ]
        decisions = [
            {"version": entry.subject.version}
            | entry.model_dump(mode="json", include=_OF_A_DECISION)
            for entry in log
        ]
        print_json({"champion": champion_in(log), "versions": listed, "log": decisions})
        return
    if not found:
        out.print("There are no versions yet.")
        suggest("retrain", spec, store=store)
        return
    print_table(
        ["Version", "Status", "As of", ">Holdout AUC", "Requested by"],
        [
            [v.name, status[v.name].words, v.as_of, f"{v.holdout_auc:.4f}", v.requested_by]
            for v in found
        ],
    )
    if log:
        print_table(
            ["When (UTC)", "Decision", "Version", "By", "Reason"],
            [
                [f"{e.at:%Y-%m-%d %H:%M}", _action(e), e.subject.version, e.signature, e.reason]
                for e in log
            ],
        )
    if known := dict.fromkeys((e.by, e.identity) for e in log if e.identity):
        print_table(
            ["Verified name", "Issuer", "Subject"],
            [[name, identity.issuer, identity.subject] for name, identity in known],
        )


def _action(entry: "Entry") -> str:
    return f"accept the data of {entry.extract}" if entry.extract else entry.action


def approve(
    spec: SpecPath,
    version: VersionName,
    by: By,
    reason: Reason,
    override: Annotated[
        bool, typer.Option("--override", help="Despite a failed gate or an unnamed requester.")
    ] = False,
    store: Store = None,
) -> None:
    """Publish a candidate as the champion."""
    from scorecard.monitoring.alerts.outbox import tell_of_decision
    from scorecard.store import decisions
    from scorecard.store.names import stated
    from scorecard.store.presence import note_store
    from scorecard.store.registry import CARD
    from scorecard.store.workspace import Workspace

    registry = (workspace := Workspace.open(spec, store)).registry
    entry = decisions.approve(registry, version, stated(by), reason, override=override)
    note_store(workspace)
    published = registry.published(entry.subject)
    if leaks := ", ".join(published.leaks):
        out.print(f"Note that it reads a likely leak: {leaks}.", style="yellow")
    out.print(f"{version} is published: {registry.location(published, CARD)}")
    tell_of_decision(workspace, entry)
    suggest("score", spec, "APPLICATIONS", "-o", "scores.csv", store=store)


def reject(
    spec: SpecPath, version: VersionName, by: By, reason: Reason, store: Store = None
) -> None:
    """Turn a candidate down for good."""
    from scorecard.store import decisions
    from scorecard.store.workspace import Workspace

    decisions.reject(registry := Workspace.open(spec, store).registry, version, by, reason)
    out.print(f"{version} is rejected. The champion is unchanged.")
    for each in registry.candidates():
        out.print(f"{each.name} is a candidate, and waits for approval.")


def rollback(
    spec: SpecPath, version: VersionName, by: By, reason: Reason, store: Store = None
) -> None:
    """Make an earlier champion the champion again."""
    from scorecard.monitoring.alerts.outbox import tell_of_decision
    from scorecard.store import decisions
    from scorecard.store.workspace import Workspace

    workspace = Workspace.open(spec, store)
    entry = decisions.rollback(workspace.registry, version, by, reason)
    out.print(f"{version} is the champion again.")
    tell_of_decision(workspace, entry)


def accept(
    spec: SpecPath,
    run: Annotated[
        str, typer.Argument(metavar="RUN", help="The version or monitoring run that found them.")
    ],
    by: By,
    reason: Reason,
    store: Store = None,
) -> None:
    """Accept an extract's data problems as real and meant, so that they are not raised again."""
    from scorecard.monitoring.accepting import HeldRun
    from scorecard.store.workspace import Workspace

    held = HeldRun.named(registry := Workspace.open(spec, store).registry, run)
    held.accept(registry, by, reason)
    for each in held.problems:
        out.print(f"Accepted [{each.code}] {each.text}.")
    out.print("This publishes nothing. The next retrain may learn from this extract.")
    suggest("retrain", spec, store=store)


def verify(spec: SpecPath, store: Store = None) -> None:
    """Check every version, the champion and the audit log against their checksums."""
    from scorecard.store.verify import verify
    from scorecard.store.workspace import Workspace

    registry = Workspace.open(spec, store).registry
    if faults := verify(registry):
        out.print("The store is damaged:", *faults, sep="\n  ", style="red")
        raise typer.Exit(3)
    if not (names := registry.names()):
        raise InputError(f"{registry.store.location('')} holds no version. Check the store's path.")
    pointer, _ = registry.pointer()
    out.print(
        f"{registry.store.location('')} is sound. Versions: {len(names)}. "
        f"Decisions: {pointer.sequence if pointer else 0}."
    )
    if pointer:
        out.print(f"The log ends in {pointer.last_entry}")
