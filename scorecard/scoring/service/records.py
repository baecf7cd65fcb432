"""Decisions as the rows of the log. The work is by column and in Arrow, which frees the GIL."""

import json
from itertools import chain, repeat
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from scorecard.data.tables.cells import cell_text
from scorecard.data.tables.conventions import guard_decimals
from scorecard.data.tables.decision_log import ANSWER, OWN, column_for

Json = dict[str, Any]
Records = list[Any]
"""Each decision's id, time in seconds since 1970, applicant and answer, one after another. A tuple
for each would be one more object for the garbage collector, whose pauses delay requests."""

_NULL = type(None)


def as_table(records: Records, zone: ZoneInfo) -> pa.Table:
    """The records as rows of the log, with the shadow's columns left empty."""
    ids, seconds, applicants, answers = (records[n::4] for n in range(4))
    times = (np.array(seconds) * 1e6).astype("datetime64[us]")
    local = pd.DatetimeIndex(times, tz="UTC").tz_convert(zone).tz_localize(None)
    shapes: dict[tuple[str, ...], int] = {}
    codes = [shapes.setdefault(shape, len(shapes)) for shape in map(tuple, applicants)]
    sent = pa.array([json.dumps(sorted(shape)) for shape in shapes], OWN["sent"])
    columns = {name: pa.nulls(len(ids), kind) for name, kind in OWN.items()} | {
        "decision_id": pa.array(ids, OWN["decision_id"]),
        "time": pa.array(times, OWN["time"]),
        "day": pa.array(local.to_numpy().astype("datetime64[D]")),
        **{name: pa.array(_values(answers, name), kind) for name, kind in ANSWER.items()},
        "sent": sent.take(pa.array(codes, pa.int32())),
    }
    for field in dict.fromkeys(chain(*shapes)):
        columns[column_for(field)] = as_texts(_values(applicants, field))
    return pa.table(columns)


def as_texts(values: list[Any]) -> pa.Array:
    """JSON's values as text that every card reads as it would the values themselves."""
    kinds = set(map(type, values)) - {_NULL}
    try:
        if kinds <= {str}:
            return pa.array(values, pa.string())
        if kinds <= {int, float}:
            return _numerals(values, pa.float64() if float in kinds else pa.int64())
    except (pa.ArrowException, OverflowError, UnicodeError):  # too many digits, or no Unicode
        pass
    return _one_by_one(values)


def _numerals(values: list[Any], kind: pa.DataType) -> pa.Array:
    texts = pa.array(values, kind).cast(pa.string())
    if kind == pa.int64():
        return texts
    # As a category, 1e+22 is not the number that it stands for.
    unusual = pc.match_substring_regex(texts, "e|inf").fill_null(False)
    spelt = _one_by_one([values[row] for row in pc.indices_nonzero(unusual).to_pylist()])
    return pc.replace_with_mask(guard_decimals(texts), unusual, spelt)


def _one_by_one(values: list[Any]) -> pa.Array:
    texts = (each if type(each) is str else cell_text(each) for each in values)
    return pa.array([t and t.encode(errors="backslashreplace") for t in texts], pa.string())


def _values(rows: list[Json], key: str) -> list[Any]:
    return [*map(dict.get, rows, repeat(key))]
