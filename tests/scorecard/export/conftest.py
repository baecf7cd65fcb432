from functools import partial

import pytest

from tests.scorecard.export.engines import run_pmml, run_sql


@pytest.fixture(params=["sqlite", "duckdb", "postgres", "pmml"])
def engine(request):
    """A function from a card and a table to their scores, by way of an export."""
    if request.param == "pmml":
        return run_pmml
    url = request.getfixturevalue("postgres") if request.param == "postgres" else None
    return partial(run_sql, dialect=request.param, url=url)
