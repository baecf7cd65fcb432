"""The report of a monitoring run."""

from html import escape

from scorecard.monitoring.result import Monitoring


def monitoring_report(model: str, history: list[Monitoring]) -> str:
    """`history` holds the last run of each month, and ends with the run to report on."""
    lines = "".join(f"<p>{escape(finding.text)}</p>" for finding in history[-1].findings)
    return f"<!doctype html><meta charset=utf-8><h1>{escape(model)}</h1>{lines}"
