"""A version's status, and who is asked for a decision."""

from datetime import date

import pytest

from scorecard.errors import RefusedError
from scorecard.store.decisions import AUTOMATIC, approve, reject, rollback
from scorecard.store.registry import Registry
from scorecard.store.workspace import open_store
from tests.support import gate

LATER = {"as_of": date(2025, 2, 28)}
FAILS, NO_BETTER, IMPORT = {"checks": [gate()]}, {"change": "none"}, {"change": "import"}


@pytest.fixture
def registry(tmp_path, add):
    add(registry := Registry(open_store(str(tmp_path))), "live")
    approve(registry, "live", "validator", "the first card")
    return registry


def statuses(registry):
    found = {each.name: registry.status(each) for each in registry.versions()}
    assert [each.name for each in registry.candidates()] == [
        name for name, status in found.items() if status == "candidate"
    ]
    return [found["old"], found["new"]]


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ({}, LATER, ["superseded", "candidate"]),
        ({}, LATER | FAILS, ["candidate", "failed_gates"]),
        (FAILS, LATER | FAILS, ["superseded", "failed_gates"]),
        ({}, LATER | NO_BETTER, ["superseded", "no_better"]),
        ({"spec_fingerprint": "edited"}, LATER | NO_BETTER, ["candidate", "no_better"]),
        (NO_BETTER, LATER, ["no_better", "candidate"]),
        (IMPORT, LATER, ["candidate", "candidate"]),
        (LATER, {}, ["candidate", "superseded"]),
        ({"as_of": date(2205, 1, 31)}, LATER, ["candidate", "candidate"]),
    ],
)
def test_later_evidence_on_the_same_question_supersedes(registry, add, old, new, expected):
    add(registry, "old", **old), add(registry, "new", **new)
    assert statuses(registry) == expected


def test_a_new_champion_supersedes_whatever_met_the_last(registry, add):
    add(registry, "old", **IMPORT), add(registry, "new", **LATER)
    approve(registry, "new", "validator", "better")
    assert statuses(registry) == ["superseded", "champion"]
    assert registry.status(registry.version("live")) == "retired"


def test_a_version_whose_successor_is_rejected_is_a_candidate_again(registry, add):
    add(registry, "old"), add(registry, "new", **LATER)
    reject(registry, "new", "validator", "a bad extract")
    assert statuses(registry) == ["candidate", "rejected"]


def test_after_a_rollback_no_earlier_candidate_is_published_automatically(registry, add):
    add(registry, "old"), add(registry, "new", **LATER)
    approve(registry, "new", "validator", "better")
    rollback(registry, "live", "on call", "complaints")
    with pytest.raises(RefusedError, match="on call rolled back"):
        approve(registry, "old", AUTOMATIC, "it passed every gate")


def test_json_keeps_the_released_values(registry, add):
    lost = {"checks": [gate("against_champion")]}
    for name, changes in enumerate([{}, FAILS, NO_BETTER | lost, NO_BETTER]):
        add(registry, str(name), **changes)
    assert [registry.status(each).as_released(each) for each in registry.versions()] == [
        "published",
        "candidate",
        "failed_gates",
        "failed_gates",
        "candidate",
    ]
