"""Running an export in the system it is meant for. Each gives the scores in the table's order."""

import json
import shutil
import sqlite3

import duckdb
import pandas as pd
import psycopg

from scorecard.export.pmml import to_pmml
from scorecard.export.sql import to_sql
from tests.scorecard.card.cards import records
from tests.support import need

TYPES = {"f": "DOUBLE PRECISION", "i": "BIGINT", "b": "BOOLEAN", "M": "TIMESTAMP"}


def run_sql(card, table, dialect, url=None):
    table = table.reset_index(drop=True).reset_index(names="position")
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
        cursor = database.execute(to_sql(card, "applicants", dialect))
        found = pd.DataFrame(cursor.fetchall(), columns=[each[0] for each in cursor.description])
    finally:
        database.close()
    assert list(found) == ["score", "pd", *table]
    return found.sort_values("position").iloc[:, :2].astype(float)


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
