"""What `metrics.json` holds of an imported card, in the place of its fit."""

from pydantic import TypeAdapter

from scorecard.evaluation.metrics import Metrics
from scorecard.fitting.details import ImportDetails

FORMAT_1 = """{"format_version": 1, "file": "card.csv", "sha256": "ab12", "kind": "a points table",
"scaling": "calibrated", "fitted_through": "2023-12-31", "old_scores": "app_score",
"holdout_is_unseen": true, "notes": [], "columns": [{"name": "age", "type": "number", "iv": 0.04,
"iv_band": "weak", "auc": 0.54, "missing_share": 0, "selected": true, "reason": "on the card"}]}"""


def test_format_1_opens():
    found = TypeAdapter(Metrics.model_fields["fit"].annotation).validate_json(FORMAT_1)
    assert isinstance(found, ImportDetails)
    assert (found.fitted_through.year, found.columns[0].name) == (2023, "age")
