"""From checks to the recommendation."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from scorecard.evaluation.checks.gates import GATES
from scorecard.evaluation.checks.run import CAUTIONS, WARNINGS
from scorecard.evaluation.recommendation import Check, advise, needing_a_look, recommend
from scorecard.monitoring.decay import DECAY
from scorecard.monitoring.drift import DRIFT
from scorecard.monitoring.overrides import OVERRIDES
from scorecard.monitoring.staleness import STALE
from scorecard.store.released_keys import released_keys, with_checks
from tests.support import gate

PASSED, FAILED = gate(severity="pass"), gate()
LOST = gate("against_champion", "against the champion")
CAUTION, WARNING = (gate("other", "something", each) for each in ("caution", "warning"))
LEAK = gate("likely_leak", "likely leak", "caution").model_copy(
    update={"figures": {"column": "paid", "why": "its name"}}
)
CHECKS = st.lists(
    st.sampled_from([PASSED, FAILED, LOST, CAUTION, WARNING, LEAK, gate(severity="untested")])
)
CHANGES = st.sampled_from([None, "first", "none", "cutoff", "level", "refit", "rebuild", "import"])


@pytest.mark.parametrize(
    ("checks", "change", "recommendation", "title"),
    [
        ([PASSED], "rebuild", "approve", "Approve"),
        ([PASSED], None, "approve", "Approve"),
        ([PASSED, WARNING], "level", "approve", "Approve: move the PD level"),
        ([PASSED], "wording", "approve", "Approve: change the wording"),
        ([PASSED, CAUTION], "rebuild", "check", "Check before approving"),
        ([PASSED, LEAK], "rebuild", "check", "Check before approving"),
        ([FAILED, CAUTION], "rebuild", "do_not_approve", "Do not approve"),
        ([FAILED], "none", "do_not_approve", "Do not approve"),
        ([LOST], "rebuild", "do_not_approve", "Do not approve"),
        ([LOST, CAUTION], "none", "keep_champion", "Keep the champion"),
    ],
)
def test_the_recommendation_follows_the_checks(checks, change, recommendation, title):
    assert (recommend(checks, change), advise(checks, change, "").title) == (recommendation, title)


@given(CHECKS, CHANGES, st.text())
def test_wording_changes_no_recommendation(checks, change, text):
    reworded = [each.model_copy(update={"name": text, "message": text}) for each in checks]
    assert recommend(reworded, change) == recommend(checks, change)


@given(CHECKS, CHANGES)
def test_the_keys_of_format_2_give_the_same_recommendation(checks, change):
    read = [Check(**each) for each in with_checks(released_keys(checks))["checks"]]
    assert recommend(read, change) == recommend(checks, change)
    assert released_keys(read) == released_keys(checks)


def test_the_gravest_checks_are_shown_first():
    assert needing_a_look([WARNING, PASSED, CAUTION, FAILED]) == [FAILED, CAUTION, WARNING]


def test_every_code_is_unique_and_says_what_it_means_and_what_to_do():
    rules = [*GATES, *CAUTIONS, *WARNINGS, *STALE, *DRIFT, *DECAY, *OVERRIDES]
    assert len({each.code for each in rules}) == len(rules)
    assert [each.code for each in rules if not (each.meaning and each.advice)] == []
