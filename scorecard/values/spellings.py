"""Labels that are written differently and read as one, which the user should hear of."""

import numpy as np
import pandas as pd

from scorecard.values.distinct import distinct, plain_dtype
from scorecard.values.inputs import Input, as_text, category_key

_MOST_LABELS, _SHOWN = 5000, 3


def merged_labels(column: pd.Series, input: Input) -> list[str]:
    """A note on the raw labels that become one category, or missing. Padding does not count."""
    codes, values = distinct(plain_dtype(column))
    if len(values) > _MOST_LABELS:
        return []
    rows = np.bincount(codes.astype(np.intp) + 1, minlength=len(values) + 1)
    declared = set(map(category_key, input.missing))
    groups: dict[str | None, set[str]] = {None: {"a blank"} if rows[0] else set()}
    for text in filter(None, map(as_text, values[rows[1:] > 0])):
        if (key := category_key(text)) not in declared:
            groups.setdefault(None if key in input.missing_keys else key, set()).add(repr(text))
    merged = sorted(" and ".join(sorted(texts)) for texts in groups.values() if len(texts) > 1)
    if not merged:
        return []
    more = f" ({len(merged) - _SHOWN} more such)" if len(merged) > _SHOWN else ""
    return [
        f"{input.name!r} has labels that are read as one: {'; '.join(merged[:_SHOWN])}{more}. "
        "Rename any that mean different things."
    ]
