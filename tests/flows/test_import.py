"""`scorecard import`, and the imported champion in the other commands."""

import pandas as pd
from fastapi.testclient import TestClient

from scorecard.scoring.service.app import create_app
from scorecard.scoring.service.champion import Champion
from scorecard.simulate import simulate
from tests.pipeline import make_workspace
from tests.scorecard.exchange.importing.importing import TYPED, typed_scores, written
from tests.support import query


def test_from_a_typed_table_to_a_champion(cli, prefect_server, tmp_path):
    loans = simulate(2000, first_id=86_420_001)
    loans["old"] = typed_scores(loans)
    workspace = make_workspace(tmp_path, loans, data={"exclude": ["old"]}, approval={"auto": True})
    spec, proof = workspace.path, ("--by", "Ann", "--old-scores", "old")

    gap = written(tmp_path, TYPED.replace("25 - 34", "26 - 34"))
    assert "row 3 ('18 - 24') and row 4" in cli("import", spec, gap, *proof, status=2)

    slip = written(tmp_path, TYPED.replace("< 40000", "<= 40000").replace(">= 40000", "> 40000"))
    wrong = str(loans["loan_id"][loans["income"] == 40000].iloc[0])
    shown = cli("import", spec, slip, *proof, status=3)
    assert wrong in shown and "on its cut of 40000" in " ".join(shown.split())
    recorded = [query(prefect_server, kind) for kind in ("logs", "artifacts", "flow_runs")]
    stored = [path.read_text() for path in (tmp_path / "scorecard-store").rglob("*.*")]
    assert wrong not in str(recorded) + str(stored)

    done = cli("import", spec, written(tmp_path, TYPED), *proof, "--json")
    assert (done["status"], done["recommendation"]) == ("candidate", "approve")
    assert done["differences"] is None and 0.6 < done["holdout_auc"] < 0.8
    decision = "approve", spec, done["version"], "--reason", "It is live", "--by"
    assert "someone else" in cli(*decision, "ann", status=2)
    cli(*decision, "Bo")

    cli("score", spec, tmp_path / "loans.csv", "-o", tmp_path / "scores.csv")
    assert pd.read_csv(tmp_path / "scores.csv")["score"].tolist() == loans["old"].tolist()
    champion = Champion(workspace.registry, ["loan_id"])
    champion.refresh()
    applicant = {"age": 24, "utilisation": 0.6, "late_payments": 98, "income": None, "home": "own"}
    answer = TestClient(create_app(champion, "loans")).post("/score", json=applicant).json()
    assert answer["score"] == 400 + 10 + 55.5 + 25 + 8 + 30

    cli("export", spec, "--format", "xlsx", "-o", tmp_path / "card.xlsx")
    again = cli("import", spec, tmp_path / "card.xlsx", *proof, "--json")
    gates = {gate["name"]: gate["passed"] for gate in again["gates"]}
    assert gates["agreement"] and gates["against the champion"]
    cli("verify", spec)
