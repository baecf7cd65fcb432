"""Small records that no archive holds. Each was written by its release, from simulated loans, and
must never be regenerated."""

from pathlib import Path

from scorecard.extracts.summary import ExtractSummary
from scorecard.store.edits import SavedEdit
from scorecard.store.presence import UsedStore
from scorecard.store.records import Entry, unseal


def opened(schema, name):
    return unseal(schema, (Path(__file__).with_name("records") / name).read_bytes(), name)


def test_an_extracts_summary_and_its_acceptance():
    summary, entry = opened(ExtractSummary, "extract-1.json"), opened(Entry, "acceptance-3.json")
    assert summary.problems[0].code == "loans_restated" and len(summary.vintages) == 15
    assert tuple(map(sum, summary.columns["utilisation"].table[0])) == summary.loans
    assert (entry.action, entry.extract) == ("accept", f"versions/{entry.subject.version}")


def test_a_saved_edit_and_the_note_of_a_store():
    edit = opened(SavedEdit, "edit-1.json")
    assert edit.by == "modeller" and edit.changes[0][0][:3] == ("model", "selection", "drop")
    assert opened(UsedStore, "used-store-1.json").had_pointer
