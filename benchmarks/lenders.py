"""Simulated lenders, and monthly runs on them without Prefect, for the benchmarks and the tests."""

from datetime import date
from pathlib import Path

import pandas as pd
import yaml

from scorecard.data.loans.months import last_day, month_name, month_of
from scorecard.simulate import simulate
from scorecard.store import decisions
from scorecard.store.edits import edits_in
from scorecard.store.workspace import Workspace
from tests.pipeline import check, make_candidate, store

START = month_of(date(2020, 1, 1))
TIMED = {"window_months": 12, "default_date": "default_date"}


def history(seed, calm, later, a_month=3000, change=None, **throughout):
    """Loans of `calm` months, and of `later` more under `change`: options of `simulate`."""
    parts = [
        simulate(
            months * a_month,
            2 * seed + part,
            start=month_name(START + part * calm),
            months=months,
            first_id=1 + part * 10**7,
            window=12,
            **throughout | options,
        )
        for part, (months, options) in enumerate([(calm, {}), (later, change or {})])
        if months
    ]
    return pd.concat(parts, ignore_index=True)


def end_of(month):
    """The last day of a lender's month, counted from 1."""
    return last_day(START + month - 1)


def lender(folder, loans, data=TIMED, **sections):
    """A workspace whose one file holds the future too, which no run may look at."""
    (folder := Path(folder)).mkdir(parents=True, exist_ok=True)
    unused = ["true_pd", "booked", *["default_date"] * ("default_date" not in data)]
    loans.drop(columns=unused, errors="ignore").to_parquet(folder / "loans.parquet")
    roles = {"source": "loans.parquet", "target": "bad", "id": "loan_id", "date": "issued"}
    (folder / "loans.yaml").write_text(
        yaml.safe_dump({"name": "loans", "data": roles | data, **sections})
    )
    return Workspace.open(folder / "loans.yaml")


def retrain(workspace, as_of):
    """The month's candidate, published if automatic approval allows. A person approves a
    recommended edit, and a first card that fails no gate, as a lender must start somewhere."""
    candidate = make_candidate(workspace, as_of)
    version = store(workspace, candidate)
    if version.recommendation == "approve":
        edited = edits_in(workspace.registry, version).need_a_person
        by = "validator" if edited else decisions.AUTOMATIC
        decisions.approve(workspace.registry, version.name, by, "simulated")
    elif (version.change, version.recommendation) == ("first", "check"):
        decisions.approve(workspace.registry, version.name, "validator", "simulated")
    return candidate


def live_card(workspace):
    return workspace.registry.card(workspace.registry.champion())


def months_of_running(workspace, months):
    """Retrain and then monitor at the end of each month. Yields the month and both results."""
    earlier = []
    for month in months:
        candidate = retrain(workspace, end_of(month))
        earlier.append(check(workspace, end_of(month), earlier=earlier))
        yield month, candidate, earlier[-1]
