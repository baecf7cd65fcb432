"""Scoring a source into one file: streamed here, or part by part on a cluster."""

import tempfile
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from scorecard.batch.output import write_batches
from scorecard.batch.score import Summary, score_source
from scorecard.card.card import Card
from scorecard.data.settings import DataSettings
from scorecard.errors import InputError
from scorecard.workspace import Workspace
from tasks.cluster import Cluster
from tasks.step import step

score_whole = step(score_source)


@step
def read_card(workspace: Workspace, version: str | None) -> Card:
    return workspace.registry.card(workspace.registry.version(version))


def score_part(
    card: Card, data: DataSettings, file: str, as_of: date, options: dict[str, Any]
) -> tuple[pa.Table, Summary]:
    with tempfile.TemporaryDirectory() as scratch:
        scores = Path(scratch) / "scores.parquet"
        summary = score_source(card, data, file, scores, as_of=as_of, **options)
        return pq.read_table(scores), summary


def score_parts(
    cluster: Cluster, card: Card, data: DataSettings, output: str, as_of: date, **options: Any
) -> Summary:
    """Only this process writes, so a part that a lost worker's successor redoes is written once."""
    if output in cluster.files:
        raise InputError(f"{output} is among the files to be scored. Write the scores elsewhere.")
    total = Summary()

    def in_order() -> Iterator[pa.Table]:
        nonlocal total
        files = ({"file": file} for file in cluster.files)
        shared = {"card": card, "data": data, "as_of": as_of, "options": options}
        for table, summary in cluster.map(score_part, files, **shared):
            if table.column_names[0] == "row" != data.id:  # each part numbers its rows from 1
                table = table.set_column(0, "row", pc.add(table["row"], total.rows))
            total += summary
            yield table

    write_batches(in_order(), output)
    return total
