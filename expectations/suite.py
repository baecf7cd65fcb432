"""Suites on disk: the one that `init` drafts, and the user's edits of it.

A suite describes the file, never the population: ranges and category lists learnt from one month
would call next month's drift invalid.
"""

import json
from collections.abc import Iterable
from pathlib import Path

import great_expectations.expectations as gxe
import pandas as pd
from great_expectations.expectations.expectation import Expectation
from great_expectations.expectations.expectation_configuration import ExpectationConfiguration

from scorecard.data.loans.settings import DataSettings
from scorecard.errors import InputError
from scorecard.files import read_file, write_file
from scorecard.schema import check_format

_ENOUGH_TO_TRUST_A_SIGN = 500


def draft_suite(frame: pd.DataFrame, data: DataSettings, unranged: list[str]) -> list[Expectation]:
    columns = [name for name in frame if name not in data.exclude]
    drafted: list[Expectation] = [gxe.ExpectColumnToExist(column=name) for name in columns]
    if data.id and not frame[data.id].hasnans:
        drafted.append(gxe.ExpectColumnValuesToNotBeNull(column=data.id))
    for name, values in frame[columns].select_dtypes("float").items():
        if name in unranged or values.count() < _ENOUGH_TO_TRUST_A_SIGN:
            continue
        if values.min() >= 0:
            drafted.append(gxe.ExpectColumnValuesToBeBetween(column=name, min_value=0))
    return drafted


def save_suite(name: str, drafted: Iterable[Expectation], path: Path) -> None:
    """Write Great Expectations' own JSON, with one expectation a line for easy review."""
    configurations = (each.configuration.to_json_dict() for each in drafted)
    lines = ",\n".join(
        "  " + json.dumps({"type": each["type"], "kwargs": each["kwargs"]}, ensure_ascii=False)
        for each in configurations
    )
    head = json.dumps({"name": name, "meta": {"format_version": 1}})[:-1]
    write_file(path, f'{head}, "expectations": [\n{lines}\n]}}\n')


def load_suite(path: str) -> list[Expectation]:
    content = read_file(path, "suite")
    try:
        suite = json.loads(content)
        check_format(suite.get("meta"), 1, path)
        for entry in suite["expectations"]:
            if isinstance(entry["kwargs"].get("row_condition"), str):  # pandas would evaluate it
                raise InputError(
                    f"{path}: {entry['type']} has a row_condition written as text, which would be "
                    "run as code. Write it as a Great Expectations condition object."
                )
        # Not through ExpectationSuite, which would drop a mistyped expectation and go on.
        return [
            ExpectationConfiguration(**entry | {"id": None}).to_domain_obj()
            for entry in suite["expectations"]
        ]
    except InputError:
        raise
    except Exception as error:  # Great Expectations raises many kinds for one bad entry
        reason = " ".join(str(error.__cause__ or error).split())
        raise InputError(
            f"{path} is not a Great Expectations suite ({reason:.300}). Correct it, or write a new "
            "one with `scorecard init`."
        ) from None
