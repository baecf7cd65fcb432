"""Sending alerts: as Prefect events, and to webhooks, chat and e-mail."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import httpx
from prefect.blocks.system import Secret
from prefect.events import emit_event

from scorecard.errors import InputError, UnavailableError
from scorecard.monitoring.alerts.episodes import Topic
from scorecard.monitoring.alerts.messages import IN_PREFECT, Alert
from scorecard.monitoring.alerts.outbox import (
    EVENTS,
    Channel,
    Outbox,
    channels_at,
    urls_in_environment,
)
from scorecard.store.workspace import Workspace
from tasks.runs import run_link
from tasks.step import step


class UndeliveredError(UnavailableError):
    """An alert did not get through. No alert is raised about that, as it would fail too."""


@step
def notify(workspace: Workspace, *alerts: Alert, remember_event: bool = True) -> None:
    """Try every alert, and any that waits, on every channel. A retry repeats only the failures."""
    urls, unread = urls_in_environment(workspace.spec.alerts), []
    try:
        urls += urls_in_block(workspace)
    except (InputError, httpx.HTTPError) as error:
        unread = [Channel(f"the block's channels ({error})", "block", lambda _: False)]
    events = Channel(
        "Prefect's events", EVENTS, partial(_emit, workspace.spec.name), remember_event
    )
    linked = [alert.linked(IN_PREFECT, run_link()) for alert in alerts]
    if failures := Outbox(workspace).deliver(linked, [events, *channels_at(urls), *unread]):
        raise UndeliveredError(
            f"Could not deliver {'; '.join(failures)}. Check the addresses in "
            f"{workspace.spec.alerts.urls_env}. What is undelivered waits for `up` or the next run."
        )


@contextmanager
def saving(*topics: Topic) -> Iterator[None]:
    """Record what was told in the block. An undelivered alert counts, as the outbox keeps it."""
    undelivered = None
    try:
        yield
    except UndeliveredError as error:
        undelivered = error
    for topic in topics:
        topic.save()
    if undelivered:
        raise undelivered


def urls_in_block(workspace: Workspace) -> list[str]:
    if not (block := workspace.spec.alerts.block):
        return []
    try:
        return str(Secret.load(block).get()).split()  # type: ignore[union-attr]
    except ValueError:
        raise InputError(
            f"alerts.block names {block!r}, and Prefect has no such Secret block. "
            "Create it, or remove the key."
        ) from None


def _emit(model: str, alert: Alert) -> bool:
    resource = {"prefect.resource.id": f"scorecard.model.{model}", "prefect.resource.name": model}
    payload = {"title": alert.title, "body": alert.body}
    emit_event(f"scorecard.alert.{alert.kind}", resource, payload=payload)
    return True
