"""The record that keeps an alert from being sent twice."""

from datetime import UTC, datetime
from typing import Literal

from scorecard.monitoring.alerts.messages import Alert
from scorecard.schema import Schema, digest
from scorecard.store.interface import Store
from scorecard.store.records import seal


class Delivery(Schema):
    format_version: Literal[1] = 1
    kind: str
    title: str
    at: datetime


def was_sent(store: Store, alert: Alert, channel: str) -> bool:
    return store.get(_key(alert, channel)) is not None


def mark_sent(store: Store, alert: Alert, channel: str) -> None:
    delivery = Delivery(kind=alert.kind, title=alert.title, at=datetime.now(UTC))
    store.put(_key(alert, channel), seal(delivery))


def _key(alert: Alert, channel: str) -> str:
    return f"alerts/{alert.kind}-{digest(f'{alert.finding} {channel}'.encode())[:24]}.json"
