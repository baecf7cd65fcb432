"""That the editor hides what will judge it, and that its figures come true."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from sklearn.metrics import roc_auc_score

from scorecard.authoring.editing import moves
from scorecard.authoring.editing.preview import characteristic_of
from scorecard.authoring.editing.saving import SpecChange
from scorecard.authoring.editing.session import VisibleLoans
from scorecard.evaluation.comparison import comparison_sample
from scorecard.simulate import simulate
from scorecard.store.workspace import Workspace
from tests.pipeline import AS_OF, development_of, make_candidate, make_workspace, store, take_in
from tests.scorecard.authoring.editing.sessions import QUICK, Modeller, sample_of, session_of
from tests.scorecard.exchange.importing.importing import imported, written

FEW = ["loan_id", "issued", "utilisation", "income", "purpose", "bad"]


def seen(session):
    """Every figure of an edit, but its AUC."""
    modeller = Modeller(session)
    column = modeller.do(moves.merge, "utilisation", 0)
    return (modeller.preview.card, column.counts.sums.tolist()), modeller.preview.effect


@pytest.mark.parametrize("data", [{}, {"date": "issued"}], ids=["hash", "time"])
def test_the_holdout_is_in_no_figure_and_the_validation_in_no_table(tmp_path, data):
    loans = simulate(3000)[FEW]
    workspace = make_workspace(tmp_path, loans, data=data, model=QUICK)
    sample, before = sample_of(workspace)[1], seen(session_of(workspace))
    visible = VisibleLoans.of(sample, None)

    def upside_down(frame):
        rows = loans["loan_id"].astype(str).isin(frame["loan_id"])
        changed = loans.assign(
            bad=loans["bad"].mask(rows, 1 - loans["bad"]), income=loans["income"].mask(rows, 1)
        )
        return seen(session_of(make_workspace(tmp_path, changed, data=data, model=QUICK)))

    assert upside_down(sample.holdout.frame) == before
    tables, effect = upside_down(visible.timeline.loans.frame[visible.validating])
    assert tables == before[0]
    assert effect.before < 0.5 < before[1].before


@pytest.mark.slow
@pytest.mark.parametrize("dated", [False, True], ids=["later loans", "later defaults"])
def test_the_outcomes_of_the_champion_challenger_test_are_hidden(tmp_path, dated):
    loans = simulate(6000, start="2022-01", months=30, window=6)[[*FEW, "default_date"]]
    data = {"date": "issued", "default_date": "default_date", "window_months": 6}
    if not dated:
        loans, data = loans[FEW], {"date": "issued"}
    then = date(2023, 2, 28)
    old = make_workspace(tmp_path, loans[loans["issued"] <= str(then)], data=data, model=QUICK)
    store(old, make_candidate(old, then), publish=True)
    session = session_of(make_workspace(tmp_path, loans, data=data, model=QUICK))
    known = loans["default_date" if dated else "issued"] <= str(then)
    assert session.comparison
    assert session.shown.bad.sum() + session.validation.bad.sum() == loans["bad"][known].sum()
    assert session.vintage.max() <= (2023 - 1970) * 12 + 1


@pytest.mark.slow
@pytest.mark.parametrize("dated", [False, True], ids=["later loans", "later defaults"])
def test_a_test_against_an_old_champion_leaves_the_training_loans_to_the_editor(tmp_path, dated):
    loans = simulate(4000, start="2022-01", months=30, window=6)[[*FEW, "default_date"]]
    data = {"date": "issued", "default_date": "default_date", "window_months": 6}
    if not dated:
        loans, data = loans[FEW], {"date": "issued"}
    workspace = make_workspace(tmp_path, loans, data=data, model=QUICK)
    table = "characteristic,bin,points\nutilisation,<= 0.3,45\nutilisation,> 0.3,10\n"
    old = imported(workspace, written(tmp_path, table), fitted_through=date(2022, 2, 28))[0]
    store(workspace, old, publish=True)

    def compared():
        plan, validated = take_in(Workspace.open(workspace.path))
        development = development_of(plan, validated)
        tested = comparison_sample(plan.champion, development.sample)
        return development.sample, tested.outcomes.maturity_weight > 0

    sample, rows = compared()
    assert rows[~sample.held_out].any()
    modeller = Modeller(session := session_of(workspace), workspace)
    assert session.shown.bad.sum() + session.validation.bad.sum() == sample.train.bad.sum()
    modeller.do(moves.merge, "utilisation", 0)
    SpecChange.of(workspace.path, modeller.edits).write()
    sample, rows = compared()
    assert rows.any() and not rows[~sample.held_out].any()
    assert make_candidate(Workspace.open(workspace.path)).challenger.comparison.rows == rows.sum()


@pytest.mark.slow
def test_the_retrain_builds_what_the_preview_showed(tmp_path):
    workspace = make_workspace(tmp_path, simulate(20_000), model=QUICK)
    store(workspace, make_candidate(workspace), publish=True)
    session = session_of(workspace)
    assert not any("champion's cuts" in note for note in session.start.fit.details.notes)
    modeller = Modeller(session, workspace)
    modeller.do(moves.set_cuts, "utilisation", ["0.2", "0.35", "0.5", "0.7"])
    modeller.do(moves.regroup, "purpose", ["car", "home"], None)
    modeller.do(moves.drop, "employment")
    fixed = modeller.do(moves.set_cuts, "debt_ratio", ["0.2", "0.4"]).points[0] + 10
    modeller.do(moves.fix_points, "debt_ratio", 0, "points", str(fixed), "policy")
    SpecChange.of(workspace.path, modeller.edits).write()
    card = make_candidate(Workspace.open(workspace.path), AS_OF).card
    assert "employment" not in card.columns
    for name in ("utilisation", "purpose", "debt_ratio"):
        shown, built = modeller.preview.column(name), characteristic_of(card, name)
        assert built.axes == shown.on_card.axes
        gaps = (built.grid - shown.points)[: shown.axis.ordinary]
        # A tenth of the log-odds is about the standard error of a bin.
        assert abs(gaps - gaps.mean() * (name != "debt_ratio")).max() < 0.15 * card.scale.factor
    assert characteristic_of(card, "debt_ratio").cell_points[0] == fixed


def portfolio(rows, seed):
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(rng.normal(size=(rows, 4)).round(2), columns=["a", "b", "unused", "noise"])
    chance = expit(-1.8 + 0.8 * X["a"] + 0.7 * X["b"] + 0.7 * X["unused"])
    return X.assign(loan_id=range(rows), bad=1 * (rng.random(rows) < chance)), chance


@pytest.mark.slow
def test_the_interval_holds_the_true_effect_and_noise_is_not_called_a_gain(tmp_path):
    world, chance = portfolio(15_000, 999)

    def true_auc(card):
        scores = np.tile(card.score(world, reasons=False)["score"].to_numpy(float), 2)
        good = np.repeat([1, 0], len(world))
        return roc_auc_score(good, scores, sample_weight=np.append(1 - chance, chance))

    tries = {
        "noise": (moves.set_cuts, "noise", [str(cut / 4) for cut in range(-6, 7)]),
        "slivers": (moves.set_cuts, "a", [str(cut / 10) for cut in range(-18, 19)]),
        "gain": (moves.add, "unused"),
        "loss": (moves.drop, "b"),
    }
    model, seeds = QUICK | {"crosses": 0, "selection": {"drop": ["unused"]}}, 10
    verdicts, covered = {name: [] for name in tries}, 0
    for seed in range(seeds):
        session = session_of(make_workspace(tmp_path, portfolio(8000, seed)[0], model=model))
        start = true_auc(session.start.fit.card)
        for name, edit in tries.items():
            (modeller := Modeller(session)).do(*edit)
            effect, truth = modeller.preview.effect, true_auc(modeller.preview.card) - start
            covered += abs(effect.change - truth) <= effect.margin + 1e-9
            verdicts[name].append(effect.verdict)
    assert covered >= 4 * seeds - 2
    assert (verdicts["noise"] + verdicts["slivers"]).count("better") <= 1
    assert verdicts["gain"].count("better") >= seeds - 2
    assert verdicts["loss"].count("worse") >= seeds - 2


@pytest.mark.slow
def test_ranges_are_said_to_share_points_only_if_they_do(tmp_path):
    """Alone, the middle range of `a` is the riskiest. Given `b`, risk rises along all three."""
    rng = np.random.default_rng(0)
    a = rng.integers(0, 3, 6000)
    b = 1 * (rng.random(len(a)) < np.where(a == 1, 0.8, 0.2))
    bad = 1 * (rng.random(len(a)) < expit(-3 + 0.7 * a + 2.5 * b))
    loans = pd.DataFrame({"a": a, "b": b, "bad": bad, "loan_id": range(len(a))})
    modeller = Modeller(session_of(make_workspace(tmp_path, loans, model=QUICK | {"crosses": 0})))
    modeller.do(moves.set_cuts, "a", ["1", "2"])
    for trend, shared in (("ascending", False), ("descending", True)):
        column = modeller.do(moves.set_trend, "a", trend)
        assert (len({*column.points[:3]}) < 3) == shared
        assert any("share their points" in note for note in column.notes) == shared


def test_a_sample_stands_for_all_and_makes_no_signal_of_rare_categories(tmp_path, monkeypatch):
    monkeypatch.setattr("scorecard.authoring.editing.session._FIT_ROWS", 2000)
    loans = simulate(20_000)[FEW]
    loans["street"] = [f"s{n}" for n in np.random.default_rng(0).integers(0, 6000, len(loans))]
    session = session_of(make_workspace(tmp_path, loans, model=QUICK | {"crosses": 0}))
    card = session.start.fit.card
    assert session.fitted_rows == pytest.approx(2000, rel=0.1) and len(session.shown) > 11_000
    assert "street" not in card.columns
    mean_pd = card.scale.pd(session.starting_scores).mean()
    assert mean_pd == pytest.approx(loans["bad"].mean(), rel=0.1)


@pytest.mark.slow
def test_an_edit_to_an_imported_champion_is_in_its_points_and_reaches_the_candidate(tmp_path):
    workspace = make_workspace(tmp_path, simulate(4000)[FEW], model=QUICK)
    table = "characteristic,bin,points\nutilisation,<= 0.3,10\nutilisation,> 0.3,45.5\n"
    store(workspace, imported(workspace, written(tmp_path, table))[0], publish=True)
    modeller = Modeller(session_of(workspace), workspace)
    column = modeller.do(moves.champion, "utilisation")
    assert column.counts.labels(column.axis)[0] == "<= 0.3"
    assert modeller.preview.card.scale.shown(column.points[:2]) == pytest.approx([10, 45.5], abs=8)
    cuts = modeller.do(moves.split, "utilisation", 1).axis.cuts
    SpecChange.of(workspace.path, modeller.edits).write()
    candidate = make_candidate(Workspace.open(workspace.path))
    assert characteristic_of(candidate.card, "utilisation").axes[0].cuts == cuts
    assert "The spec has changed in model" in candidate.challenger.why
