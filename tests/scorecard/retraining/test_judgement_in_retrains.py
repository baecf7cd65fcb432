"""Judgement through whole retrains of simulated lenders, and its cost where the truth is known."""

import shutil
from io import BytesIO

import numpy as np
import openpyxl
import pandas as pd
import pytest

from benchmarks.lenders import end_of, history, lender, retrain
from scorecard.errors import InputError
from scorecard.exchange.export.workbook import to_workbook
from scorecard.reporting.review import review_report
from scorecard.retraining.pipeline import FittingPipeline
from scorecard.retraining.plan import Plan
from scorecard.simulate import simulate
from tests.pipeline import AS_OF, make_candidate, make_workspace, store
from tests.scorecard.exchange.importing.importing import TYPED, imported, written
from tests.scorecard.fitting.fitting import block
from tests.support import cautions

pytestmark = pytest.mark.slow

CALM, A_MONTH = 24, 700
UNUSED = ["branch", "employment", "term", "income"]  # each column costs time in every fit
QUICK = {"tuning": {"search": "none"}, "crosses": 0}
UNFADED = {"retraining": {"half_life_months": "none"}}  # spares the search for a half-life


def model(points=20, **more):
    judged = {
        "age": [{"below": 25, "points": points, "reason": "Policy <b>7</b> on young borrowers"}],
        "debt_ratio": [{"cap": 50, "reason": "Self-declared"}],
        "home": [{"categories": ["RENT"], "shift": -5, "reason": "Rents are rising"}],
    }
    columns = {name: {"judgement": each} for name, each in (judged | more).items()}
    return {"characteristics": columns, **QUICK}


def holds(card, points=20):
    age, home = block(card, "age"), block(card, "home")
    rent = home.bin_of_cell[home.axes[0].groups.index(("RENT",))]
    return (
        (age.axes[0].cuts[0], age.cell_points[0]) == (25, points)
        and np.ptp(block(card, "debt_ratio").grid) <= 50
        and home.judged.moved[rent] == -5
    )


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    loans = history(0, CALM, 0, A_MONTH).drop(columns=UNUSED)
    workspace = lender(tmp_path_factory.mktemp("first"), loans, model=model(), **UNFADED)
    return workspace, retrain(workspace, end_of(CALM))


@pytest.fixture
def later(first, tmp_path):
    def later(loans, **spec):
        shutil.copytree(first[0].spec.store, tmp_path / "scorecard-store")
        return lender(tmp_path, loans.drop(columns=UNUSED), **{"model": model()} | UNFADED | spec)

    return later


def test_the_first_card_its_holdout_model_and_its_report_have_the_judgement(first):
    made = first[1]
    assert holds(made.card) and holds(made.holdout_model)
    rows = made.card.table().groupby("characteristic").points
    assert (rows.min().sum(), rows.max().sum()) == (300, 850)
    assert all(gate.severity != "fail" for gate in made.version.gates)
    report = review_report(made)
    assert "Policy &lt;b&gt;7&lt;/b&gt; on young borrowers" in report
    assert "× value + judgement" in report and "All together" in report
    assert f"{made.learning.judgement_costs[1].error:.4f}" in report
    sheet = openpyxl.load_workbook(BytesIO(to_workbook(made.card)))["Judgement"]
    assert ("debt_ratio", "a cap of 50 points", "Self-declared") in sheet.values


def test_an_imported_champion_that_lacks_it_is_rebuilt_once_on_its_own_scale(tmp_path):
    loans = simulate(2000).drop(columns=["branch", "employment", "term", "amount", "purpose"])
    age = {"judgement": [{"below": 25, "points": 2.5, "reason": "Policy"}]}
    workspace = make_workspace(tmp_path, loans, model=QUICK | {"characteristics": {"age": age}})
    old = imported(workspace, written(tmp_path, TYPED))[0]
    assert set(old.card.score(loans, points=True).points_age) == {10, 20, 35}
    store(workspace, old, publish=True)
    new = make_candidate(workspace)
    assert (new.version.change, new.card.scale) == ("rebuild", old.card.scale)
    scored = new.card.score(loans, points=True)
    assert set(scored.points_age[loans.age < 25]) == {2.5}
    assert 15 < scored.points_age[loans.age >= 25].mean() < 45  # beside the champion's 20 and 35
    assert scored.pd.mean() == pytest.approx(loans.bad.mean(), rel=0.03)
    store(workspace, new, publish=True)
    assert not Plan.of(workspace, AS_OF, "modeller", None).champion.changed


def test_a_drastic_judgement_is_a_caution_until_it_is_approved(tmp_path):
    loans = simulate(2000)[["loan_id", "issued", "age", "utilisation", "bad"]]

    def cautioned(shift):
        age = {"judgement": [{"below": 25, "shift": shift, "reason": "Policy"}]}
        scale = {"points": 600, "odds": 9, "to_double": 20}
        settings = QUICK | {"characteristics": {"age": age}}
        workspace = make_workspace(tmp_path, loans, model=settings, scale=scale)
        made = make_candidate(workspace)
        return workspace, made, any("New judgement" in each for each in cautions(made.version))

    assert not cautioned(-6)[2]
    workspace, made, found = cautioned(-60)
    assert found and made.version.recommendation == "check"
    store(workspace, made, publish=True)
    assert not cautioned(-60)[2]


def test_a_level_move_keeps_it_and_changes_no_rank(first, later):
    made = retrain(later(history(0, CALM, 12, A_MONTH, {"odds": 1.9})), end_of(CALM + 12))
    assert made.version.change == "level" and holds(made.card) and holds(made.holdout_model)
    loans = simulate(500, 5)
    assert (first[1].card.score(loans).score - made.card.score(loans).score).nunique() == 1
    assert "Self-declared" in review_report(made)


def test_a_changed_judgement_makes_a_new_card_and_every_fold_has_it(later, monkeypatch):
    out_of_fold_scores, on_scale_of = [], FittingPipeline.on_scale_of

    def watched(pipeline, tuned, like):
        card = on_scale_of(pipeline, tuned, like)
        if tuned.selected.binned.settings.judged == pipeline.model.judged:
            out_of_fold_scores.append(card)
        return card

    monkeypatch.setattr(FittingPipeline, "on_scale_of", watched)
    made = make_candidate(later(history(0, CALM, 9, A_MONTH), model=model(15)), end_of(CALM + 9))
    assert made.version.change == "rebuild" and made.version.recommendation != "keep_champion"
    assert made.metrics.fit.scaling == "inherited"
    assert len(out_of_fold_scores) >= 3 and all(
        holds(card, 15) for card in [made.card, *out_of_fold_scores]
    )


def test_a_bin_must_have_loans_in_the_published_card_and_need_have_none_in_its_holdout_model(
    tmp_path,
):
    loans = simulate(2000).drop(columns=UNUSED).astype({"purpose": str})
    last = loans["issued"] >= pd.Timestamp("2024-12-01")
    judged = model(purpose=[{"categories": ["wedding"], "points": 10, "reason": "A new product"}])
    spec = {"data": {"date": "issued"}, "model": judged} | UNFADED
    with pytest.raises(InputError, match="no loan has the category 'wedding'"):
        make_candidate(make_workspace(tmp_path / "never", loans, **spec))
    loans.loc[last & (loans.index % 9 == 0), "purpose"] = "wedding"
    made = make_candidate(make_workspace(tmp_path / "lately", loans, **spec))
    assert "wedding" not in set(made.sample.train.frame["purpose"])
    for card in made.card, made.holdout_model:
        assert card.score(loans[loans.purpose == "wedding"], points=True).points_purpose.max() == 10


def test_a_harmful_judgement_has_a_clear_cost_and_a_harmless_one_has_none(tmp_path):
    judged = {
        "utilisation": {"judgement": [{"below": 0.2, "shift": -150, "reason": "Harmful"}]},
        "amount": {"judgement": [{"cap": 1, "reason": "Harmless, as it tells nothing of risk"}]},
    }
    loans = simulate(5000).drop(columns=UNUSED)
    made = make_candidate(
        make_workspace(tmp_path, loans, model=QUICK | {"characteristics": judged})
    )
    costs = {each.column: each for each in made.learning.judgement_costs}
    assert costs["amount"].within_noise and not costs["utilisation"].within_noise
    # All together is the plain fit's holdout AUC, less the judged one's.
    free = make_workspace(tmp_path, loans, model=QUICK)
    lost = make_candidate(free).metrics.holdout.auc - made.metrics.holdout.auc
    assert costs[None].auc == pytest.approx(lost, abs=5e-4) and lost > 0.01
