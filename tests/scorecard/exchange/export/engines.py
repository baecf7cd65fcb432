"""Running an export in the system it is meant for. Each gives the scores in the table's order."""

import io
import json
import os
import shutil
import sqlite3
import tempfile
from functools import cache

import duckdb
import pandas as pd
import psycopg
import pyarrow as pa

from scorecard.exchange.export.pmml import to_pmml
from scorecard.exchange.export.sql import to_sql
from tests.scorecard.card.cards import records
from tests.support import need

TYPES = {"f": "DOUBLE PRECISION", "i": "BIGINT", "b": "BOOLEAN", "M": "TIMESTAMP"}


class QueryError(Exception):
    pass


def run_sql(card, table, dialect, server=None):
    table = table.reset_index(drop=True).reset_index(names="position")
    run = {"mariadb": _mariadb, "spark": _spark, "clickhouse": _clickhouse}.get(dialect, _standard)
    found = run(to_sql(card, "applicants", dialect), table, dialect, server)
    working = dialect in ("mariadb", "spark")
    assert list(found)[: 2 + table.shape[1] if working else None] == ["score", "pd", *table]
    return found.sort_values("position").iloc[:, :2].astype(float)


def _mariadb(sql, table, _, port):
    import pymysql

    types = TYPES | {"M": "DATETIME"}
    columns = ", ".join(f"`{n}` {types.get(c.dtype.kind, 'TEXT')}" for n, c in table.items())
    with pymysql.connect(host="127.0.0.1", port=port) as database, database.cursor() as cursor:
        cursor.execute("CREATE OR REPLACE DATABASE risk")
        cursor.execute("USE risk")
        cursor.execute(f"CREATE TABLE applicants ({columns})")
        rows = [[*row.values()] for row in records(table)]
        cursor.executemany(
            f"INSERT INTO applicants VALUES ({','.join(['%s'] * len(rows[0]))})", rows
        )
        cursor.execute(sql)
        return pd.DataFrame(cursor.fetchall(), columns=[each[0] for each in cursor.description])


def _spark(sql, table, _, session):
    session.createDataFrame(pa.Table.from_pandas(table)).createOrReplaceTempView("applicants")
    try:
        return session.sql(sql).toArrow().to_pandas()
    except Exception as error:
        raise QueryError(str(error)[:1000]) from None


def _clickhouse(sql, table, *_):
    from chdb.session import Session

    with tempfile.NamedTemporaryFile(suffix=".parquet") as file, Session() as session:
        table.to_parquet(file.name, index=False)
        session.query(f"CREATE TEMPORARY TABLE applicants AS SELECT * FROM file('{file.name}')")
        return pd.read_parquet(io.BytesIO(session.query(sql, "Parquet").bytes()))


def _standard(sql, table, dialect, url):
    columns = ", ".join(
        '"{}" {}'.format(name.replace('"', '""'), TYPES.get(column.dtype.kind, "TEXT"))
        for name, column in table.items()
    )
    connect = {"sqlite": sqlite3.connect, "duckdb": duckdb.connect, "postgres": psycopg.connect}
    database = connect[dialect](url if dialect == "postgres" else ":memory:")
    try:
        database.execute(f"CREATE TEMPORARY TABLE applicants ({columns})")
        if dialect == "duckdb":
            database.append("applicants", table)
        elif dialect == "sqlite":
            rows = [
                [str(v) if hasattr(v, "year") else v for v in r.values()] for r in records(table)
            ]
            database.executemany(
                f"INSERT INTO applicants VALUES ({','.join('?' * len(rows[0]))})", rows
            )
        else:
            with database.cursor().copy("COPY applicants FROM STDIN") as copy:
                for row in records(table):
                    copy.write_row(row.values())
        cursor = database.execute(sql)
        return pd.DataFrame(cursor.fetchall(), columns=[each[0] for each in cursor.description])
    except (sqlite3.Error, duckdb.Error, psycopg.Error) as error:
        raise QueryError(str(error)) from None
    finally:
        database.close()


def run_jpmml(card, table):
    """The reference evaluator, which raises where pypmml is lenient."""
    need(shutil.which("java"), "Java")
    from jpmml_evaluator import make_evaluator

    rows = records(table[[each.name for each in card.inputs]])
    rows = [{n: str(v) if hasattr(v, "year") else v for n, v in row.items()} for row in rows]
    evaluator = make_evaluator(to_pmml(card), backend=_jpmml_backend())
    found, errors = evaluator.evaluateAll(pd.DataFrame(rows, dtype=object), error_col=None)
    assert errors is None, set(errors)
    return found


@cache
def _jpmml_backend():
    """A JVM of its own, which ends when this process does."""
    from jpmml_evaluator import _classpath
    from jpmml_evaluator.py4j import Py4JBackend
    from py4j.java_gateway import JavaGateway

    quick = ["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC"]
    jars = os.pathsep.join(_classpath([]))
    return Py4JBackend(JavaGateway.launch_gateway(classpath=jars, javaopts=quick, die_on_exit=True))


def run_pmml(card, table):
    need(shutil.which("java"), "Java")
    from pypmml import Model

    # As JSON, since its DataFrame route rounds numbers to ten digits.
    rows = [
        {name: str(v) if v in (float("inf"), -float("inf")) else v for name, v in row.items()}
        for row in records(table[[each.name for each in card.inputs]])
    ]
    answers = Model.fromString(to_pmml(card).decode()).predict(json.dumps(rows, default=str))
    return pd.DataFrame(json.loads(answers))
