from datetime import date

import psycopg
import pytest

from scorecard import InputError
from scorecard.data.loans.load import load_loans
from scorecard.data.loans.settings import DataSettings
from scorecard.errors import UnavailableError
from scorecard.network import free_port
from tests.scorecard.data.tables.samples import CLEAN, ROWS, assert_clean


def load(query, as_of=date(2021, 1, 1)):
    return load_loans(DataSettings(query=query, url_env="LOANS_URL", target="bad"), as_of)


@pytest.fixture
def database(postgres, monkeypatch):
    monkeypatch.setenv("LOANS_URL", postgres)
    with psycopg.connect(postgres, autocommit=True) as connection:
        connection.execute(
            "create table made_up (loan_id text, opened date, income numeric(12, 2), "
            "rate float8, home char(12), bad smallint)"
        )
        rows = [[cell or None for cell in row] for row in ROWS[1:]]
        connection.cursor().executemany("insert into made_up values (%s,%s,%s,%s,%s,%s)", rows)
        yield
        connection.execute("drop table made_up")


def test_a_query_reads_as_the_clean_file(database):
    frame = load("select * from made_up where loan_id like '%'").frame
    assert_clean(frame.astype({"bad": float}))


@pytest.mark.parametrize("parameter", [":as_of", ":as_of::date - interval '1 day'"])
def test_the_as_of_date_is_bound(database, parameter):
    loans = load(f"select * from made_up where opened <= {parameter}", date(2019, 12, 31))
    assert loans.frame["loan_id"].tolist() == CLEAN["loan_id"][:2].tolist()
    assert (loans.files, loans.modified) == ([], None)


def test_a_wrong_or_writing_query_is_refused(database):
    with pytest.raises(InputError, match='"absent" does not exist'):
        load("select * from absent")
    with pytest.raises(InputError, match="refused the query"):
        load("delete from made_up returning *")
    assert len(load("select * from made_up").frame) == 4


def test_connection_faults_name_the_variable_and_never_the_password(monkeypatch):
    with pytest.raises(InputError, match="LOANS_URL is not set"):
        load("select 1")
    down = f"postgresql://me:hunter2@127.0.0.1:{free_port()}/loans"
    for url, error in ((down, UnavailableError), ("me:hunter2@loans", InputError)):
        monkeypatch.setenv("LOANS_URL", url)
        with pytest.raises(error, match="LOANS_URL") as caught:
            load("select 1")
        assert "hunter2" not in str(caught.value)
