"""From each public file to a published card and a drift check, with no hand edit of the spec."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

STATUS = ["--target", "loan_status"]
FILES = {
    "give_me_some_credit.csv.gz": (["--target", "SeriousDlqin2yrs"], 0.84),
    "credit_risk.csv.gz": (STATUS, 0.87),
    "credit_approval.csv": (["--target", "A16", "--bad", "-"], 0.88),
    "lending_club_2007_2011.csv.gz": ([*STATUS, "--bad", "Charged Off"], 0.65),
    "lending_club_2007_2014.csv.gz": ([*STATUS, "--exclude", "total_pymnt"], 0.68),
    "lending_club_2018.csv.gz": ([*STATUS, "--date", "issue_d"], 0.65),
}


@pytest.mark.parametrize("file", FILES)
def test_init_retrain_approve_score_monitor(cli, real_data, tmp_path, file):
    (options, least), data, spec = FILES[file], real_data / file, tmp_path / "model.yaml"
    cli("init", data, *options, "-o", spec)
    made = cli("retrain", spec, "--json")
    assert made["status"] == "candidate"
    assert made["holdout_auc"] >= least
    metrics = json.loads(Path(made["report"]).with_name("metrics.json").read_text())
    assert ("out of time" in metrics["split"]) == ("--date" in options)

    cli("approve", spec, made["version"], "--by", "validator", "--reason", "reviewed")
    cli("score", spec, data, "-o", tmp_path / "scores.csv")
    scores = pd.read_csv(tmp_path / "scores.csv", low_memory=False)
    assert len(scores) == metrics["rows"]["read"]
    assert scores["score"].between(300, 850).all()
    assert cli("monitor", spec, data, "--json")["status"] == "ok"
    if file.startswith("give_me"):
        check_drift_on_the_unlabelled_file(cli, real_data, spec)


def check_drift_on_the_unlabelled_file(cli, real_data, spec):
    data = real_data / "give_me_some_credit_unlabelled.csv.gz"
    assert "NumberOfTimes90DaysLate: {special: [96, 98]}" in spec.read_text()
    assert cli("monitor", spec, data, "--json")["status"] == "ok"

    table, column = pd.read_csv(data, index_col=0), "RevolvingUtilizationOfUnsecuredLines"
    table.loc[np.arange(len(table)) % 5 < 2, column] = np.nan
    table.to_csv(blanked := spec.with_name("blanked.csv"))
    found = cli("monitor", spec, blanked, "--json", status=3)
    assert found["status"] == "alert"
    assert found["psi"][column] > 1
    assert any(column in finding["text"] for finding in found["findings"])


def test_total_payment_left_in_is_flagged(cli, real_data, tmp_path):
    spec = tmp_path / "model.yaml"
    said = cli("init", real_data / "lending_club_2007_2014.csv.gz", *STATUS, "-o", spec)
    assert "Likely leak: total_pymnt" in said
    assert "total_pymnt: number  # LIKELY LEAK" in spec.read_text()
    spec.write_text(spec.read_text() + "approval: {auto: true}\n")
    made = cli("retrain", spec, "--json")
    assert (made["status"], made["leaks"]) == ("candidate", ["total_pymnt"])


def test_replay_over_2018(cli, real_data, tmp_path):
    spec = tmp_path / "model.yaml"
    cli("init", real_data / "lending_club_2018.csv.gz", *STATUS, "--date", "issue_d", "-o", spec)
    found = cli("replay", spec, "--from", "2018-01", "--to", "2018-05", "--json")
    months = found["months"]
    assert [month["month"] for month in months] == [f"2018-{i:02}" for i in range(1, 6)]
    assert months[0]["live"] is None and found["promotions"] >= 1
    for month in months[2:]:
        assert month["live"]["version"][:7] < month["month"]
        assert 0.1 < month["live"]["mean_pd"] < 0.35 and 0.05 < month["live"]["bad_rate"] < 0.35
        assert 0.6 < month["live"]["auc"] < 0.8
        assert month["never_retrained"]["version"] == months[2]["never_retrained"]["version"]
    assert "Never retrained" in Path(found["report"]).read_text()
    assert not (tmp_path / "scorecard-store").exists()
