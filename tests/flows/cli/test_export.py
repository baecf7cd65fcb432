import os

import pytest

from scorecard import Card
from tests.scorecard.card.cards import damage, fixture_card, heavy_imports, publish, workspace_in
from tests.support import run


@pytest.fixture
def workspace(tmp_path):
    workspace = workspace_in(tmp_path)
    publish(workspace.registry, fixture_card(), "v1")
    return workspace


@pytest.mark.parametrize(
    ("options", "content"),
    [
        (["json"], b'"version": "v1"'),
        (["sql", "--dialect", "duckdb", "--table", "risk.loans"], b"FROM risk.loans t"),
        (["pmml"], b'<Scorecard modelName="loans"'),
        (["xlsx"], b"xl/workbook.xml"),
    ],
)
def test_each_format_loads_no_training_library(workspace, tmp_path, options, content):
    env = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    done = run("export", workspace.path, "-o", tmp_path / "out", "--format", *options, env=env)
    assert done.returncode == 0
    assert not heavy_imports(done.stderr)
    assert content in (tmp_path / "out").read_bytes()
    if options == ["json"]:
        assert Card.load(tmp_path / "out").characteristics == fixture_card().characteristics


def test_a_wrong_dialect_or_a_damaged_card_writes_nothing(workspace, tmp_path):
    command = ["export", workspace.path, "-o", tmp_path / "out", "--format"]
    done = run(*command, "sql", "--dialect", "cobol")
    assert (done.returncode, "postgres, duckdb, sqlite" in done.stderr) == (2, True)
    damage(workspace.registry, "v1")
    assert run(*command, "json").returncode == 3
    assert not (tmp_path / "out").exists()
