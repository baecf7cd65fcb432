"""Batch scoring as a deployment."""

from datetime import date
from typing import Any

from flows.run import model_flow, running
from scorecard.scoring.batch import Summary
from scorecard.store.workspace import locate
from tasks.engines.choose import engine_for
from tasks.publish import read_version_card
from tasks.step import log


@model_flow
def score(
    spec: str,
    data: str,
    output: str,
    version: str | None = None,
    challenger: str | None = None,
    points: bool = False,
    changes: bool = False,
    as_of: date | None = None,
    store: str | None = None,
) -> Summary:
    """Score a file or folder of applicants into one file.

    Args:
        spec: The path of the model's spec.
        data: The applicants: a path or an s3:// address.
        output: The .csv, .parquet or .xlsx file to write: a path or an s3:// address.
        version: The version to score with. Leave it empty for the champion.
        challenger: A second version, whose scores are written beside the first's.
        points: Add each characteristic's points.
        changes: Add the smallest change that would reach the cut-off.
        as_of: The date that fills a month into the paths. Leave it empty for the run's date.
        store: The folder or s3:// address of the store. Leave it empty for the spec's.
    """
    with running(spec, store, as_of) as (workspace, as_of):
        data, output = (locate(place, workspace.path.parent) for place in (data, output))
        settings = workspace.spec.data.read_from(data)
        card = read_version_card(workspace, version)
        other = read_version_card(workspace, challenger) if challenger else None
        options: dict[str, Any] = {"challenger": other, "points": points, "changes": changes}
        with engine_for(workspace.spec.dask) as engine:
            summary = engine.score(card, settings, output, as_of, **options)
        log.info(f"Wrote {summary.rows:,} rows, {summary.flagged:,} of them with a warning")
        return summary
