"""An imported card as a candidate, and then as the champion."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from scorecard import InputError
from scorecard.card.card import dump_card, revise
from scorecard.exchange.importing.agreement import prove
from scorecard.reporting.review import review_report
from scorecard.retraining.plan import Plan
from scorecard.simulate import simulate
from tests.pipeline import AS_OF, check, make_candidate, make_workspace, store
from tests.scorecard.exchange.importing.importing import (
    TYPED,
    imported,
    read,
    typed_scores,
    written,
)
from tests.support import cautions

pytestmark = pytest.mark.slow

LOANS = simulate(4000).drop(columns=["branch", "amount"])
LOANS["old"] = typed_scores(LOANS)
MODEL = {"crosses": 0, "tuning": {"search": "none"}}
QUICK = {"model": MODEL, "retraining": {"half_life_months": "none"}}
DATA = {"exclude": ["old"]}
DATED = DATA | {"date": "issued"}
WEAK = "characteristic,bin,points\nutilisation,< 0.5,60\nutilisation,0.5+,20\n"


def reversed_table(text):
    """Scores of 1000 less the table's."""
    rows = [line.rpartition(",") for line in text.splitlines()[2:]]
    lines = [f"{start},{-float(points)}" for start, _, points in rows]
    return "\n".join(["characteristic,bin,points", "base points,,600", *lines, ""])


def run(folder, text=TYPED, loans=LOANS, data=DATA, sections=None, **stated):
    workspace = make_workspace(folder, loans, data=data, **QUICK | (sections or {}))
    return workspace, *imported(workspace, written(folder, text), **stated)


def gate(candidate, name):
    return next(each for each in candidate.version.gates if each.name == name)


def test_a_proven_card_is_calibrated_and_counted_without_moving_a_score(tmp_path):
    _, candidate, differences = run(tmp_path, old_scores="old")
    scored = candidate.card.score(LOANS)
    assert scored["score"].tolist() == LOANS["old"].tolist()
    assert scored["pd"].mean() == pytest.approx(LOANS["bad"].mean(), rel=0.02)
    assert np.corrcoef(scored["pd"], LOANS["true_pd"])[0, 1] > 0.7
    assert sum(candidate.card.reference_scores) == candidate.metrics.rows.used == 4000
    assert (candidate.version.recommendation, differences) == ("approve", None)
    assert gate(candidate, "calibration").severity == "untested"  # it could not have failed
    page = review_report(candidate)
    assert "all 4,000 rows score as in old" in page
    assert "holdout model" not in page.lower() and "final card" not in page.lower()


def test_without_proof_it_is_one_to_check(tmp_path):
    judged = {"characteristics": {"age": {"judgement": [{"cap": 5, "reason": "Policy"}]}}}
    candidate = run(tmp_path, sections={"model": judged})[1]
    assert candidate.version.recommendation == "check"
    assert "--old-scores" in cautions(candidate.version)[0]
    assert any("does not apply the spec's judgement" in w for w in candidate.learning.warnings)
    assert candidate.card.score(LOANS)["score"].tolist() == LOANS["old"].tolist()


def test_rows_that_differ_fail_it_and_stay_out_of_the_store(tmp_path):
    loans = LOANS.assign(loan_id=LOANS["loan_id"] + 7_654_000)
    loans["bad"] = loans["bad"].where(loans.index % 60 > 0)  # no outcome is needed to compare
    slipped = TYPED.replace("18 - 24", "18 - 25").replace("25 - 34", "26 - 34")
    _, candidate, differences = run(tmp_path, slipped, loans, old_scores="old")
    wrong, listed = loans[loans["age"] == 25], pd.read_csv(differences)
    assert listed["loan_id"].tolist() == wrong["loan_id"].tolist()
    assert (listed["row"] == wrong.index + 1).all() and (listed["difference"] == -10).all()
    assert candidate.version.recommendation == "do_not_approve"
    assert gate(candidate, "agreement").message.startswith(f"{len(wrong)} of 4,000 rows differ")
    assert "look first at age" in gate(candidate, "agreement").message
    stored = b"".join(candidate.files().values()).decode() + review_report(candidate)
    assert not any(f"{each}" in stored.split() for each in wrong["loan_id"])
    assert differences.is_relative_to(tmp_path / "scorecard-runs")


@pytest.mark.parametrize(
    ("old", "passed", "detail"),
    [
        (LOANS["old"].round(), True, "allowing 0.5 points"),
        (LOANS["old"] + 100, False, "all by -100, so check the base points"),
        (LOANS["old"].where(LOANS.index > 9), True, "10 rows have no old score"),
        (LOANS["old"] + 0.5 * (LOANS.index == 7), False, "1 of 4,000 rows differ"),
    ],
)
def test_what_counts_as_agreement(tmp_path, old, passed, detail):
    data = make_workspace(tmp_path, LOANS.assign(old=old)).spec.data
    said, differing = prove(read(written(tmp_path, TYPED))[0], data, AS_OF, "old", rounded=False)
    assert differing.empty is passed and detail in said


@pytest.mark.parametrize(("column", "message"), [("olds", "Did you mean"), ("home", "No loan")])
def test_old_scores_that_are_not_there(tmp_path, column, message):
    with pytest.raises(InputError, match=message):
        run(tmp_path, old_scores=column)


@pytest.mark.parametrize("where", ["file", "spec"])
def test_a_stated_scale_gives_the_pd_and_is_tested(tmp_path, where):
    scale = {"points": 500, "odds": 200, "to_double": 40}
    rows = "".join(f"scale,{key},{value}\n" for key, value in scale.items())
    given = {"text": TYPED + rows} if where == "file" else {"sections": {"scale": scale}}
    candidate = run(tmp_path, **given)[1]
    expected = 1 / (1 + 200 * 2 ** ((LOANS["old"] - 500) / 40))
    np.testing.assert_allclose(candidate.card.score(LOANS)["pd"], expected)
    assert "too low" in gate(candidate, "calibration").message


def test_the_direction_is_found_from_the_loans_and_a_wrong_one_fails(tmp_path):
    found = run(tmp_path, reversed_table(TYPED))[1]
    scored = found.card.score(LOANS)
    assert scored["score"].tolist() == (1000 - LOANS["old"]).tolist()
    assert scored["score"].corr(scored["pd"], "spearman") == pytest.approx(1)
    assert any("taken as reversed" in each for each in cautions(found.version))
    assert "Up to score" in review_report(found)
    wrong = run(tmp_path, reversed_table(TYPED), higher_is="safer")[1]
    assert gate(wrong, "direction").severity == "fail"
    assert "override lets" not in wrong.version.why


def test_a_card_is_judged_on_the_loans_after_those_it_was_fitted_on(tmp_path):
    candidate = run(tmp_path, data=DATED, fitted_through=date(2024, 4, 30))[1]
    assert candidate.metrics.holdout_rows == (LOANS["issued"] > "2024-04-30").sum()
    assert not any("flatter" in each for each in candidate.learning.warnings)
    for stated in (None, date(2024, 12, 31)):
        candidate = run(tmp_path, data=DATED, fitted_through=stated)[1]
        assert "flatter" in candidate.learning.warnings[0]
    with pytest.raises(InputError, match=r"needs data\.date"):
        run(tmp_path, fitted_through=date(2024, 4, 30))


@pytest.mark.parametrize(
    ("data", "stated"), [(DATA, None), (DATED, None), (DATED, date(2023, 12, 31))]
)
def test_a_weak_champion_is_beaten_by_a_card_on_its_scale(tmp_path, data, stated):
    text = WEAK.replace("60", "-60").replace("20", "-20") + "base,,100\n"
    text += "scale,lowest,-200\nscale,highest,300\n"
    sections = {"cutoff": {"score": 60}, "gates": {"max_flips": None}}
    workspace, old, _ = run(tmp_path, text, data=data, sections=sections, fitted_through=stated)
    store(workspace, old, publish=True)
    assert check(workspace, date(2025, 1, 31), tmp_path / "loans.csv").score.psi < 0.01
    new = make_candidate(workspace)
    assert (new.version.change, new.version.recommendation) == ("rebuild", "approve")
    assert "ranks better than the champion" in new.version.why
    assert new.card.scale == old.card.scale and new.card.scale.is_reversed
    scored = new.card.score(LOANS)
    assert ((scored["decision"] == "accept") == (scored["score"] <= 60)).all()
    assert ("may have been fitted on" in new.learning.comparison.sample) == (stated is None)


def test_drift_on_a_narrow_scale_is_not_rounded_away(tmp_path):
    workspace, old, _ = run(tmp_path, WEAK.replace("60", "0.26").replace("20", "0.2"))
    store(workspace, old, publish=True)
    later = simulate(1000, 3, start="2025-01", months=1, shift=1)
    later.to_csv(tmp_path / "later.csv", index=False)
    moved = 0.06 * ((later["utilisation"] < 0.5).mean() - (LOANS["utilisation"] < 0.5).mean())
    found = check(workspace, date(2025, 1, 31), tmp_path / "later.csv").findings[0]
    assert found.text.endswith(f"moves {moved:+.3f} points")


def test_a_card_of_a_few_whole_points_does_not_blunt_its_challenger(tmp_path):
    text = WEAK.replace("60", "3").replace("20", "0") + "scale,lowest,-9\nscale,highest,12\n"
    workspace, old, _ = run(tmp_path, text)
    store(workspace, old, publish=True)
    new = make_candidate(workspace).card
    free = make_candidate(make_workspace(tmp_path / "free", LOANS, data=DATA, **QUICK)).card
    assert new.scale == old.card.scale and set(old.card.score(LOANS)["score"]) == {0, 3}
    assert new.score(LOANS)["pd"].corr(free.score(LOANS)["pd"], "spearman") > 0.999


def test_a_challenger_that_learns_from_the_old_scores_is_one_to_check(tmp_path):
    workspace, old, _ = run(tmp_path, data={}, old_scores="old")
    assert any("Add old to data.exclude" in each for each in old.learning.warnings)
    store(workspace, old, publish=True)
    new = make_candidate(
        make_workspace(tmp_path, LOANS, model=MODEL | {"selection": {"keep": ["old"]}})
    )
    assert any("the old system's score" in each for each in cautions(new.version))


@pytest.fixture(scope="module")
def strong(tmp_path_factory):
    """The JSON of a card that was fitted on many more loans."""
    loans = simulate(15_000, seed=5).drop(columns=["branch", "amount"])
    workspace = make_workspace(tmp_path_factory.mktemp("strong"), loans, **QUICK)
    return dump_card(make_candidate(workspace).card)


@pytest.mark.parametrize(
    ("later", "change"),
    [
        ({"model": MODEL | {"binning": {"max_bins": 5}}}, "none"),
        ({"cutoff": {"score": 600}}, "cutoff"),
        ({"reasons": {"texts": {"utilisation": "Balances are high"}}}, "wording"),
        ({"scale": {"grades": {"good": 0.1, "poor": 1}}}, "grades"),
        ({"data": {"exclude": ["old", "utilisation"]}}, "rebuild"),
    ],
)
def test_a_changed_spec_replaces_it_only_for_a_true_reason(tmp_path, strong, later, change):
    workspace, old, _ = run(tmp_path, strong)
    store(workspace, old, publish=True)
    new = make_candidate(make_workspace(tmp_path, LOANS, **QUICK | {"data": DATA} | later))
    assert new.version.change == change
    if change == "none":
        assert "stays until it is beaten" in new.version.why
    if change in ("cutoff", "wording", "grades"):
        assert not new.version.failed_gates
        assert new.card.score(LOANS)["score"].equals(old.card.score(LOANS)["score"])
        assert "card.csv" in review_report(new)


@pytest.mark.parametrize(
    ("drift", "change"), [({"odds": 2}, "level"), ({"new_relations": 0.6}, "re")]
)
def test_it_follows_later_loans_as_any_champion_does(tmp_path, strong, drift, change):
    workspace, old, _ = run(tmp_path, strong, data=DATED)
    store(workspace, old, publish=True)
    later = simulate(5000, 2, start="2025-01", months=5, first_id=10**6, **drift)
    workspace = make_workspace(
        tmp_path, pd.concat([LOANS, later], join="inner"), data=DATED, **QUICK
    )
    new = make_candidate(workspace)
    assert new.version.change.startswith(change)
    assert new.learning.comparison.sample == "loans dated after 2024-12-28"
    if change == "level":  # and it is still a card that no spec made
        store(workspace, new, publish=True)
        assert Plan.of(workspace, AS_OF, "modeller", None).champion.imported


def test_an_import_meets_the_champion_that_it_would_replace(tmp_path, strong):
    workspace, first, _ = run(tmp_path, strong)
    store(workspace, first, publish=True)
    weak = run(tmp_path, WEAK)[1]
    assert gate(weak, "against the champion").severity == "fail"
    assert any("Its scale is not the champion's" in each for each in cautions(weak.version))
    assert "Champion against challenger" in review_report(weak)
    shouted = LOANS.rename(columns={"utilisation": "UTILISATION"})
    again = run(tmp_path / "again", dump_card(revise(first.card)), shouted)[1]
    assert again.version.holdout_auc == first.version.holdout_auc
    assert review_report(again)
