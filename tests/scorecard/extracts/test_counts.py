"""An extract's counts against pandas, in parts, and what its summary gives away."""

from functools import reduce
from operator import add

import numpy as np
import pandas as pd
import pytest

from benchmarks.lenders import end_of, lender
from scorecard.extracts.summary import ColumnSummary
from tests.scorecard.extracts.extracts import BOOK, counts_of, examined


def test_the_counts_are_those_of_the_as_of_date(tmp_path):
    counts, day = counts_of(lender(tmp_path, BOOK), 20), pd.Timestamp(end_of(20))
    loans = BOOK[BOOK.issued <= day]
    vintage, bad = loans.issued.dt.to_period("M"), loans.default_date <= day
    assert counts.loans.tolist() == vintage.value_counts().sort_index().tolist()
    assert counts.defaults.sum(1).tolist() == bad.groupby(vintage).sum().tolist()
    bins = ColumnSummary.of(counts.columns["income"])
    fraction, exponent = np.frexp(loans.income)
    place = pd.cut(
        np.ldexp(fraction * 128 // 1 / 128, exponent), [-np.inf, *bins.cuts, np.inf]
    ).cat.codes
    table = pd.crosstab(vintage, place.replace(-1, 99))
    assert np.array_equal(bins.table[0], table)
    month, _, now, _ = [*counts.correlations.around_each_date()][9]
    pair = tuple(counts.correlations.names.index(name) for name in ("utilisation", "debt_ratio"))
    later = loans[vintage.astype("int64") >= month]
    assert now[pair] == pytest.approx(
        later.utilisation.corr(later.debt_ratio, "spearman"), abs=0.01
    )


def test_parts_add_up_to_the_whole(tmp_path):
    whole = counts_of(lender(tmp_path, BOOK), 30)
    parts = [BOOK[:5000:2], BOOK[1:5000:2], BOOK[5000:]]
    added = reduce(add, (counts_of(lender(tmp_path, part), 30) for part in parts))
    assert np.array_equal(added.defaults, whole.defaults) and added.through == whole.through
    for name, own in whole.columns.items():
        assert ColumnSummary.of(added.columns[name]) == ColumnSummary.of(own)


def test_a_summary_describes_nobody(tmp_path):
    loans = pd.concat([BOOK[:3], BOOK[800:4000]]).astype({"purpose": "str"})
    loans.loc[900:905, ["purpose", "income"]] = "rare disease", 7e9
    summary = examined(tmp_path, loans, 8)
    assert "rare disease" not in summary.model_dump_json()
    income = summary.columns["income"]
    assert max(income.cuts) < 1e6 and not income.table[0, 0].any()
    assert all(sum(vintage) == 0 or sum(vintage) >= 5 for vintage in income.table[1])


def test_only_columns_that_can_reach_a_card_are_kept(tmp_path):
    data = {"exclude": ["amount", "branch"]}
    derived = [{"derive": "burden", "formula": "amount / income"}]
    columns = examined(
        tmp_path, BOOK[:2000].assign(last_paid=BOOK.issued), 3, data, preparation=derived
    ).columns
    assert "amount" in columns and not {"branch", "bad", "loan_id", "issued", "last_paid"} & {
        *columns
    }
