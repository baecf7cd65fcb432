"""Which extract the next is reconciled with, and what a person's acceptance settles."""

import numpy as np
import pytest

from benchmarks import accidents
from benchmarks.extracts import as_known
from benchmarks.lenders import TIMED, end_of, lender
from scorecard.errors import RefusedError
from scorecard.store import decisions
from scorecard.store.extracts import ExtractHistory
from tests.pipeline import make_candidate, store
from tests.scorecard.extracts.extracts import BOOK, examined, found

PURGED = accidents.repaid_loans_purged(BOOK, 1, np.random.default_rng(0))
MONTHLY = BOOK.assign(income=BOOK.income.mask(BOOK.issued > "2022-01-01", BOOK.income // 12))


def accept_latest(folder):
    registry = lender(folder, BOOK[:1]).registry
    run = f"monitoring/{registry.store.folders('monitoring')[-1]}"
    decisions.accept(registry, registry.champion().name, run, "data owner", "meant")
    return ExtractHistory(registry).open_problems(run)


def test_a_problem_stands_until_it_is_mended(tmp_path):
    examined(tmp_path, BOOK, 24)
    for month in (25, 26):
        summary = examined(tmp_path, PURGED, month)
        assert summary.problems and summary.reconciled_with == end_of(24)
    assert not examined(tmp_path, BOOK, 27).problems


@pytest.mark.parametrize("broken", [PURGED, MONTHLY], ids=["a restatement", "a step"])
def test_an_accepted_problem_is_not_raised_again_but_another_is(tmp_path, approved, broken):
    approved(tmp_path, BOOK, 24)
    assert examined(tmp_path, broken, 26).problems
    assert accept_latest(tmp_path) == []
    for month in (26, 27, 29):
        assert not examined(tmp_path, broken, month).problems
    further = broken[(broken.bad == 0) | (broken.index % 5 > 0)]
    assert ("defaults_restated", "defaults lost") in found(examined(tmp_path, further, 30))


def test_accepting_one_step_does_not_cover_another_kind(tmp_path, approved):
    approved(tmp_path, BOOK, 24)
    blank = BOOK.assign(
        income=BOOK.income.mask((BOOK.issued > "2022-01-01") & (BOOK.index % 3 == 0))
    )
    assert examined(tmp_path, blank, 25).problems and accept_latest(tmp_path) == []
    cents = blank.assign(income=blank.income.mask(blank.issued > "2022-02-01", blank.income * 100))
    [problem] = examined(tmp_path, cents, 26).problems
    assert (problem.subject, problem.how) == ("income", "values")


def test_an_accepted_problem_that_grows_is_raised_again(tmp_path, approved):
    def unreadable(one_in):
        days = BOOK.default_date.dt.strftime("%Y-%m-%d")
        return BOOK.assign(
            default_date=days.mask(days.notna() & (BOOK.index % one_in == 0), "####")
        )

    approved(tmp_path, unreadable(40), 24)
    assert not examined(tmp_path, unreadable(40), 25).problems
    assert ("unreadable_dates", "default_date") in found(examined(tmp_path, unreadable(4), 26))


def test_a_held_card_needs_a_person_whose_approval_accepts_its_extract(tmp_path, approved):
    approved(tmp_path, BOOK, 24)
    workspace = lender(tmp_path, PURGED)
    version = store(workspace, make_candidate(workspace, end_of(25)))
    assert (version.recommendation, version.checks[0].code) == ("check", "loans_restated")
    with pytest.raises(RefusedError, match=r"needs a person.*have lost"):
        decisions.approve(workspace.registry, version.name, decisions.AUTOMATIC, "auto")
    decisions.approve(workspace.registry, version.name, "validator", "They were sold")
    assert not examined(tmp_path, PURGED, 26).problems


def test_a_rejected_versions_extract_is_no_reference(tmp_path, approved):
    approved(tmp_path, BOOK, 24)
    version = store(workspace := lender(tmp_path, BOOK), make_candidate(workspace, end_of(25)))
    decisions.reject(workspace.registry, version.name, "validator", "wrong file")
    assert examined(tmp_path, BOOK, 26).reconciled_with == end_of(24)


def test_neither_a_later_extract_nor_another_definition_is_compared_with(tmp_path):
    examined(tmp_path, BOOK, 28)
    assert examined(tmp_path, as_known(BOOK, end_of(20)), 20).reconciled_with is None
    assert examined(tmp_path, BOOK, 29, TIMED | {"window_months": 9}).reconciled_with is None
