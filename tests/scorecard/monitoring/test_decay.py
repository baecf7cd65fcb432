"""Decay where the truth is known, over many seeds."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from scorecard.monitoring.policy import status_of
from scorecard.simulate import simulate
from tests.pipeline import check, make_candidate, make_workspace, store

AS_OF, QUICK = date(2026, 12, 31), {"crosses": 0, "tuning": {"search": "none"}}


def published(folder, loans=None, data=None, model=None, **sections):
    loans = simulate(12_000) if loans is None else loans
    workspace = make_workspace(
        folder,
        loans,
        data={"date": "issued", **(data or {})},
        model=QUICK | (model or {}),
        **sections,
    )
    store(workspace, make_candidate(workspace), publish=True)
    return workspace


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    return published(tmp_path_factory.mktemp("decay"), monitoring={"segments": ["home"]})


def judged(workspace, loans, as_of=AS_OF):
    loans.drop(columns="true_pd").to_parquet(path := workspace.path.with_name("now.parquet"))
    return check(workspace, as_of, path)


def new(rows, seed, start="2025-01", months=6, **options):
    return simulate(rows, 100 + seed, start=start, months=months, first_id=10**6, **options)


def thinned(loans):
    kept = loans[(loans["bad"] == 1) | (loans.index % 4 == 0)]
    return kept.assign(w=np.where(kept["bad"], 1, 4))


@pytest.mark.slow
def test_false_alarms_are_rare_also_among_accepted_loans_only(workspace):
    for seed in range(15):
        loans = new(6000, seed, approval_rate=0.6)
        for each in (loans, loans[loans["booked"]]):
            findings = judged(workspace, each).findings
            assert not [f for f in findings if (f.kind, f.level) == ("decay", "alert")]


@pytest.mark.slow
def test_two_bad_months_are_not_buried_under_twenty_good_ones(workspace):
    for seed in range(5):
        loans = pd.concat(
            [new(20_000, seed, months=20), new(2000, 50 + seed, "2026-09", 2, odds=2)]
        )
        [finding] = [f for f in judged(workspace, loans).findings if f.level == "alert"]
        assert "loans from 2026-09 on" in finding.text


def test_a_segment_whose_pd_is_too_low_is_named(workspace):
    calm, worse = new(12_000, 0), new(12_000, 0, odds=2.2)
    found = judged(workspace, pd.concat([calm[calm.home != "OWN"], worse[worse.home == "OWN"]]))
    assert [finding.subject for finding in found.findings] == ["home is own"]


@pytest.mark.parametrize("by_weight", [True, False])
def test_over_sampling_is_undone_and_hides_no_downturn(tmp_path, by_weight):
    loans = thinned(simulate(20_000))
    if by_weight:
        workspace = published(tmp_path, loans, {"weight": "w"})
    else:
        workspace = published(
            tmp_path, loans.drop(columns="w"), model={"portfolio_bad_rate": 0.119}
        )
    assert status_of(judged(workspace, thinned(new(10_000, 0)))) == "ok"
    assert status_of(judged(workspace, new(10_000, 1))) == "ok"
    assert status_of(judged(workspace, new(10_000, 1).drop(columns="bad"))) == "ok"
    assert status_of(judged(workspace, thinned(new(10_000, 2, odds=1.8)))) == "alert"


def test_a_seasonal_lender_is_compared_with_the_same_month_a_year_before(tmp_path):
    def year(seed, start):
        return [
            simulate(11_000, seed, start=f"{start}-01", months=11),
            simulate(1000, seed + 1, start=f"{start}-12", months=1, shift=1),
        ]

    loans = pd.concat(year(0, 2024), ignore_index=True).assign(loan_id=lambda d: d.index)
    december = year(2, 2025)[1].drop(columns="bad")
    plain = published(tmp_path / "plain", loans)
    seasonal = published(tmp_path / "seasonal", loans, monitoring={"baseline": "year_before"})
    assert status_of(judged(plain, december)) == "alert"
    found = judged(seasonal, december)
    assert (status_of(found), found.baseline) == ("ok", "2024-12, a year before")
    assert "No source holds 2025-06" in judged(seasonal, new(500, 0, "2026-06", 1)).notes[-1]
