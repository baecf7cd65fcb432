"""Sending an alert to one address: a plain webhook, or anything that Apprise knows."""

import os
import ssl

import httpx

from scorecard.monitoring.alerts.messages import GOOD_NEWS, Alert
from scorecard.spec.operations import AlertSettings

_SECONDS = 10


def urls_in_environment(settings: AlertSettings) -> list[str]:
    return os.environ.get(settings.urls_env, "").split()


def send(url: str, alert: Alert) -> bool:
    """Whether it arrived. A redirect is a failure: it leads to a login page, or drops the body."""
    import apprise

    kind = "info" if alert.kind in GOOD_NEWS else "warning"
    title = " ".join(alert.title.split())  # it becomes a mail header
    sender = apprise.Apprise(asset=apprise.AppriseAsset(http_redirects=False))
    if sender.add(url):
        return bool(sender.notify(alert.body, title, notify_type=kind, body_format="text"))
    # What Apprise's json:// would post, but to the address as it was given, signature and all.
    content = {"version": "1.0", "title": title, "message": alert.body, "attachments": []}
    return reaches("POST", url, content | {"type": kind})


def reaches(method: str, url: str, content: object = None) -> bool:
    try:
        # Apprise's channels take their authority from this variable, so webhooks do too.
        bundle = os.environ.get("REQUESTS_CA_BUNDLE")
        trusted = ssl.create_default_context(cafile=bundle) if bundle else True
        return httpx.request(method, url, json=content, timeout=_SECONDS, verify=trusted).is_success
    except (httpx.HTTPError, httpx.InvalidURL, ValueError, OSError):
        return False
