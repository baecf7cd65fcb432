import numpy as np
import pandas as pd
import pytest

from scorecard.authoring.draft.unfit import special_codes
from scorecard.simulate import as_exported, simulate
from scorecard.store.workspace import Workspace
from tests.pipeline import make_candidate, make_workspace, store
from tests.support import run


@pytest.fixture
def loans(tmp_path):
    table = as_exported(simulate(3000)).rename(columns={"amount": "amount: #1 'ø'"})
    table["recoveries"] = (table["status"] == "Charged Off") * table["debt_ratio"]
    table.to_csv(tmp_path / "loans.csv", index=False)
    return tmp_path / "loans.csv"


def test_the_draft_names_what_to_review_and_retrains_as_it_is(cli, loans):
    path = loans.with_name("my loans.yaml")
    said = cli("init", loans, "--target", "status", "--bad", "charged off", "-o", path)
    workspace = Workspace.open(path)
    spec = workspace.spec
    assert (spec.name, spec.data.id, spec.data.good) == ("my-loans", "loan_id", ("Fully Paid",))
    types = {name: column.type for name, column in spec.data.columns.items()}
    assert [types[name] for name in ("issued", "utilisation", "home")] == [
        "date",
        "number",
        "category",
    ]
    assert "late_payments: {special: [98]}" in path.read_text()
    assert "source: loans.csv" in path.read_text() and len(path.read_text().splitlines()) < 45
    assert "Likely leak: recoveries" in said
    assert make_candidate(workspace).metrics.rows.used == 3000
    assert "--force" in cli("init", loans, "--target", "status", "-o", path, status=2)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--target", "status"], "Say which is bad with --bad"),
        (["--target", "status", "--bad", "Charged Of"], "Did you mean 'Charged Off'"),
        (["--target", "statos"], "no column 'statos'. Did you mean 'status'"),
        (["--target", "status", "--bad", "Charged Off", "--bad", "Fully Paid"], "one class"),
        (["--target", "status", "--bad", "Charged Off", "--exclude", "x"], "no column 'x'"),
        (["--target", "status", "--read", "dayfirst=true"], "Did you mean 'day_first'"),
    ],
)
def test_init_never_guesses(cli, loans, options, words):
    assert words in cli("init", loans, *options, "-o", loans.with_name("spec.yaml"), status=2)
    assert list(loans.parent.iterdir()) == [loans]


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        ([*range(12), 96, 98, 98], [96, 98]),
        ([*range(700), *[999] * 50, -1, -1, -9], [-9, -1, 999]),
        (range(18, 100), []),
        (range(-9, 9), []),
        ([0, 1, 2, 99], []),
        ([np.nan], []),
    ],
)
def test_special_codes(values, codes):
    assert special_codes(pd.Series(values, dtype=float)) == codes


@pytest.mark.slow
def test_commands_that_run_no_flow_import_no_orchestration(tmp_path, monkeypatch):
    workspace = make_workspace(tmp_path)
    spec, version = workspace.path, store(workspace, make_candidate(workspace)).name
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")
    for command in (
        ["--help"],
        ["versions", spec],
        ["approve", spec, version, "--by", "validator", "--reason", "fine"],
        ["score", spec, tmp_path / "loans.csv", "-o", tmp_path / "scores.csv"],
        ["export", spec, "--format", "json", "-o", tmp_path / "card.json"],
    ):
        done = run(*command)
        imported = {line.rpartition("| ")[2].strip() for line in done.stderr.splitlines()}
        assert done.returncode == 0 and "typer" in imported
        assert not imported & {"prefect", "great_expectations", "evidently", "sklearn"}


def test_init_stops_where_retrain_would(cli, tmp_path):
    simulate(40).to_csv(path := tmp_path / "few.csv", index=False)
    said = cli("init", path, "--target", "bad", "-o", tmp_path / "m.yaml", status=2)
    assert "`retrain` would stop" in said and "too few bads" in said


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "options", "absent"),
    [
        ("german.data", ["--target", "21", "--bad", "2"], set()),
        ("bankloan.sav", ["--target", "default"], {"preddef1", "preddef2", "preddef3"}),
        ("auto_accepts.csv", ["--target", "bad"], {"app_id", "weight"}),
        ("polish_bankruptcy.arff.gz", ["--target", "bankruptcy"], set()),
    ],
)
def test_published_files_go_from_init_to_scores(cli, real_data, tmp_path, file, options, absent):
    source = real_data / "as_published" / file
    cli("init", source, *options, "-o", tmp_path / "m.yaml")
    candidate = make_candidate(workspace := Workspace.open(tmp_path / "m.yaml"))
    assert candidate.metrics.holdout.auc > 0.7 and not absent & set(candidate.card.columns)
    store(workspace, candidate, publish=True)
    cli("score", workspace.path, source, "-o", tmp_path / "scores.csv")
    assert pd.read_csv(tmp_path / "scores.csv")["score"].between(300, 850).all()


def test_a_panel_with_a_window_retrains_on_one_row_a_loan(cli, tmp_path):
    loans = simulate(1500, start="2020-01")[["loan_id", "issued", "utilisation", "bad"]]
    issued, fails = pd.to_datetime(loans.pop("issued")), 1 + np.arange(1500) % 5
    months = [
        loans.assign(month=issued + pd.DateOffset(months=age), bad=loans["bad"] * (age >= fails))
        for age in range(6)
    ]
    pd.concat(months).to_csv(path := tmp_path / "panel.csv", index=False)
    options = ["--target", "bad", "--date", "month", "--window", "3"]
    assert "1,500 loans" in cli("init", path, *options, "-o", tmp_path / "m.yaml")
    rows = make_candidate(Workspace.open(tmp_path / "m.yaml")).metrics.rows
    assert (rows.used, rows.bads) == (1500, (loans["bad"] * (fails <= 3)).sum())
