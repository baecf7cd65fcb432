"""A service with its decision log on, in this process."""

from contextlib import contextmanager
from types import SimpleNamespace

import pandas as pd
from fastapi.testclient import TestClient
from prometheus_client.parser import text_string_to_metric_families

from scorecard.scoring.service.app import create_app
from scorecard.scoring.service.champion import Champion
from scorecard.scoring.service.decision_log import DecisionLog, Destination


@contextmanager
def logging_service(workspace, place, shadow=None, seconds=60, columns=()):
    spec = workspace.spec
    champion = Champion(workspace.registry, [*spec.data.reserved, *columns])
    champion.refresh()
    destination = Destination.open(str(place), spec)
    log = DecisionLog(destination, spec.name, spec.schedule.timezone, seconds, shadow)
    with TestClient(create_app(champion, spec.name, id=spec.data.id, decisions=log)) as client:

        def post(applicants):
            answer = client.post("/score/batch", json={"applicants": applicants})
            return answer.raise_for_status().json()["results"]

        def metric(name):
            families = text_string_to_metric_families(client.get("/metrics").text)
            return sum(s.value for f in families for s in f.samples if s.name == name)

        try:
            yield SimpleNamespace(
                client=client, champion=champion, log=log, post=post, metric=metric
            )
        finally:
            log.close()


def rows_in(folder):
    """The log as any other program would read it."""
    files = sorted(folder.rglob("*.parquet"))
    return pd.concat(map(pd.read_parquet, files), ignore_index=True)
