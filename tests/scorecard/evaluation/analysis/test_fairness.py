import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.stats.contingency import relative_risk

from scorecard.errors import InputError
from scorecard.simulate import simulate
from tests.pipeline import make_candidate, make_workspace

QUICK = {"joint": False, "crosses": 0, "tuning": {"search": "none"}}


@pytest.fixture(scope="module")
def loans():
    """Utilisation stands in for the group, and a few people are in tiny groups."""
    loans = simulate(4000)
    south = np.random.default_rng(1).random(4000) < loans["utilisation"] ** 2 * 2
    loans["origin"] = np.where(south, "south", "north")
    loans.loc[:5, "origin"] = "Atlantis"
    return loans


def candidate(folder, loans, model=None, **sections):
    return make_candidate(make_workspace(folder, loans, model=QUICK | (model or {}), **sections))


def test_gaps_match_a_direct_count(tmp_path, loans):
    fairness = {"protected": ["Origin"], "min_approval_ratio": 0.8}
    made = candidate(tmp_path, loans, fairness=fairness, cutoff={"approval_rate": 0.6})
    [found] = made.metrics.fairness
    north, south = found.groups
    assert (found.reference, south.label, found.rows_not_shown) == ("north", "south", 6)

    scores = made.card.score(loans, points=True).assign(ok=lambda s: s["decision"] == "accept")
    theirs, base = (scores[loans["origin"] == name] for name in ("south", "north"))
    risk = relative_risk(theirs["ok"].sum(), len(theirs), base["ok"].sum(), len(base))
    assert (north.ratio, south.ratio) == pytest.approx((1, risk.relative_risk))
    assert south.ratio_interval == pytest.approx(tuple(risk.confidence_interval()))
    gap = theirs["points_utilisation"].mean() - base["points_utilisation"].mean()
    assert south.drivers[0] == ("utilisation", pytest.approx(gap))
    assert sum(south.points_gap.values()) == pytest.approx(
        theirs["score"].mean() - base["score"].mean()
    )

    holdout = made.sample.holdout
    own = (holdout.frame["origin"] == "south").to_numpy()
    mean, bads = made.holdout_model.score(holdout.frame)["pd"][own].mean(), holdout.bad[own].sum()
    assert south.calibration.p == pytest.approx(
        stats.beta.cdf(mean, bads + 0.5, own.sum() - bads + 0.5)
    )
    assert [gate.name for gate in made.version.failed_gates] == ["approval-rate ratio"]
    assert b"Atlantis" not in b"".join(made.files().values())


def test_numbers_are_grouped_and_the_gate_can_pass(tmp_path, loans):
    protected = {"age": {"cuts": [30, 62], "reference": 40}, "amount": None, "branch": None}
    made = candidate(tmp_path, loans, fairness={"protected": protected, "min_approval_ratio": 0.3})
    age, amount, branch = made.metrics.fairness
    assert [group.label for group in age.groups] == ["< 30", "[30, 62)", ">= 62"]
    assert age.reference == "[30, 62)"
    assert len(amount.groups) == 4
    assert branch.groups[-1].label == "smaller groups together"
    assert sum(group.rows for group in branch.groups) == len(loans)
    assert made.version.gates[-1].severity == "pass"


@pytest.mark.parametrize("protected", ["age", "AGE", "decades"])
def test_nothing_that_shares_a_source_enters(tmp_path, loans, protected):
    steps = [
        {"derive": "decades", "formula": "age / 10"},
        {"derive": "mixed", "formula": "decades + utilisation"},
        {"clip": "mixed", "max": 9},
        {"derive": "innocent", "formula": "utilisation * debt_ratio"},
    ]
    made = candidate(tmp_path, loans, preparation=steps, fairness={"protected": protected})
    candidates = {each.name for each in made.metrics.fit.columns}
    assert "innocent" in candidates and not candidates & {"age", "decades", "mixed"}
    assert "age" not in [each.name for each in made.card.inputs]


def test_nor_through_the_history_table(tmp_path, loans):
    days = {"loan_id": loans["loan_id"], "day": loans["issued"]}
    pd.DataFrame(days | {"Age": loans["age"], "balance": loans["amount"]}).to_csv(
        tmp_path / "history.csv", index=False
    )
    history = {
        "source": "history.csv",
        "date": "day",
        "aggregates": {"Age": "max", "balance": "max"},
    }
    data = {"date": "issued", "history": history}
    barred = candidate(tmp_path, loans, data=data, fairness={"protected": "age"}).metrics.barred
    assert "Age_max_3m" in barred and "balance_max_3m" not in barred


@pytest.mark.parametrize(
    ("protected", "model", "message"),
    [
        ("orign", {}, "fairness.protected names 'orign'.*Did you mean 'origin'"),
        ("sex", {}, "fairness.protected names 'sex'"),
        ("age", {"selection": {"keep": ["age"]}}, "may not enter the card"),
        ({"origin": {"reference": "east"}}, {}, "which no row has"),
        ({"origin": {"reference": "atlantis"}}, {}, "fewer than 50 rows"),
        ({"origin": {"cuts": [1]}}, {}, "is not a number"),
    ],
)
def test_mistakes_stop_the_retrain(tmp_path, loans, protected, model, message):
    with pytest.raises(InputError, match=message):
        candidate(tmp_path, loans[:1500], model, fairness={"protected": protected})
