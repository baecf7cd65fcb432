"""The rows of a SQL query."""

import os
import re
from collections.abc import Iterator
from datetime import date
from typing import Any

import pyarrow as pa
import sqlalchemy as sql

from scorecard.data.tables.cells import BATCH_ROWS, table_of
from scorecard.data.tables.layout import name_columns
from scorecard.errors import InputError, ScorecardError, UnavailableError

_REFUSED = re.compile(
    r"(?i)authentication failed|does not exist|no such|syntax|denied|unable to open"
)


def read_query(query: str, url_env: str, as_of: date) -> Iterator[pa.Table]:
    """Run `query` with `:as_of` bound, in a transaction that is never committed."""
    engine = _engine(url_env)
    # SQLAlchemy does not see a parameter that is followed by a cast, as in :as_of::date.
    statement = sql.text(re.sub(r"(?<!:):as_of(?=::)", "(:as_of)", query))
    if "as_of" in statement.compile().params:
        statement = statement.bindparams(sql.bindparam("as_of", as_of, sql.Date))
    try:
        with engine.connect() as connection:
            if engine.dialect.name == "postgresql":
                connection.execution_options(postgresql_readonly=True)
            result = connection.execution_options(stream_results=True).execute(statement)
            names = name_columns(list(result.keys()), "The query")
            yield table_of(result.fetchmany(BATCH_ROWS), names)
            while rows := result.fetchmany(BATCH_ROWS):
                yield table_of(rows, names)
    except sql.exc.SQLAlchemyError as error:
        raise _explain(error, url_env) from None
    finally:
        engine.dispose()


def _engine(url_env: str) -> Any:
    if not (text := os.environ.get(url_env)):
        raise InputError(
            f"The environment variable {url_env} is not set. Set it to the database's URL, such as "
            "postgresql://user:password@host/name, or name another in data.url_env."
        )
    try:
        url = sql.make_url(text)
        if url.drivername in ("postgres", "postgresql"):
            url = url.set(drivername="postgresql+psycopg")
            url = url.update_query_dict({"connect_timeout": "20", **url.query})
        return sql.create_engine(url)
    except ImportError as error:
        raise InputError(
            f"The database in {url_env} needs the driver {error.name}. Install it; for PostgreSQL, "
            "run: pip install 'psycopg[binary]'"
        ) from None
    except (sql.exc.ArgumentError, ValueError):  # whose message may hold the password
        raise InputError(
            f"{url_env} does not hold a database URL such as postgresql://user:password@host/name."
        ) from None


def _explain(error: Exception, url_env: str) -> ScorecardError:
    cause = str(getattr(error, "orig", None) or error).strip().partition("\n")[0]
    if isinstance(error, sql.exc.OperationalError | sql.exc.InterfaceError) and not _REFUSED.search(
        cause
    ):
        return UnavailableError(f"The database in {url_env} did not answer: {cause}")
    return InputError(
        f"The database refused the query: {cause}. Check data.query and {url_env}.",
        values=[cause] if isinstance(error, sql.exc.DataError) else [],
    )
