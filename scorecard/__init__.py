"""Credit scorecards: read loans, bin them, fit a card and score with it.

The names exported here are the public interface. Sub-packages are internal and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from scorecard import moved_modules  # noqa: F401
from scorecard.errors import InputError, ScorecardError

if TYPE_CHECKING:
    from scorecard.card.card import Card
    from scorecard.data.tables.table import read_table
    from scorecard.fitting.binning.estimator import WoeBinner
    from scorecard.fitting.estimator import ScorecardClassifier

__all__ = ["Card", "InputError", "ScorecardClassifier", "ScorecardError", "WoeBinner", "read_table"]

# Loaded on first use: scoring should not wait for scikit-learn, nor `--help` for pandas.
_HOMES = {
    "Card": "scorecard.card.card",
    "ScorecardClassifier": "scorecard.fitting.estimator",
    "WoeBinner": "scorecard.fitting.binning.estimator",
    "read_table": "scorecard.data.tables.table",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'scorecard' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
