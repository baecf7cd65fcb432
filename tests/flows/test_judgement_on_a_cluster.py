"""Judgement through the command, Prefect and Dask."""

from scorecard.simulate import simulate
from tests.pipeline import make_workspace
from tests.scorecard.retraining.test_judgement_in_retrains import UNUSED, holds, model


def test_the_command_applies_it_on_a_cluster_and_stops_where_it_does_not_fit(cli, tmp_path):
    loans, spec = simulate(2000).drop(columns=UNUSED), {"model": model()}
    cluster = {"scheduler": "local", "workers": 1, "sample_rows": 1500}
    workspace = make_workspace(tmp_path, loans, dask=cluster, **spec)
    cli("retrain", workspace.path)
    assert holds(workspace.registry.card(workspace.registry.versions()[0]))
    make_workspace(tmp_path, loans.query("age >= 25"), **spec)
    assert "no loan is in the bin of '< 25'" in cli("retrain", workspace.path, status=2)
