import json
import os

import pandas as pd
import pytest

from tests.scorecard.card.cards import (
    damage,
    fixture_card,
    heavy_imports,
    publish,
    smaller,
    workspace_in,
)
from tests.support import run


@pytest.fixture
def workspace(tmp_path):
    workspace = workspace_in(tmp_path)
    publish(workspace.registry, smaller(fixture_card()), "v1")
    (tmp_path / "in.csv").write_text("loan_id,age\n01,41\n02,old\n")
    return workspace


def score(workspace, *more, **options):
    return run(
        "score",
        "loans.yaml",
        "in.csv",
        "-o",
        "out.csv",
        *more,
        cwd=workspace.path.parent,
        **options,
    )


def test_it_scores_and_loads_no_training_library(workspace, tmp_path):
    done = score(workspace, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    assert done.returncode == 0
    assert "Scored 2 rows with v1" in done.stdout
    assert "age: unreadable value in 1 of 2 rows" in done.stderr
    assert not heavy_imports(done.stderr)
    header, first, _ = (tmp_path / "out.csv").read_text().splitlines()
    assert header.startswith("loan_id,score,pd,grade,reason_1,reason_2,reason_3,reason_4,warnings,")
    assert first.startswith("01,12,0.38")


def test_a_candidate_beside_the_champion(workspace, tmp_path):
    publish(workspace.registry, smaller(fixture_card()), "v2", approve=False)
    summary = json.loads(score(workspace, "--challenger", "v2", "--points", "--json").stdout)
    assert summary["warnings"] == [{"kind": "unreadable", "column": "age", "rows": 1}]
    first = pd.read_csv(tmp_path / "out.csv").iloc[0]
    assert list(first[["version", "challenger_version", "points_age"]]) == ["v1", "v2", 12]


def test_a_damaged_card_is_never_scored_with(workspace, tmp_path):
    damage(workspace.registry, "v1")
    done = score(workspace)
    assert (done.returncode, "checksum" in done.stderr) == (3, True)
    assert not (tmp_path / "out.csv").exists()


def test_an_absent_column_is_bad_input(workspace, tmp_path):
    (tmp_path / "in.csv").write_text("loan_id,aeg\n1,41\n")
    done = score(workspace)
    assert (done.returncode, "no column 'age'" in done.stderr) == (2, True)
    assert not (tmp_path / "out.csv").exists()
