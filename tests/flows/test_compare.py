import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

from flows.cli.main import app
from flows.deployments import deployments_of
from tests.pipeline import make_workspace


@pytest.fixture
def workspace(tmp_path):
    compare = {"models": ["regression", "tree"], "codings": ["dummy"], "columns": ["significant"]}
    return make_workspace(tmp_path, compare=compare)


def test_the_command_stores_a_comparison_and_makes_no_version(prefect_server, workspace):
    command = ["compare", str(workspace.path)]
    done = CliRunner().invoke(app, [*command, "--json"], catch_exceptions=False)
    found = json.loads(done.stdout)
    assert {each["model"] for each in found["rivals"]} == {"Logistic regression", "Tree"}
    assert f"{found['card']['auc']:.4f}" in Path(found["report"]).read_text()
    assert workspace.registry.versions() == []

    text = CliRunner().invoke(app, command, catch_exceptions=False).stdout
    assert "of AUC against the best benchmark model" in text and found["report"] in text


def test_it_is_a_deployment_with_no_schedule(workspace):
    [deployment] = [d for flow, d in deployments_of(workspace) if flow.name.endswith("compare")]
    assert not deployment.schedules
