"""Which categories a page may name. A card keeps no count of each, and the console reads no loans,
so it follows the version's report, which was written with the loans at hand."""

import html
import re

from scorecard.card.card import Card
from scorecard.registry.records import Version
from scorecard.registry.registry import REPORT, Registry
from scorecard.report.privacy import Common
from scorecard.values.inputs import category_key

_TABLE = re.compile(r"<table>\s*<thead><tr><th>([^<]*)</th><th>Points</th>(.*?)</table>", re.DOTALL)
_LABEL = re.compile(r"<tr><td>([^<]*)</td>")
_JOINS = ", ", " or ", " & ", "; "


def named_in_report(registry: Registry, version: Version, card: Card) -> Common:
    """Whatever the report's card does not name is taken for rare."""
    axes = [(each.name, a) for each in card.characteristics for a in each.axes if a.groups]
    page = registry.file(version, REPORT).decode() if axes and REPORT in version.checksums else ""
    labels = {
        html.unescape(name): _delimited(*map(html.unescape, _LABEL.findall(rows)))
        for name, rows in _TABLE.findall(page)
    }
    named: dict[str, set[str | None]] = {}
    for name, axis in axes:
        shown = (c for group in axis.groups for c in group if _delimited(c) in labels.get(name, ""))
        named.setdefault(axis.column, set()).update(map(category_key, shown))
    return lambda column: named.get(column, set())


def _delimited(*texts: str) -> str:
    text = "\0".join(["", *texts, ""])
    for join in _JOINS:
        text = text.replace(join, "\0")
    return text
