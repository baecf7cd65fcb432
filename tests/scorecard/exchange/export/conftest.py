from functools import partial

import pytest

from tests.real_engines import WANTED, mariadb, spark
from tests.scorecard.exchange.export import engines

JPMML = pytest.param("jpmml", marks=pytest.mark.slow)
MORE = ["mariadb", "spark", "clickhouse"] * WANTED


@pytest.fixture(scope="session")
def mariadb_port():
    with mariadb() as port:
        yield port


@pytest.fixture(scope="session")
def spark_session():
    with spark() as session:
        yield session


@pytest.fixture(params=["sqlite", "duckdb", "postgres", "pmml", JPMML, *MORE])
def engine(request):
    """A function from a card and a table to their scores, by way of an export."""
    name = request.param
    if name.endswith("pmml"):
        return getattr(engines, f"run_{name}")
    server = {"postgres": "postgres", "mariadb": "mariadb_port", "spark": "spark_session"}.get(name)
    return partial(engines.run_sql, dialect=name, server=server and request.getfixturevalue(server))
