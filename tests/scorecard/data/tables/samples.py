"""Four made-up loans, which every form of file must give back alike."""

import numpy as np
import pandas as pd

from scorecard.data.tables.table import read_batches

ROWS = [
    ["loan_id", "opened", "income", "rate", "home", "bad"],
    ["007", "2019-07-01", "52000", "1.125", "Rent", "0"],
    ["012", "2019-07-25", "", "13.5", "Propriété", "1"],
    ["100", "2020-01-03", "1250.5", "-0.25", "", "0"],
    ["045", "2020-02-29", "1200000", "7", "NONE", "1"],
]
CSV = "".join(",".join(row) + "\n" for row in ROWS)
CLEAN = pd.DataFrame(
    {
        "loan_id": pd.Series(["007", "012", "100", "045"], dtype="str"),
        "opened": np.array([row[1] for row in ROWS[1:]], "datetime64[s]"),
        "income": [52000, np.nan, 1250.5, 1200000],
        "rate": [1.125, 13.5, -0.25, 7],
        "home": pd.Categorical(["Rent", "Propriété", None, "NONE"]),
        "bad": [0.0, 1, 0, 1],
    }
)


def write(folder, content, name="loans.csv"):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def assert_clean(table):
    pd.testing.assert_frame_equal(table, CLEAN, check_exact=True)


def read_raw(source):
    return pd.concat(read_batches(source))
