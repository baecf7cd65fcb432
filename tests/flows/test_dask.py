"""The same flows part by part on a cluster, against one machine."""

import threading

import dask
import pandas as pd
import pytest
from distributed import LocalCluster

from benchmarks.lenders import TIMED, end_of, history, lender, live_card
from scorecard.card.card import revise
from scorecard.network import free_port
from scorecard.scoring.service.champion import Shadow
from scorecard.simulate import simulate
from scorecard.store.champion import load_metrics
from tests.pipeline import check, make_candidate, make_workspace, store
from tests.scorecard.card.cards import records
from tests.scorecard.scoring.service.logs import logging_service
from tests.support import wait_for

PARTS = 8


@pytest.fixture(scope="module")
def cluster(prefect_server):
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, **options) as cluster:
        yield cluster


@pytest.fixture(scope="module")
def parts(tmp_path_factory):
    folder = tmp_path_factory.mktemp("parts")
    loans = simulate(40_000).drop(columns="true_pd").assign(customer=lambda d: d.loan_id % 39_000)
    loans["amount"] = loans["amount"].astype(str).mask(loans.index % 5000 == 7, "ask")
    for i in range(PARTS):
        loans[i * 5000 : (i + 1) * 5000].to_parquet(folder / f"part-{i}.parquet", index=False)
    return folder


def workspace_on(folder, parts, **dask):
    data = {"source": str(parts), "date": "issued", "borrower": "customer"}
    return make_workspace(folder, simulate(1), data=data, dask=dask, approval={"auto": True})


def retrained(cli, workspace):
    cli("retrain", workspace.path)
    registry = workspace.registry
    return registry.card(registry.champion()), load_metrics(registry, registry.champion())


def test_a_cluster_gives_what_one_machine_gives(cli, cluster, parts, tmp_path):
    alone = workspace_on(tmp_path / "alone", parts)
    spread = workspace_on(tmp_path / "spread", parts, scheduler=cluster.scheduler_address)
    (card, metrics), (their_card, their_metrics) = retrained(cli, alone), retrained(cli, spread)
    assert their_card.characteristics == card.characteristics
    assert (their_metrics.rows, their_metrics.holdout) == (metrics.rows, metrics.holdout)
    assert metrics.rows.set_aside == PARTS

    for data in ([], [parts]):
        ours, theirs = (cli("monitor", each.path, *data, "--json") for each in (alone, spread))
        assert (theirs["score_psi"], theirs["psi"]) == (ours["score_psi"], ours["psi"])

    killer = threading.Thread(target=kill_a_busy_worker, args=[cluster])
    before = set(cluster.scheduler.workers)
    killer.start()
    cli("score", spread.path, parts, "-o", tmp_path / "spread.csv")
    killer.join()
    assert before - set(cluster.scheduler.workers)
    cli("score", alone.path, parts, "-o", tmp_path / "alone.csv")
    theirs, ours = (
        pd.read_csv(tmp_path / name).drop(columns="version") for name in ("spread.csv", "alone.csv")
    )
    assert theirs.equals(ours) and len(ours) == 40_000


def test_a_cluster_finds_the_same_data_problems(cli, cluster, tmp_path):
    def deliver(loans):
        for i in range(3):  # each part has some of every vintage
            loans[i::3].drop(columns="true_pd").to_parquet(tmp_path / "parts" / f"{i}.parquet")

    (tmp_path / "parts").mkdir()
    deliver(loans := history(2, 25, 0, 600))
    data, found = TIMED | {"source": str(tmp_path / "parts")}, []
    engines = {"alone": {}, "spread": {"scheduler": cluster.scheduler_address}}
    specs = [
        lender(tmp_path / name, loans[:1], data, dask=own, approval={"auto": True}).path
        for name, own in engines.items()
    ]
    for spec in specs:
        cli("retrain", spec, "--as-of", end_of(24))
    monthly = loans.income.mask(loans.issued >= "2022-01-01", loans.income // 12)
    deliver(loans.assign(income=monthly)[loans.index % 10 > 0])
    for spec in specs:
        checks = cli("retrain", spec, "--as-of", end_of(25), "--json")["checks"]
        findings = cli("monitor", spec, "--as-of", end_of(25), "--json", status=3)["findings"]
        found.append([each["message"] for each in checks if each["about"] == "data"])
        found.append([f"{each['text']}." for each in findings if each["kind"] == "data"])
    assert found == [found[0]] * 4 and "lost" in found[0][0] and "income" in " ".join(found[0])


def test_a_decision_log_and_its_overrides_with_a_cluster(cli, cluster, tmp_path):
    watching = {"source": "log", "outcomes": "final.csv", "overrides": {"column": "final"}}
    dask = {"scheduler": cluster.scheduler_address}
    workspace = make_workspace(
        tmp_path, cutoff={"approval_rate": 0.7}, monitoring=watching, dask=dask
    )
    card = workspace.registry.card(store(workspace, make_candidate(workspace), publish=True))
    table = simulate(600, 1, first_id=10**6)
    shadow = Shadow("strict", revise(card, cutoff=card.scale.highest))
    for rows in table[:300], table[300:]:
        with logging_service(workspace, tmp_path / "log", shadow) as service:
            service.post(records(rows[["loan_id", *(each.name for each in card.inputs)]]))
    expected = card.score(table)
    declined = (expected.decision == "decline").sum()
    final = pd.Series("approved", table.index).mask(expected.score < card.cutoff - 30, "declined")
    table.assign(final=final).to_csv(tmp_path / "final.csv", index=False)

    found = cli("monitor", workspace.path, "--json")
    low = found["overrides"]["overall"]["low_side"]
    assert (low["overrides"], low["of"]) == (declined - (final == "declined").sum(), declined)
    assert "low-side overrides" in [each["subject"] for each in found["findings"]]
    assert found["shadows"][0]["changed"] == 600 - declined
    cli("score", workspace.path, tmp_path / "log", "-o", tmp_path / "again.csv")
    again = pd.read_csv(tmp_path / "again.csv").sort_values("loan_id")
    assert [*again.score] == [*expected.score]


def kill_a_busy_worker(cluster):
    def busy():
        return [worker for worker in cluster.scheduler.workers.values() if worker.processing]

    name = wait_for(busy, pause=0.005)[0].name
    cluster.workers[name].process.process._process.kill()


def test_a_sample_keeps_the_bads_and_the_counts_stay_exact(cli, parts, tmp_path):
    workspace = workspace_on(tmp_path, parts, scheduler="local", workers=1, sample_rows=12_000)
    card, metrics = retrained(cli, workspace)
    assert metrics.sample_rows == pytest.approx(10_000, rel=0.05)
    assert metrics.train_rows + metrics.holdout_rows == metrics.rows.used > 38_000
    for each in card.characteristics:
        assert sum(each.reference) == sum(b.goods + b.bads for b in each.bins) == 40_000 - PARTS
    assert metrics.train.mean_pd == pytest.approx(metrics.train.bad_rate, rel=0.03)
    report = workspace.registry.file(workspace.registry.champion(), "report.html").decode()
    assert f"{metrics.sample_rows:,}" in report


def test_a_scheduler_that_does_not_answer(cli, parts, tmp_path):
    address = f"tcp://127.0.0.1:{free_port()}"
    workspace = workspace_on(tmp_path, parts, scheduler=address)
    with dask.config.set({"distributed.comm.timeouts.connect": "1s"}):
        said = cli("retrain", workspace.path, status=1)
    assert address in said and "`dask.scheduler`" in said and "Traceback" not in said
    assert not workspace.registry.versions()


def test_a_downturn_is_caught_and_answered_part_by_part(cli, cluster, tmp_path):
    loans = history(0, 20, 10, 1500, {"odds": 2}).drop(columns="true_pd")
    (tmp_path / "parts").mkdir()
    for i in range(3):
        loans[i::3].to_parquet(tmp_path / "parts" / f"{i}.parquet")
    sections = {"retraining": {"min_auc_gain": 0.02}, "approval": {"auto": True}}
    dask = {"scheduler": cluster.scheduler_address, "sample_rows": 15_000}
    spread = lender(tmp_path, loans[:1], TIMED | {"source": "parts"}, dask=dask, **sections)
    cli("retrain", spread.path, "--as-of", end_of(20))
    found = cli("monitor", spread.path, "--as-of", end_of(30), "--json", status=3)
    assert found["findings"] == [each.model_dump() for each in check(spread, end_of(30)).findings]
    made = cli("retrain", spread.path, "--as-of", end_of(30), "--json")
    assert (made["status"], made["change"]) == ("published", "level")
    now = simulate(20_000, 9, odds=2)
    assert live_card(spread).score(now)["pd"].mean() == pytest.approx(
        now["true_pd"].mean(), rel=0.15
    )
