import re
from dataclasses import replace
from html import unescape

import pytest

from scorecard.monitoring.policy import status_of
from scorecard.reporting import formats
from scorecard.reporting.monitoring import monitoring_report
from scorecard.reporting.privacy import SmallCells
from scorecard.reporting.review import review_report
from scorecard.simulate import simulate
from tests.pipeline import make_candidate, make_workspace, store

QUICK = {"joint": False, "crosses": 0, "tuning": {"search": "none"}}


def words(page, section):
    [body] = re.findall(f'<section id="{section}".*?</section>', page, re.DOTALL)
    return " ".join(unescape(re.sub("<[^>]*>", " ", body)).split())


@pytest.fixture(scope="module")
def page(challenger):
    return review_report(challenger)


def test_the_first_screen_has_what_an_approver_needs(challenger, page):
    summary, metrics = words(page, "summary"), challenger.metrics
    assert f"Recommendation: {challenger.version.advice.title}" in summary
    assert all(gate.message in summary for gate in challenger.version.gates)
    assert (
        f"AUC {metrics.champion.auc:.4f} {metrics.learning.comparison.challenger.auc:.4f}"
        in summary
    )
    assert "6,000 read = 6,000 used + 0 set aside + 0 left out by rule" in summary
    assert f"held within 300–850, which affects {metrics.clamped_rows} rows" in summary
    pds = f"{metrics.learning.champion_mean_pd:.2%} {metrics.learning.mean_pd:.2%}"
    assert f"Mean PD on recent loans {pds}" in summary
    assert "newly accepted" in summary


def test_every_column_bin_and_coefficient_is_there(challenger, page):
    fit = challenger.metrics.fit
    assert all(f"{each.name} " in words(page, "columns") for each in fit.columns)
    assert all(why in words(page, "columns") for why in challenger.metrics.barred.values())
    assert all(f"{each.wald:,.1f}" in words(page, "regression") for each in fit.coefficients)
    assert f"G² = {fit.likelihood_ratio.g2:,.1f}" in words(page, "regression")
    for each in challenger.card.characteristics:
        for row in (row for row in each.bins if "Zeppelin" not in row.label):
            assert f"{row.label} {formats.count(row.points)} " in words(page, "card")
    assert words(page, "card").count(challenger.card.unlisted_rule()) == 1
    assert "WOE by vintage 2024-01 2024-02" in words(page, "characteristics")


def test_no_lone_applicant_shows(challenger, page):
    assert "Zeppelin" in challenger.card.model_dump_json()
    assert "rare categor" in page
    for lone in ("Zeppelin", "Atlantis", "98,765", "98765", "98,800,000", "87,654", "87,700,000"):
        assert lone not in page
    ids = {*challenger.sample.train.frame["loan_id"], *challenger.sample.holdout.frame["loan_id"]}
    assert not ids & set(re.findall(r"\d+", page.replace(",", "")))


def test_a_champion_that_cannot_score_the_new_data(tmp_path):
    first = make_workspace(tmp_path, model=QUICK | {"selection": {"keep": ["home"]}})
    store(first, make_candidate(first), publish=True)
    second = make_workspace(tmp_path, simulate(4000, 1).drop(columns="home"), model=QUICK)
    page = review_report(make_candidate(second))
    assert "Do not approve" in words(page, "summary") and "Drops home" in words(page, "summary")
    assert "Mean PD on recent loans: challenger" in words(page, "summary")
    assert "cannot score the new data" in words(page, "champion")


def test_samples_inference_and_portfolio_rates_are_stated(tmp_path, challenger):
    metrics = challenger.metrics.model_copy(update={"sample_rows": 1234})
    page = review_report(replace(challenger, metrics=metrics))
    assert "weighted sample of 1,234" in words(page, "summary")

    simulate(500, 3, first_id=9001).to_csv(path := tmp_path / "declined.csv", index=False)
    made = make_candidate(
        make_workspace(tmp_path, model=QUICK, reject_inference={"source": str(path)})
    )
    assert f"500 read = {made.metrics.inference.used} used" in words(review_report(made), "data")

    made = make_candidate(make_workspace(tmp_path, model=QUICK | {"portfolio_bad_rate": 0.01}))
    page = review_report(made)
    assert "portfolio bad rate of 1.00%" in words(page, "summary")
    assert "<0.001" not in words(page, "performance")


@pytest.mark.parametrize("model", [{}, {"unseen": "refuse"}, {"tuning": {"penalty": "none"}}])
def test_a_tiny_file_with_nothing_to_learn(tmp_path, model):
    loans = simulate(250)[["loan_id", "issued", "branch", "bad"]].assign(empty=None)
    sections = {"model": model, "scale": {"grades": {"A": 1}}, "fairness": {"protected": "empty"}}
    workspace = make_workspace(tmp_path, loans, data={"date": "issued"}, **sections)
    store(workspace, make_candidate(workspace), publish=True)
    page = review_report(make_candidate(workspace))
    assert "does not have two groups" in words(page, "fairness")
    assert not re.search(r"\b(nan|inf)\b", page)


def test_monitoring_shows_findings_and_history(history):
    page, first = monitoring_report("loans", history), monitoring_report("loans", history[:1])
    assert status_of(history[-1]) == "alert"
    assert all(finding.text in words(page, "summary") for finding in history[-1].findings)
    for run in history:
        assert f"{run.as_of} {run.version} {status_of(run)} 1,500" in words(page, "history")
    assert "Jeffreys" in words(page, "outcomes")
    assert "first month" in words(first, "history")
    assert "Zeppelin" not in words(page, "segments")


def test_small_groups_are_suppressed():
    assert [SmallCells().loans(n) for n in (0, 4, 5)] == ["0", "< 5", "5"]
    assert (SmallCells().rate(1, 4), SmallCells().rate(1, 5), SmallCells(10).rate(10, 40)) == (
        "–",
        "20.0%",
        "–",
    )


def test_formats():
    assert [formats.percent(x) for x in (0, 1e-5, 0.5, 0.99999, 1, None)] == [
        "0.0%", "<0.1%", "50.0%", ">99.9%", "100.0%", "–",
    ]  # fmt: skip
    assert [formats.rough(x) for x in (0.012345, 999.9, -1234567)] == [
        "0.0123",
        "1,000",
        "−1,230,000",
    ]
    assert [formats.signed(x, 1) for x in (-0.01, 2, float("nan"))] == ["0.0", "+2.0", "–"]
