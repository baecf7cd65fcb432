"""Credit scorecards: read loans, bin them, fit a card and score with it.

The names exported here are the public interface. Sub-packages are internal and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from scorecard.errors import InputError, ScorecardError

if TYPE_CHECKING:
    from scorecard.binning.estimator import WoeBinner
    from scorecard.card.card import Card
    from scorecard.model.estimator import ScorecardClassifier
    from scorecard.tables.table import read_table

__all__ = ["Card", "InputError", "ScorecardClassifier", "ScorecardError", "WoeBinner", "read_table"]

# Loaded on first use: scoring should not wait for scikit-learn, nor `--help` for pandas.
_HOMES = {
    "Card": "scorecard.card.card",
    "ScorecardClassifier": "scorecard.model.estimator",
    "WoeBinner": "scorecard.binning.estimator",
    "read_table": "scorecard.tables.table",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'scorecard' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
