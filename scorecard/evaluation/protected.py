"""Protected attributes that a card scores, although the spec has not said that it should."""

from scorecard.card.axis import Axis
from scorecard.card.card import Card
from scorecard.data.preparation.steps import sources
from scorecard.data.values.inputs import category_key, header_key
from scorecard.data.values.protected import protected_attribute
from scorecard.spec.spec import Spec


def protected_inputs(card: Card, spec: Spec) -> dict[str, tuple[str, str]]:
    """For each name that looks protected: its attribute, and the card's column that reads it."""
    allowed = set(map(header_key, spec.fairness.allowed))
    made = spec.data.history.made if spec.data.history else {}
    found: dict[str, tuple[str, str]] = {}
    for axis in (axis for each in card.characteristics for axis in each.axes):
        raw = (
            made[n][0] if n in made else n for n in sorted(sources(axis.column, card.preparation))
        )
        suspects = {name: protected_attribute(name) for name in (*raw, axis.column)}
        suspects[axis.column] = suspects[axis.column] or _by_categories(axis)
        if header_key(axis.column) not in allowed:
            for name, kind in suspects.items():
                if kind and header_key(name) not in allowed:
                    found.setdefault(name, (kind, axis.column))
    return found


def _by_categories(axis: Axis) -> str | None:
    """The protected attribute that a column's categories suggest, whatever it is called."""
    keys = {category_key(name) for group in axis.groups for name in group}
    if {"male", "female"} <= keys or ({"m", "f"} <= keys and len(keys) <= 3):  # and U or X
        return "sex"
    return "marital status" if "married" in keys else None
