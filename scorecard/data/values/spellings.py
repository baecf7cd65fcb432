"""Warning of labels that are spelt differently but read as one category."""

from collections import Counter

import numpy as np
import pandas as pd

from scorecard.data.values.distinct import distinct, plain_dtype
from scorecard.data.values.inputs import Input, as_text, category_key

_MOST_LABELS, _SHOWN = 5000, 3
_FEWEST_TO_NAME = 5


def merged_labels(column: pd.Series, input: Input) -> list[str]:
    """A note on the raw labels that become one category, or missing. Padding does not count."""
    codes, values = distinct(plain_dtype(column))
    if len(values) > _MOST_LABELS:
        return []
    rows = np.bincount(codes.astype(np.intp) + 1, minlength=len(values) + 1)
    declared = set(map(category_key, input.missing))
    groups: dict[str | None, set[str]] = {None: {"a blank"} if rows[0] else set()}
    held: Counter[str | None] = Counter()
    for text, count in zip(map(as_text, values), rows[1:], strict=True):
        if text and count and (key := category_key(text)) not in declared:
            key = None if key in input.missing_keys else key
            groups.setdefault(key, set()).add(repr(text))
            held[key] += count
    merged = [key for key, texts in groups.items() if len(texts) > 1]
    if not merged:
        return []
    # The note is stored, and a rare category could point to an applicant.
    common = (key for key in merged if key is None or held[key] >= _FEWEST_TO_NAME)
    shown = sorted(" and ".join(sorted(groups[key])) for key in common)[:_SHOWN]
    more = f" ({len(merged) - len(shown)} more such)" if 0 < len(shown) < len(merged) else ""
    named = "; ".join(shown) or "spellings of a rare category"
    return [
        f"{input.name!r} has labels that are read as one: {named}{more}. "
        "Rename any that mean different things."
    ]
