"""Reading tables."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from scorecard.data.inputs import match_headers
from scorecard.data.settings import ReadOptions
from scorecard.data.types import convert_column, infer_input
from scorecard.errors import InputError


def list_parts(source, as_of=None) -> list[str]:
    if not Path(source).exists():
        raise InputError(f"Cannot read {source}: there is no such file. Check the path.")
    return sorted(map(str, Path(source).iterdir())) if Path(source).is_dir() else [str(source)]


def read_raw(source, options=ReadOptions(), *, as_of=None, columns=None, text=()) -> pd.DataFrame:
    frames = [
        pd.read_parquet(part)
        if part.endswith(".parquet")
        else pd.read_csv(part, dtype=str, keep_default_na=False)
        for part in list_parts(source)
    ]
    raw = pd.concat(frames, ignore_index=True).rename(columns={"Unnamed: 0": "unnamed_1"})
    return (
        raw
        if columns is None
        else raw[list(match_headers(columns, raw.columns, str(source)).values())]
    )


def read_batches(source, options=ReadOptions(), **keywords) -> Iterator[pd.DataFrame]:
    yield read_raw(source, options, **keywords)


def read_table(source) -> pd.DataFrame:
    raw = read_raw(source)
    for name in raw:
        typed, unreadable = convert_column(raw[name], infer_input(name, raw[name]))
        if unreadable is None:
            raw[name] = typed
    return raw
