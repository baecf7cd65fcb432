"""Stores made to order, from the cards and results that a release wrote for simulated loans."""

import re
import tarfile
import tempfile
from datetime import UTC, datetime, timedelta
from functools import cache
from html import unescape
from pathlib import Path

import yaml

from scorecard.card.card import dump_card, revise
from scorecard.monitoring.history import earlier_runs, save_run
from scorecard.monitoring.result import Cohort, Finding, Outcomes
from scorecard.store import decisions
from scorecard.store.workspace import Workspace
from tests.support import ROOT


def released(format, folder):
    with tarfile.open(ROOT / "tests" / "formats" / f"{format}.tar.gz") as archive:
        archive.extractall(folder, filter="data")
    return Workspace.open(Path(folder) / "loans.yaml")


@cache
def patterns():
    """A version, its card, its files and a monitoring result."""
    with tempfile.TemporaryDirectory() as folder:
        registry = released(2, folder).registry
        version = registry.champion()
        files = {name: registry.file(version, name) for name in version.checksums}
        result = earlier_runs(registry.store, datetime.max.date())[0]
        result = result.model_copy(update={"outcomes": outcomes([1] * 12)})
        return version, registry.card(version), files, result


def outcomes(ratios, expected=100):
    """A vintage for each ratio of bads to those expected."""

    def cohort(name, bads, expected):
        auc, ages = {"reference": 0.75, "current": 0.74}, range(12)
        curve = [{"reference": age / 110, "current": age / 110 * bads / expected} for age in ages]
        counts = {"loans": 10 * expected, "bads": bads, "expected": expected}
        return Cohort(name=name, mean_pd=0.1, z=0, auc=auc, curve=curve, **counts)

    whole = cohort("all", expected * sum(ratios), expected * len(ratios))
    vintages = [cohort(f"2024-{n:02}", expected * r, expected) for n, r in enumerate(ratios, 1)]
    shared = whole.model_dump(include={"loans", "bads", "auc"})
    return Outcomes(auc_p=0.3, grades=(), overall=whole, vintages=vintages, **shared)


def new_model(folder, name="loans", **sections):
    spec = {"name": name, "data": {"source": "loans.csv", "target": "bad"}, **sections}
    (path := Path(folder) / f"{name}.yaml").write_text(yaml.safe_dump(spec))
    return Workspace.open(path)


def add_version(registry, name, days_ago=0, approve=False, card=None, **changes):
    version, usual, files, _ = patterns()
    created, champion = datetime.now(UTC) - timedelta(days_ago), registry.champion()
    fields = {
        "name": name,
        "created": created,
        "as_of": created.date(),
        "requested_by": "modeller",
        "compared_with": champion and champion.name,
        "change": "rebuild",
        "checks": (),
    }
    stored = files | {"card.json": dump_card(revise(card or usual, version=name))}
    registry.add(version.model_copy(update=fields | changes), stored)
    if approve:
        decisions.approve(registry, name, "validator", "a test", override=True)


def add_result(registry, days_ago=0, findings=(), **changes):
    """Each finding is a kind and a level."""
    created = datetime.now(UTC) - timedelta(days_ago)
    fields = {
        "version": registry.champion().name,
        "created": created,
        "as_of": created.date(),
        "findings": tuple(
            Finding(kind=kind, level=level, subject=kind, text=f"some {kind}")
            for kind, level in findings
        ),
    }
    pages = dict.fromkeys(["report.html", "evidently.html"], "<p>A report")
    save_run(registry.store, patterns()[3].model_copy(update=fields | changes), pages)


def healthy_model(folder, name="loans", **sections):
    workspace = new_model(folder, name, **sections)
    add_version(workspace.registry, "first", approve=True)
    add_result(workspace.registry)
    return workspace


def text_of(html):
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", html)).split()).replace(" .", ".")


def rows_of(response):
    """The text of each model's row on the first page, in order."""
    assert response.status_code == 200
    rows = map(text_of, response.text.partition("<tbody>")[2].split("</tr>")[:-1])
    return {row.split()[0]: row for row in rows}
