"""Which columns of a sheet hold the characteristics, the bins and the points."""

from itertools import pairwise

from scorecard.errors import InputError
from scorecard.importing.sheets import Sheet
from scorecard.values.inputs import name_words

# Of two headers for one role, the earlier here is taken.
_NAMES = "variable column field characteristic feature predictor factor name attribute"
_BINS = (
    "bin bins attribute value values range band category condition interval bin_range bin_label "
    "attribute_value group level class label description"
)
_POINTS = "points score score_points scorecard_points partial_score point"
_OPTIONAL = {"count": "count", "code": "reason_code", "reason": "reason"}


def roles(sheet: Sheet, at: int) -> dict[str, int] | None:
    """The position of each part of a `Row`, or None if the row at `at` is no header."""
    words = [name_words(cell).removesuffix("_name") for cell in sheet.rows[at]]
    names, bins = ([words.index(w) for w in c.split() if w in words] for c in (_NAMES, _BINS))
    bins = [each for each in bins if each not in names[:1]]
    points = [place for place, word in enumerate(words) if word in _POINTS.split()]
    if not (names and bins and points):
        return None
    if points[1:]:
        raise InputError(f"{sheet.where}, row {at + 1} heads two columns of points. Keep one.")
    below = sheet.rows[at + 1 :]
    labels = (
        each for each in bins if not _is_numbering([row[each] for row in below if row[each:]])
    )
    found = {"name": names[0], "text": next(labels, bins[0]), "points": points[0]}
    return found | {role: words.index(w) for role, w in _OPTIONAL.items() if w in words}


def _is_numbering(cells: list[str]) -> bool:
    """Whether a column only counts the bins, as in 1, 2, 3, 1, 2."""
    filled = [cell for cell in cells if cell]
    if not all(cell.isdecimal() and len(cell) < 5 for cell in filled):
        return False
    return all(now in (0, 1, last + 1) for last, now in pairwise([0, *map(int, filled)]))
