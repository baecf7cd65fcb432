"""The loans that a spec describes, as one typed table."""

import hashlib
from dataclasses import dataclass
from datetime import datetime

import pandas as pd

from scorecard.data.read import list_parts, read_raw
from scorecard.data.types import Input, convert_table, infer_input


@dataclass(frozen=True)
class Loans:
    frame: pd.DataFrame
    inputs: tuple[Input, ...]
    unreadable: dict[str, pd.Series]
    fingerprint: str
    files: list[str]
    modified: datetime | None
    notes: list[str]


def load_loans(settings, as_of, *, source=None, inputs=None) -> Loans:
    source = source or settings.source
    raw = read_raw(source, settings.read, as_of=as_of)
    roles = {
        settings.id: "id",
        settings.borrower: "id",
        settings.date: "date",
        settings.target: "category",
    }
    known = {each.name: each for each in inputs or ()}
    known |= {
        n: Input(name=n, **c.model_dump()) for n, c in settings.columns.items() if n not in roles
    }
    found = tuple(known.get(n) or infer_input(n, raw[n], roles.get(n)) for n in raw)
    frame, masks = convert_table(raw, found, str(source))
    digest = hashlib.sha256(pd.util.hash_pandas_object(frame).to_numpy().tobytes()).hexdigest()
    unreadable = {name: raw[name][mask] for name, mask in masks.items()}
    return Loans(frame, found, unreadable, digest, list_parts(source), None, [])
