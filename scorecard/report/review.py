"""The review report of a version."""

from html import escape

from scorecard.report.summary import gate_rows, performance_rows
from scorecard.training.candidate import Candidate


def review_report(candidate: Candidate) -> str:
    rows = [*performance_rows(candidate.metrics), *gate_rows(candidate.version)]
    lines = "".join(f"<p>{escape(' · '.join(row))}</p>" for row in rows)
    return f"<!doctype html><meta charset=utf-8>{lines}{candidate.card.table().to_html()}"
