"""A card fitted by optbinning, scorecardpy or toad: the tables it writes, and its own scores.

    python benchmarks/peer_cards.py TOOL LOANS.csv FOLDER [--options JSON]

It fits on the rows where `bad` is not blank, and scores them all. It imports nothing of ours,
because scorecardpy needs an environment with pandas 2.1.
"""

import argparse
import json
import warnings
from pathlib import Path

import pandas as pd
from sklearn.linear_model import LogisticRegression


def optbinning(X, y, rows, special=None, show_digits=2, **options):
    from optbinning import BinningProcess, Scorecard

    process = BinningProcess(
        list(X),
        categorical_variables=[name for name in X if X[name].dtype.kind not in "fiu"],
        binning_fit_params={name: {"special_codes": c} for name, c in (special or {}).items()},
    )
    scale = {"pdo": 20, "odds": 50, "scorecard_points": 600}
    options = {"scaling_method": "pdo_odds", "scaling_method_params": scale} | options
    card = Scorecard(process, LogisticRegression(), **options)
    card.fit(X, y, metric_special="empirical", metric_missing="empirical", show_digits=show_digits)
    return {style: card.table(style) for style in ("summary", "detailed")}, card.score(rows)


def scorecardpy(X, y, rows, special=None):
    import scorecardpy as sc

    checks = dict.fromkeys(["check_cate_num", "ignore_const_cols", "ignore_datetime_cols"], False)
    bins = sc.woebin(X.assign(bad=y), y="bad", special_values=special, no_cores=1, **checks)
    woe = sc.woebin_ply(X, bins, no_cores=1)
    card = sc.scorecard(bins, LogisticRegression().fit(woe, y), woe.columns)
    return {"card": pd.concat(card)}, sc.scorecard_ply(rows, card)["score"]


def toad(X, y, rows, empty_separate=True):
    from toad import ScoreCard
    from toad.transform import Combiner, WOETransformer

    texts = {name: object for name in X if X[name].dtype.kind not in "fiu"}
    X, combiner, woe = X.astype(texts), Combiner(), WOETransformer()
    combiner.fit(X, y, method="dt", min_samples=0.05, n_bins=6, empty_separate=empty_separate)
    coded = woe.fit_transform(combiner.transform(X), y)
    card = ScoreCard(combiner=combiner, transer=woe).fit(coded, y)
    return {"export": card.export(to_frame=True)}, card.predict(rows.astype(texts))


def main():
    tools = {tool.__name__: tool for tool in (optbinning, scorecardpy, toad)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tool", choices=tools)
    parser.add_argument("loans")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--options", type=json.loads, default={})
    given = parser.parse_args()
    rows = pd.read_csv(given.loans, float_precision="round_trip")
    y = rows.pop("bad").dropna().astype(int)
    with warnings.catch_warnings(action="ignore"):
        tables, scores = tools[given.tool](rows.loc[y.index], y, rows, **given.options)
    given.folder.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        table.to_csv(given.folder / f"{name}.csv")
        table.to_csv(given.folder / f"{name}-no-index.csv", index=False)
        table.to_excel(given.folder / f"{name}.xlsx")
    pd.DataFrame({"old_score": list(scores)}).to_csv(given.folder / "scores.txt", index=False)


if __name__ == "__main__":
    main()
