"""Reading the loans."""

from datetime import date
from typing import Any

from scorecard.data.loans.load import Loans, load_loans
from scorecard.data.loans.settings import DataSettings
from scorecard.data.tables.table import list_parts
from scorecard.data.values.inputs import Input
from scorecard.errors import InputError, InvalidDataError, MissingDataError
from tasks.step import log, step


@step
def find_data(data: DataSettings, as_of: date) -> list[str]:
    return files_of(data, as_of)


def files_of(data: DataSettings, as_of: date) -> list[str]:
    """The files behind the source; none for a query."""
    try:
        return list_parts(data.source, as_of) if data.source else []
    except InputError as error:
        raise MissingDataError(str(error)) from None


@step
def ingest(data: DataSettings, as_of: date, recent_log: bool = False) -> Loans:
    loans = read_loans(data, as_of, recent_log=recent_log)
    log.info("Read %s rows of %s columns", *(f"{size:,}" for size in loans.frame.shape))
    for note in loans.notes:
        log.info("  %s", note)
    return loans


def read_loans(
    data: DataSettings, as_of: date, inputs: tuple[Input, ...] = (), **options: Any
) -> Loans:
    try:
        return load_loans(data, as_of, inputs=inputs, **options)
    except InputError as error:
        raise InvalidDataError(str(error)) from None
