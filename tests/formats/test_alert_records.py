"""The first format of what alerts keep between runs. These records must never be edited."""

from scorecard.monitoring.alerts.episodes import Episode
from scorecard.monitoring.alerts.outbox import Waiting

EPISODE = """{"format_version": 1, "number": 2, "as_of": "2026-07-01", "version": "2026-06-8155f2",
"sizes": {"utilisation": 1.05}}"""
WAITING = """{"format_version": 1, "since": "2026-07-01T07:00:00Z", "reached": ["0f3a"],
"alert": {"kind": "drift", "title": "loans: drift", "body": "PSI 1.05", "finding": "drift 2"}}"""


def test_format_1_opens():
    assert Episode.model_validate_json(EPISODE).sizes == {"utilisation": 1.05}
    fairness = Episode.model_validate_json(EPISODE.replace("utilisation", "approval of sex F"))
    assert fairness.codes == {"approval of sex F": "group_approval"}
    assert Waiting.model_validate_json(WAITING).alert.finding == "drift 2"
