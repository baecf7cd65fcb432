"""One table in every format, dtype and container gives one card and one set of scores."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyreadstat
import pytest
import xlwt
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from scorecard import ScorecardClassifier, read_table


def write_xls(table, path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("loans")
    for r, row in enumerate([list(table), *table.astype(object).to_numpy()]):
        for c, value in enumerate(row):
            sheet.write(r, c, None if pd.isna(value) else value)
    book.save(path)


def write_arff(table, path):
    kinds = {name: "string" if name == "home" else "numeric" for name in table}
    head = "".join(f"@attribute {name} {kind}\n" for name, kind in kinds.items())
    rows = table.assign(home="'" + table["home"] + "'").to_csv(
        index=False, header=False, na_rep="?"
    )
    path.write_text(f"@relation loans\n{head}@data\n{rows}")


FORMATS = {
    "csv": lambda t, p: t.to_csv(p, index=False),
    "csv.gz": lambda t, p: t.to_csv(p, index=False, sep=";", decimal=","),
    "tsv": lambda t, p: t.to_csv(p, index=False, sep="\t", encoding="utf-16"),
    "asc": lambda t, p: t.to_csv(p, index=False, sep=" "),
    "data": lambda t, p: t.to_csv(p, index=False, sep=" ", header=False, na_rep="?"),
    "jsonl": lambda t, p: t.to_json(p, orient="records", lines=True),
    "parquet": lambda t, p: t.astype({"use": "float32", "home": "category"}).to_parquet(p),
    "feather": lambda t, p: t.to_feather(p),
    "xlsx": lambda t, p: t.to_excel(p, index=False),
    "ods": lambda t, p: t.to_excel(p, index=False),
    "xls": write_xls,
    "arff": write_arff,
    "sav": pyreadstat.write_sav,
    "zsav": lambda t, p: pyreadstat.write_sav(t, p, compress=True),
    "xpt": pyreadstat.write_xport,
    "dta": lambda t, p: t.astype({"use": "float32", "home": "category"}).to_stata(
        p, write_index=False
    ),
    "118.dta": lambda t, p: pyreadstat.write_dta(t, p),
}
DTYPES = {
    "use": ["float64", "float32", "Float32", "float32[pyarrow]", "double[pyarrow]", "str", object],
    "late": ["int64", "uint8", "Int16", "int32[pyarrow]", "float32", "str", object],
    "home": ["str", object, "category", "string[python]", "large_string[pyarrow]"],
}
CONTAINERS = [pd.DataFrame, pl.from_pandas, pa.Table.from_pandas]


def loans(seed):
    rng = np.random.default_rng(seed)
    use, late, home = rng.random(400).round(2), rng.poisson(1, 400), rng.integers(0, 4, 400)
    bad = rng.random(400) < 1 / (1 + np.exp(4 - 3 * use - 0.6 * late - 1.5 * (home == 1)))
    use[rng.random(400) < 0.1] = np.nan
    homes = np.array(["own", "to let", "family", None])[home]
    return pd.DataFrame({"use": use, "late": late, "home": homes, "bad": bad * 1})


def fit(X, y):
    return ScorecardClassifier(model={"tuning": {"search": "none"}}).fit(X, y).card_


@pytest.mark.slow
@settings(max_examples=2, deadline=None, derandomize=True, phases=[Phase.generate])
@given(st.integers(0, 2**32), st.randoms(use_true_random=False))
def test_one_table_gives_one_card_and_one_set_of_scores(tmp_path_factory, seed, random):
    table, folder = loans(seed), tmp_path_factory.mktemp("forms")
    X, y = table.drop(columns="bad"), table["bad"]
    card, forms = fit(X, y), {}
    for suffix, write in FORMATS.items():
        write(table, path := folder / f"loans.{suffix}")
        forms[suffix] = read_table(path, **({"names": list(table)} if suffix == "data" else {}))
        assert (forms[suffix].pop("bad") == y).all()
    turn = {name: random.randrange(7) for name in DTYPES}
    for n in range(7):
        dtypes = {name: each[(n + turn[name]) % len(each)] for name, each in DTYPES.items()}
        forms |= {f"{dtypes} {each}": each(X.astype(dtypes)) for each in CONTAINERS}
    right = card.score(X)
    assert right["score"].nunique() > 3
    for name, form in forms.items():
        assert fit(form, y) == card, name
        pd.testing.assert_frame_equal(card.score(form), right, obj=name)
    assert [card.score_one(row)["score"] for row in X.to_dict("records")] == right["score"].tolist()
