"""The simulated loans behind `tables/`, which `python -m benchmarks.imports --fixtures` writes."""

import numpy as np

from scorecard.simulate import simulate

FITTED = 2500
"""The tools were fitted on so many. `tables/scores.csv` has their scores of the rest."""

_REVERSED = {"scaling_method": "min_max", "scaling_method_params": {"min": 0, "max": 100}}
# The file: the tool, which of its tables, and its options.
VARIANTS = {
    "optbinning-summary.csv": (
        "optbinning",
        "summary.csv",
        {"special": {"late_payments": {"no file": [98]}}, "show_digits": 6},
    ),
    "optbinning-detailed.csv": (
        "optbinning",
        "detailed-no-index.csv",
        {"special": {"late_payments": [98]}, "show_digits": 6},
    ),
    "optbinning-reversed.xlsx": (
        "optbinning",
        "summary.xlsx",
        {**_REVERSED, "reverse_scorecard": True, "rounding": True},
    ),
    "scorecardpy.csv": ("scorecardpy", "card.csv", {"special": {"late_payments": [98]}}),
    "scorecardpy.xlsx": ("scorecardpy", "card.xlsx", {"special": {"income": ["missing"]}}),
    "toad.csv": ("toad", "export.csv", {}),
    "toad-no-nan.csv": ("toad", "export-no-index.csv", {"empty_separate": False}),
}


def peer_loans():
    """The last rows have blanks and categories of kinds that the tools never saw."""
    names = [
        "age",
        "income",
        "utilisation",
        "late_payments",
        "employment",
        "home",
        "purpose",
        "bad",
    ]
    loans = simulate(FITTED + 120)[names].astype(dict.fromkeys(names[4:7], object))
    loans["purpose"] = loans["purpose"].replace({"car": "car, new", "home": "owner's home"})
    loans.loc[::17, "home"] = np.nan
    later = loans.index - FITTED
    loans.loc[(later >= 0) & (later % 9 == 1), "purpose"] = "wedding"
    loans.loc[(later >= 0) & (later % 11 == 2), "purpose"] = np.nan
    loans.loc[(later >= 0) & (later % 13 == 3), "age"] = np.nan
    return loans
