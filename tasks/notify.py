"""Sending alerts: as Prefect events, and through Apprise to webhooks, chat and e-mail."""

import os
import re

from prefect.blocks.system import Secret
from prefect.events import emit_event

from scorecard.alerts.deliveries import mark_sent, was_sent
from scorecard.alerts.messages import Alert
from scorecard.errors import InputError, ScorecardError, UnavailableError
from scorecard.spec.operations import AlertSettings
from scorecard.workspace import Workspace
from tasks.step import log, step

_EVENTS = "prefect events"


class UndeliveredError(UnavailableError):
    """An alert did not get through, so an alert about that would not either."""


@step
def notify(workspace: Workspace, alert: Alert, remember_event: bool = True) -> None:
    """Send the alert to each channel that has not had it. A retry repeats only the failures."""
    model = workspace.spec.name
    if not _was_sent(workspace, alert, _EVENTS):
        resource = {
            "prefect.resource.id": f"scorecard.model.{model}",
            "prefect.resource.name": model,
        }
        payload = {"title": alert.title, "body": alert.body}
        emit_event(f"scorecard.alert.{alert.kind}", resource, payload=payload)
        if remember_event:
            _mark_sent(workspace, alert, _EVENTS)
    failed = []
    for position, url in enumerate(channels(workspace.spec.alerts), 1):
        if _was_sent(workspace, alert, url):
            continue
        name = f"channel {position} ({url.partition(':')[0]})"  # the URL itself is a secret
        if _send(url, alert):
            _mark_sent(workspace, alert, url)
            log.info("Sent '%s' to %s", alert.title, name)
        else:
            failed.append(name)
    if failed:
        raise UndeliveredError(
            f"Could not deliver '{alert.title}' to {', '.join(failed)}. Check the addresses in "
            f"{workspace.spec.alerts.urls_env}, then run again: only what is undelivered is sent."
        )


def channels(settings: AlertSettings) -> list[str]:
    urls = os.environ.get(settings.urls_env, "").split()
    if settings.block:
        try:
            urls += str(Secret.load(settings.block).get()).split()  # type: ignore[union-attr]
        except ValueError:
            raise InputError(
                f"alerts.block names {settings.block!r}, and Prefect has no such Secret block. "
                "Create it, or remove the key."
            ) from None
    return urls


def _send(url: str, alert: Alert) -> bool:
    import apprise

    sender = apprise.Apprise()
    # A plain web address that is no known service's gets a JSON POST.
    if not (sender.add(url) or sender.add(re.sub(r"^http(s?)://", r"json\1://", url))):
        return False
    kind = "info" if alert.kind == "waiting-approval" else "warning"
    title = " ".join(alert.title.split())  # it becomes a mail header
    return bool(sender.notify(alert.body, title, notify_type=kind, body_format="text"))


def _was_sent(workspace: Workspace, alert: Alert, channel: str) -> bool:
    try:
        return was_sent(workspace.registry.store, alert, channel)
    except ScorecardError:  # the news may be that the store is down: better twice than never
        return False


def _mark_sent(workspace: Workspace, alert: Alert, channel: str) -> None:
    try:
        mark_sent(workspace.registry.store, alert, channel)
    except ScorecardError as error:
        log.warning("The alert could not be recorded, so it may be sent again: %s", error)
