"""What the code of a release made outside the store still works. That code comes from git."""

import json
import os
import subprocess
import sys
from importlib import import_module

import joblib
import numpy as np
import pytest

from scorecard.simulate import as_exported, simulate
from tests.support import ROOT, need

pytestmark = pytest.mark.slow

RELEASES = ["32792a3", "611d35d"]
MAKE = """
import json, joblib, scorecard
from flows.deployments import deployments_of
from scorecard.simulate import as_exported, simulate
from scorecard.workspace import Workspace

loans = as_exported(simulate(3000))
X, y = loans.drop(columns=["loan_id", "issued", "status"]), loans["status"] == "Charged Off"
model, binner = scorecard.ScorecardClassifier().fit(X, y), scorecard.WoeBinner().fit(X, y)
model.card_.score_one(X.iloc[0].to_dict())  # which leaves a cache in the card
answers = model.predict_proba(X), model.card_.score(X), binner.transform(X)
joblib.dump((loans, X, model, binner, answers), "saved.joblib")

open("m.yaml", "w").write("{name: m, data: {source: x.csv, target: bad}}")
print(json.dumps({
    "code": scorecard.__file__,
    "deployments": {
        each.entrypoint: [flow.name, list(flow.parameters.properties)]
        for flow, each in deployments_of(Workspace.open("m.yaml"))
    },
}))
"""


@pytest.fixture(scope="module", params=RELEASES)
def made(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    code = subprocess.run(["git", "archive", request.param], cwd=ROOT, capture_output=True)
    need(code.returncode == 0, "the repository's history")
    subprocess.run(["tar", "x"], input=code.stdout, cwd=folder, check=True)
    env = os.environ | {"PYTHONPATH": str(folder)}
    found = json.loads(subprocess.check_output([sys.executable, "-c", MAKE], cwd=folder, env=env))
    assert found["code"].startswith(str(folder))
    return folder, found


def test_estimators_saved_with_joblib_give_the_answers_that_they_gave(made):
    _, X, model, binner, (chances, scores, woe) = joblib.load(made[0] / "saved.joblib")
    assert np.array_equal(model.predict_proba(X), chances)
    assert np.array_equal(binner.transform(X), woe)
    kept = ["score", "pd", "grade"]
    assert model.card_.score(X)[kept].equals(scores[kept])
    assert model.card_.score_one(X.iloc[0].to_dict())["score"] == scores["score"][0]


def test_the_simulator_gives_the_loans_that_it_gave(made):
    assert as_exported(simulate(3000)).equals(joblib.load(made[0] / "saved.joblib")[0])


def test_registered_deployments_and_waiting_runs_still_find_their_flow(made):
    assert len(made[1]["deployments"]) == 6
    for entrypoint, (name, parameters) in made[1]["deployments"].items():
        module, _, function = entrypoint.rpartition(".")
        flow = getattr(import_module(module), function)
        assert flow.name == name
        assert set(flow.parameters.required) <= set(parameters) <= set(flow.parameters.properties)
