from itertools import combinations, groupby, pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

from scorecard.fitting.binning.coarse import best, choices
from scorecard.fitting.binning.fine import fine_classes
from scorecard.fitting.binning.objective import InformationValue
from scorecard.fitting.binning.settings import BinningSettings, ColumnSettings
from scorecard.fitting.binning.solver import Solver

MOVES = {"ascending": "+", "descending": "-", "peak": "+-", "valley": "-+"}


def follows(trend, risks):
    moves = "".join(
        k for k, _ in groupby("+" if b > a else "-" for a, b in pairwise(risks) if a != b)
    )
    return trend == "none" or moves in MOVES[trend]


def partitions(classes, bins):
    for inner in combinations(range(1, classes), bins - 1):
        yield list(pairwise([0, *inner, classes]))


@settings(max_examples=150)
@given(
    seed=st.integers(0, 10**6),
    classes=st.integers(1, 8),
    trend=st.sampled_from([*MOVES, "none"]),
    gap=st.sampled_from([0, 1, 2]),
    z=st.sampled_from([0, 1.5]),
)
def test_any_gains_match_brute_force_for_every_number_of_bins(seed, classes, trend, gap, z):
    rng, shape = np.random.default_rng(seed), (classes + 1, classes + 1)
    gain = np.where(np.triu(rng.random(shape) < 0.85, 1), rng.integers(0, 9, shape), -np.inf)
    risk, variance = rng.integers(0, 7, shape).astype(float), rng.random(shape)
    solver = Solver(gain, risk, 5, gap, z, variance)

    def total(spans):
        apart = all(
            abs(risk[a] - risk[b]) >= max(gap, z * np.sqrt(variance[a] + variance[b]))
            for a, b in pairwise(spans)
        )
        allowed = apart and follows(trend, [risk[span] for span in spans])
        return sum(gain[span] for span in spans) if allowed else -np.inf

    for bins, found in enumerate(solver.gains(trend), 1):
        assert found == max(map(total, partitions(classes, bins)))
        if np.isfinite(found):
            assert total(list(pairwise([*solver.starts(trend, bins), classes]))) == found


@settings(max_examples=120)
@given(
    seed=st.integers(0, 10**6),
    trend=st.sampled_from([*MOVES, "none"]),
    min_share=st.sampled_from([0, 0.1, 0.25]),
    min_bads=st.sampled_from([1, 30]),
    max_bins=st.integers(2, 7),
    min_gap=st.sampled_from([0, 0.3]),
    max_p=st.sampled_from([None, 0.05]),
)
def test_weighted_bins_have_the_highest_iv_that_the_rules_allow(seed, **rules):
    counts = np.random.default_rng(seed).integers(1, 400, (2, 7)) / [[2], [8]]
    counts += np.random.default_rng(seed).random((2, 7)) / 100  # no exact ties
    column, y = pd.Series(np.tile(np.arange(7.0), 2), name="x"), np.repeat([0, 1], 7)
    fine = fine_classes(
        column,
        y,
        counts.ravel(),
        BinningSettings(**rules, min_goods=1, cut_cost=0),
        ColumnSettings(),
    )

    def iv(sums):
        goods, bads = sums / counts.sum(1, keepdims=True)
        woe, error = np.log(goods / bads), (1 / sums.clip(0.5)).sum(0)
        z = norm.isf(rules["max_p"] / 2) if rules["max_p"] else 0
        allowed = (
            (sums.sum(0) >= rules["min_share"] * counts.sum()).all()
            and (sums >= [[1], [rules["min_bads"]]]).all()
            and follows(rules["trend"], -woe)
            and (abs(np.diff(woe)) >= rules["min_gap"]).all()
            and (abs(np.diff(woe)) >= z * np.sqrt(error[1:] + error[:-1])).all()
        )
        return (goods - bads) @ woe if allowed else -np.inf

    highest = max(
        iv(np.array([counts[:, a:b].sum(1) for a, b in spans]).T)
        for bins in range(1, rules["max_bins"] + 1)
        for spans in partitions(7, bins)
    )
    found = best(choices(fine, InformationValue.of(fine)))
    assert found.ranges <= rules["max_bins"]
    assert iv(found.counts) == pytest.approx(highest, abs=1e-7)
