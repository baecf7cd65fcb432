"""Seeing and accepting a data problem in the console."""

from benchmarks.lenders import end_of, history, lender
from tests.flows.console.deciding import words
from tests.pipeline import make_candidate, store


def test_a_problem_is_shown_until_it_is_accepted(console, tmp_path):
    loans, schedule = history(3, 25, 0, 300), {"retrain": None, "monitor": None}
    workspace = lender(tmp_path, loans, schedule=schedule)
    store(workspace, make_candidate(workspace, end_of(24)), publish=True)
    workspace = lender(tmp_path, loans[loans.index % 4 > 0], schedule=schedule)
    held, client = store(workspace, make_candidate(workspace, end_of(25))), console(workspace)
    page = f"/models/loans/data-problems/{held.name}"
    assert page in (first := client.get("/")).text and "have lost" in words(first)
    assert client.get(f"/models/loans/files/{held.folder}/extract.json").status_code == 404

    assert "Not done" in words(client.submit(page, by="schedule", reason="Sold"))
    done = client.submit(page, by="Data Owner", reason="<b>Sold</b>")
    assert "Accepted by Data Owner (stated)" in words(done) and "<b>Sold" not in done.text
    assert "Data problem" not in words(client.get("/"))
    assert not workspace.registry.status(held).decided
    assert client.get(f"/models/loans/data-problems/{held.compared_with}").status_code == 404
