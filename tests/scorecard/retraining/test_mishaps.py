"""What goes wrong around a monthly retrain, and what must not follow from it."""

import re
import shutil
from dataclasses import replace

import pandas as pd
import pytest

from benchmarks.lenders import TIMED, end_of, history, lender, retrain
from scorecard.monitoring.policy import status_of
from scorecard.reporting.review import review_report
from scorecard.simulate import simulate
from scorecard.store import decisions
from tests.pipeline import check, make_candidate, make_workspace, store
from tests.support import cautions

pytestmark = pytest.mark.slow

QUICK = {"crosses": 0, "tuning": {"search": "none"}}
SPEC = {"model": QUICK, "cutoff": {"max_pd": 0.12}, "retraining": {"min_auc_gain": 0.02}}
CALM = history(0, 24, 12, 800)
DOWNTURN = history(0, 24, 12, 800, {"odds": 2})


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    workspace = lender(tmp_path_factory.mktemp("first"), CALM, **SPEC)
    return workspace, retrain(workspace, end_of(24))


@pytest.fixture
def book(first, tmp_path):
    shutil.copytree(first[0].spec.store, tmp_path / "scorecard-store")
    return lambda loans, **spec: lender(tmp_path, loans, **SPEC | spec)


def after(loans, month):
    return loans["issued"] > pd.Timestamp(end_of(month))


def alerts(result):
    return [finding.subject for finding in result.findings if finding.level == "alert"]


def test_a_new_level_passes_the_gate_on_flips_and_neither_the_past_nor_a_rollback_undoes_it(
    first, book
):
    limited = make_candidate(book(DOWNTURN, gates={"max_flips": 0.15}), end_of(34)).version
    assert limited.recommendation == "check" and "over gates.max_flips" in cautions(limited)[0]
    made = retrain(workspace := book(DOWNTURN), end_of(34))
    assert (made.version.recommendation, made.version.change) == ("approve", "level")
    rates = re.findall(
        r"<td>(?:Training|Holdout)</td><td>[\d,]+</td><td>[\d,]+</td><td>([\d.]+)%",
        review_report(made),
    )
    assert float(rates[1]) > float(rates[0])  # young goods do not make the holdout look safer

    past = retrain(workspace, end_of(24)).version
    assert past.recommendation != "approve" and "knows less" in " ".join(cautions(past))
    decisions.rollback(workspace.registry, first[1].version.name, "on call", "complaints")
    assert retrain(workspace, end_of(35)).version.recommendation == "check"


def test_a_feed_of_defaults_that_stops_alerts_and_does_not_lower_the_pd(book):
    lost = CALM["default_date"] > pd.Timestamp(end_of(27))
    workspace = book(
        CALM.assign(default_date=CALM["default_date"].mask(lost), bad=CALM["bad"].mask(lost, 0))
    )
    assert alerts(check(workspace, end_of(34))) == ["defaults stop"]
    learning = make_candidate(workspace, end_of(34)).learning
    assert learning.level_ratio == pytest.approx(1, abs=0.05)
    assert "No default is dated after 2022-03-31" in learning.warnings[0]


def test_a_wave_of_early_defaults_alerts_at_once(book):
    fraud = after(CALM, 24) & (CALM.index % 10 == 0)
    soon = CALM["issued"] + pd.Timedelta(days=35)
    loans = CALM.assign(
        default_date=CALM["default_date"].mask(fraud, soon), bad=CALM["bad"].mask(fraud, 1)
    )
    seen = check(book(loans), end_of(26))
    assert "timing of defaults" in alerts(seen)
    assert "early_defaults" in [each.code for each in seen.findings]
    assert status_of(check(book(CALM), end_of(26))) == "ok"


def test_a_shock_to_loans_that_the_card_learnt_from_is_seen_before_new_loans_can_show_it(book):
    young = after(CALM, 14) & ~after(CALM, 21) & (CALM["bad"] == 0) & (CALM.index % 30 == 0)
    shock = pd.Timestamp(end_of(25))
    loans = CALM.assign(
        default_date=CALM["default_date"].mask(young, shock), bad=CALM["bad"].mask(young, 1)
    )
    assert alerts(check(book(loans), end_of(25))) == ["the portfolio"]


def test_a_whole_book_is_judged_by_its_latest_month_and_never_by_the_future(book):
    workspace = book(history(0, 24, 2, 800, {"shift": 1}))
    source = workspace.spec.data.source
    assert "utilisation" in alerts(check(workspace, end_of(26), source))
    assert status_of(check(workspace, end_of(24), source)) == "ok"


def test_booked_loans_with_no_bad_yet_do_not_read_as_drift(first, book):
    new = simulate(2000, 7, start="2022-01", months=1, first_id=10**6).assign(
        bad="open", default_date=None
    )
    booked = new[first[1].card.score(new)["decision"] == "accept"]
    found = check(book(booked, data=TIMED | {"bad": ["lost"]}), end_of(25))
    assert (status_of(found), found.notes) == ("ok", ())


def test_dropping_a_leak_is_for_a_person_to_check_and_no_failure(tmp_path):
    loans = simulate(4000).assign(balance=lambda d: (d.bad * 3 + d.utilisation * 4).round(2))
    store(
        workspace := make_workspace(tmp_path, loans, model=QUICK),
        make_candidate(workspace),
        publish=True,
    )
    clean = make_workspace(tmp_path, loans, model=QUICK, data={"exclude": ["balance"]})
    version = make_candidate(clean).version
    assert version.recommendation == "check" and "leak (balance)" in " ".join(cautions(version))


def test_a_column_that_only_the_champions_holdout_model_reads_may_go(tmp_path):
    keeping = make_candidate(
        make_workspace(tmp_path, model=QUICK | {"selection": {"keep": ["branch"]}})
    )
    workspace = make_workspace(tmp_path, simulate(4000).drop(columns="branch"), model=QUICK)
    made = make_candidate(workspace)
    challenger = replace(made.challenger, holdout_model=keeping.card)
    store(workspace, replace(made, challenger=challenger), publish=True)
    version = make_candidate(workspace).version
    assert version.recommendation == "keep_champion" and "too few to compare" in version.why
