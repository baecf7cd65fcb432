"""The three headline tests on simulated loans, and what is said when one cannot be made."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from scorecard.monitoring.headlines import headlines, not_tested
from scorecard.monitoring.history import earlier_runs
from scorecard.monitoring.policy import conclusion_of, status_of
from scorecard.simulate import simulate
from tests.flows.console.pages.stores import outcomes, patterns, released
from tests.pipeline import check
from tests.scorecard.monitoring.test_decay import judged, new, published

TIMED = {"window_months": 12, "default_date": "default_date"}


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    sections = {"cutoff": {"approval_rate": 0.7}, "monitoring": {"segments": ["home"]}}
    return published(tmp_path_factory.mktemp("plain"), **sections)


@pytest.fixture(scope="module")
def windowed(tmp_path_factory):
    return published(tmp_path_factory.mktemp("windowed"), data={"window_months": 3})


@pytest.fixture(scope="module")
def timed(tmp_path_factory):
    loans = simulate(12_000, start="2023-01", months=24, window=12)
    return published(tmp_path_factory.mktemp("timed"), loans, TIMED)


def verdicts(result):
    return [each.verdict for each in headlines(result)]


def codes(result):
    return [each.code for each in result.findings]


def test_ok_means_that_everything_was_tested(plain, windowed):
    found = judged(plain, new(6000, 0))
    assert (verdicts(found), conclusion_of(found), not_tested(found)) == (["ok"] * 3, "ok", {})
    found = judged(windowed, new(6000, 0))
    assert not_tested(found) == {"approval_rate": "the card has no cut-off"}
    assert conclusion_of(found) == "ok"


@pytest.mark.parametrize(
    ("loans", "why"),
    [
        (lambda: new(2000, 0).drop(columns="bad"), "the source has no outcomes"),
        (lambda: new(2000, 0).assign(bad=None), "the source has no outcomes"),
        (lambda: new(2000, 0, "2026-11", 2), "too young"),
        (lambda: new(2000, 0, "2024-03", 2), "the card learnt from"),
        (lambda: new(200, 0), "too few to tell"),
    ],
)
def test_outcomes_that_test_nothing_say_why(windowed, loans, why):
    found = judged(windowed, loans())
    assert (status_of(found), conclusion_of(found)) == ("ok", "partly tested")
    assert why in not_tested(found)["ranking"] and why in not_tested(found)["pd"]


def test_a_few_rows_test_nothing(plain):
    found = judged(plain, new(15, 0))
    assert (status_of(found), conclusion_of(found)) == ("ok", "not tested")
    assert "15 rows are too few for PSI" in not_tested(found)["drift"]


def test_an_undated_book_does_not_vouch_for_the_card_that_learnt_from_it(tmp_path):
    found = check(published(tmp_path, simulate(4000), {"date": None}))
    assert verdicts(found)[:2] == ["not tested"] * 2 and "data.date" in not_tested(found)["pd"]


@pytest.mark.parametrize(
    ("card", "column", "spoil"),
    [
        ("plain", "issued", lambda d: d.assign(issued="last spring")),
        ("plain", "issued", lambda d: d.assign(issued=d.issued.mask(d.index % 3 == 0))),
        ("plain", "bad", lambda d: d.assign(bad=np.where(d.bad, "lost", "paid"))),
        ("windowed", "issued", lambda d: d.assign(issued=None)),
        ("windowed", "issued", lambda d: d.drop(columns="issued")),
        ("timed", "default_date", lambda d: d.assign(default_date=np.where(d.bad, "soon", None))),
        ("timed", "default_date", lambda d: d.assign(default_date=None)),
        ("timed", "default_date", lambda d: d.drop(columns="default_date")),
    ],
)
def test_outcomes_that_cannot_be_used_are_a_warning_that_names_the_column(
    request, card, column, spoil
):
    workspace, loans = request.getfixturevalue(card), new(3000, 0, window=12)
    assert codes(judged(workspace, loans)) == []
    found = judged(workspace, spoil(loans))
    [finding] = [each for each in found.findings if each.code == "unusable_outcomes"]
    assert finding.level == "warning" and column in finding.text
    assert "ok" not in verdicts(found)[:2]


def test_a_stray_status_is_a_warning_and_leaves_the_tests_standing(plain):
    loans = new(6000, 0)
    found = judged(plain, loans.assign(bad=loans.bad.mask(loans.index % 40 == 0, 2)))
    assert (codes(found), verdicts(found)) == (["unusable_outcomes"], ["ok"] * 3)


@pytest.mark.parametrize(("shift", "how"), [(0.4, "low"), (-0.5, "high")])
def test_a_miss_of_the_approval_rate_is_a_warning(plain, shift, how):
    line = headlines(judged(plain, new(3000, 0, shift=shift).drop(columns="bad")))[2]
    assert line.verdict == "warning" and f"too {how}" in line.text and "of 70.0%" in line.text


def test_booked_loans_say_nothing_of_the_approval_rate(plain):
    loans, card = new(4000, 0), plain.registry.card(plain.registry.champion())
    found = judged(plain, loans[card.score(loans)["decision"] == "accept"])
    assert "booked loans" in not_tested(found)["approval_rate"] and status_of(found) == "ok"


def test_a_pd_that_is_too_high_is_found_only_on_loans_known_to_be_mature(plain, windowed, timed):
    loans = new(6000, 0, odds=0.6, window=12)
    for workspace in (plain, windowed, timed):
        assert "pd_too_high" in codes(judged(workspace, loans))
    early = judged(plain, loans, date(2025, 6, 30))
    assert codes(early) == [] and "may be too high" in not_tested(early)["pd"]


@pytest.mark.slow
def test_a_material_change_is_never_ok_and_is_a_warning_before_it_is_proven(windowed):
    unproven = set()
    for seed in range(25):
        found = judged(windowed, new(600, seed, months=2, odds=1.4, new_relations=0.4))
        (ranking, level, _), auc = headlines(found), found.outcomes.auc
        if auc.reference - auc.current >= 0.05:
            assert ranking.verdict != "ok" and (ranking.finding or found.outcomes.auc_p >= 0.05)
        if found.outcomes.overall.ratio >= 1.26:
            assert level.verdict != "ok" and (level.finding or found.outcomes.overall.z < 1.65)
        unproven |= {each.code for each in found.findings if "not yet proof" in each.text}
    assert unproven == {"auc_fall", "pd_too_low"}


def test_an_alert_of_the_latest_vintages_is_set_beside_the_figure_for_all(windowed):
    loans = pd.concat([new(12_000, 0, months=12), new(2000, 1, "2026-01", 2, odds=2.2)])
    line = headlines(judged(windowed, loans))[1]
    assert line.verdict == "alert" and "from 2026-01 on" in line.text
    assert "All new vintages together" in line.text


def test_a_few_dozen_applicants_in_a_segment_are_no_alert(plain):
    calm, shifted = new(4000, 0).drop(columns="bad"), new(4000, 1, shift=3).drop(columns="bad")

    def own_homes(loans, rows):
        found = judged(
            plain, pd.concat([calm[calm.home != "OWN"], loans[loans.home == "OWN"][:rows]])
        )
        return next(found.verdict_on(e.drift) for e in found.segments if e.value == "own")

    assert [own_homes(shifted, 48), own_homes(shifted, 200)] == ["warning", "alert"]
    assert [own_homes(calm, 48), own_homes(calm, 400)] == ["not tested", "ok"]


def test_drift_names_the_bin_that_vanished_or_fell(plain):
    loans = new(4000, 0).drop(columns="bad")
    short = loans["term"] == " 36 months"
    for kept, words in (
        (short, "' vanished, from "),
        (short | (loans.index % 9 == 0), "' fell from "),
    ):
        [text] = [
            each.text for each in judged(plain, loans[kept]).findings if each.subject == "term"
        ]
        assert "< 60" in text.partition("went from")[0] and words in text


@pytest.mark.parametrize("format", [1, 2, 3])
def test_stored_results_are_shown_by_the_same_rules(tmp_path, format):
    for run in earlier_runs(released(format, tmp_path).registry.store, date.max):
        assert verdicts(run)[:2] == ["not tested"] * 2 and conclusion_of(run) != "ok"
    for ratio, expected, verdict in (
        (1, 100, "ok"),
        (1, 9, "not tested"),
        (0.5, 100, "not tested"),
    ):
        old = {"format_version": format, "outcomes": outcomes([ratio], expected)}
        assert verdicts(patterns()[3].model_copy(update=old))[1] == verdict
