import numpy as np
import pytest
from sklearn.metrics import roc_curve

from scorecard.card.scale import Scale
from scorecard.errors import InputError
from scorecard.evaluation.cutoffs import StrategyTable, profit
from scorecard.evaluation.measures import Scored
from scorecard.schema import parse
from scorecard.simulate import simulate
from scorecard.spec.lending import CutoffSettings
from tests.pipeline import make_candidate, make_workspace, store

SCALE = Scale.from_odds(600, 5, 40)
QUICK = {"joint": False, "crosses": 0, "tuning": {"search": "none"}}


def candidate(folder, loans=None, model=None, **sections):
    return make_candidate(make_workspace(folder, loans, model=QUICK | (model or {}), **sections))


@pytest.mark.parametrize(
    ("loans", "bads", "published"),
    [(892, 24, [7_480_000, 7_240_000, 7_000_000]), (747, 10, [6_870_000, 6_770_000, 6_670_000])],
)
def test_study_c_profits(loans, bads, published):
    bad = (np.arange(1000) < bads).astype(int)
    scored = Scored(np.where(np.arange(1000) < loans, 700, 400), bad, np.ones(1000))
    for loss, total in zip((0.5, 0.6, 0.7), published, strict=True):
        strategy_table = StrategyTable.of(scored, profit(bad, 100_000, 0.1, loss), SCALE)
        assert 1000 * strategy_table.at(600).profit == pytest.approx(total)


@pytest.mark.parametrize("seed", range(5))
def test_each_rule_matches_brute_force(seed):
    rng = np.random.default_rng(seed)
    score, weight = rng.integers(450, 750, 800), rng.uniform(0.5, 3, 800)
    bad = (rng.random(800) < SCALE.pd(score)).astype(int)
    earned = profit(bad, rng.uniform(1, 9, 800), 0.1, 0.6)
    strategy_table = StrategyTable.of(Scored(score, bad, weight), earned, SCALE)
    accepted = {c: weight * (score >= c) for c in range(300, score.max() + 1)}

    goods, bads, _ = roc_curve(bad, -score, sample_weight=weight)
    declined = weight - accepted[strategy_table.cutoff("ks")]
    gap = declined @ bad / (weight @ bad) - declined @ (1 - bad) / (weight @ (1 - bad))
    assert gap == pytest.approx((bads - goods).max())
    best = max(w @ earned for w in accepted.values())
    assert accepted[strategy_table.cutoff("profit")] @ earned == pytest.approx(best)
    enough = [c for c, w in accepted.items() if w.sum() >= 0.7 * weight.sum()]
    assert strategy_table.cutoff("approval_rate", 0.7) == max(enough)
    safe = [c for c, w in accepted.items() if w @ bad <= 0.1 * w.sum()]
    assert strategy_table.cutoff("bad_rate", 0.1) == min(safe)
    assert strategy_table.cutoff("max_pd", 1 / 6) == 600
    assert strategy_table.at(600).bad_rate == pytest.approx(np.average(bad, weights=accepted[600]))


def test_the_cutoff_goes_into_the_card_and_the_holdout_model_tries_it_on_the_holdout(tmp_path):
    loans = simulate(4000)
    made = candidate(tmp_path, loans, cutoff={"choose": "profit", "margin": 0.1, "loss": 0.6})
    scores, earned = made.card.score(loans)["score"], np.where(loans["bad"], -0.6, 0.1)
    assert earned[scores >= made.card.cutoff].sum() == pytest.approx(
        max(earned[scores >= each].sum() for each in scores.unique())
    )
    tested = (
        made.holdout_model.score(made.sample.holdout.frame)["score"] + made.learning.test_offset
    )
    assert (tested >= made.card.cutoff).mean() == pytest.approx(
        made.metrics.strategy.working.holdout.approval_rate
    )


def test_there_is_no_cutoff_unless_asked_and_the_flips_gate_sees_one(tmp_path):
    workspace = make_workspace(tmp_path, model=QUICK, cutoff={"approval_rate": 0.9})
    store(workspace, make_candidate(workspace), publish=True)
    assert candidate(tmp_path).card.cutoff is None
    stricter = candidate(tmp_path, cutoff={"approval_rate": 0.5})
    assert "cutoff_flips_decisions" in [each.code for each in stricter.version.checks]
    limited = candidate(tmp_path, cutoff={"approval_rate": 0.5}, gates={"max_flips": 0.2})
    assert [gate.name for gate in limited.version.failed_gates] == ["decisions flipped"]


def with_losses():
    loans = simulate(4000)
    lost = loans["amount"] * np.random.default_rng(1).uniform(0.2, 0.9, len(loans))
    return loans.assign(lost=lost.round().where(loans["bad"] == 1), rate=12.5)


def test_profit_from_columns_which_stay_out_of_the_card(tmp_path):
    loans = with_losses()
    steps = [
        {"derive": "lgd", "formula": "lost / amount"},
        {"derive": "twice", "formula": "2 * lost"},
    ]
    cutoff = {"score": 500, "exposure": "Amount", "loss": "lgd"}
    made = candidate(tmp_path, loans, preparation=steps, cutoff=cutoff)
    assert {"amount", "lost", "lgd", "twice"} <= set(made.metrics.barred)
    train = made.sample.loans
    earned = np.where(train.bad, -train.frame["lost"], 0.1 * train.frame["amount"])
    expected = (earned * (made.card.score(train.frame)["score"] >= 500)).mean()
    assert made.metrics.strategy.working.train.profit == pytest.approx(expected)

    cutoff["known_at_application"] = "amount"
    barred = candidate(tmp_path, loans, preparation=steps, cutoff=cutoff).metrics.barred
    assert "amount" not in barred and {"lost", "lgd", "twice"} <= set(barred)


def test_a_missing_exposure_is_said(tmp_path):
    made = candidate(tmp_path, cutoff={"exposure": "income"})
    missing = made.sample.loans.frame["income"].isna().sum()
    assert f"{missing} missing values of income" in made.metrics.strategy.notes[0]


@pytest.mark.parametrize(
    ("cutoff", "message"),
    [
        ({"loss": "lots"}, "cutoff.loss names 'lots'.*Did you mean 'lost'"),
        ({"margin": "rate"}, "divide a percentage by 100"),
        ({"exposure": "home"}, "must be a number"),
        ({"score": 900}, "outside the range"),
        ({"max_pd": 1e-9}, "would decline every"),
    ],
)
def test_bad_settings_stop_the_retrain(tmp_path, cutoff, message):
    with pytest.raises(InputError, match=message):
        candidate(tmp_path, with_losses()[:1500], data={"exclude": "lost"}, cutoff=cutoff)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"score": 600, "bad_rate": 0.02}, "set choose"),
        ({"choose": "bad_rate"}, "set bad_rate too"),
        ({"choose": "profit"}, "your own margin and loss"),
        ({"loss": 60}, "write 10% as 0.1"),
        ({"exposure": True}, "a number or the name"),
    ],
)
def test_bad_settings_are_refused(given, message):
    with pytest.raises(InputError, match=message):
        parse(CutoffSettings, given, "spec")


def test_an_over_sampled_file_gives_the_portfolios_figures(tmp_path):
    loans = simulate(30_000)
    sampled = loans[(loans["bad"] == 1) | (loans.index % 4 == 0)]
    model = {"portfolio_bad_rate": float(loans["bad"].mean())}
    made = candidate(tmp_path, sampled, model, cutoff={"approval_rate": 0.8})
    scores, outlook = made.card.score(loans), made.metrics.strategy.working.train
    accepted = scores["decision"] == "accept"
    assert not made.version.failed_gates
    assert scores["pd"].mean() == pytest.approx(loans["bad"].mean(), rel=0.05)
    assert accepted.mean() == pytest.approx(0.8, abs=0.015)
    assert loans["bad"][accepted].mean() == pytest.approx(outlook.bad_rate, rel=0.05)


@pytest.mark.parametrize(
    ("reasons", "message"),
    [
        ({"method": "cutoff"}, "choose a cut-off"),
        ({"texts": {"incme": "Low income"}}, "texts names 'incme'.*Did you mean 'income'"),
        ({"changeable": ["savings"]}, "changeable names 'savings'"),
    ],
)
def test_reasons_need_their_cutoff_and_their_columns(tmp_path, reasons, message):
    with pytest.raises(InputError, match=message):
        candidate(tmp_path, simulate(1000), reasons=reasons)
