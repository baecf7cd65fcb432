"""A log entry of format 2, and the note that names must be verified. Never edit these records."""

from scorecard.store.records import Entry, VerifiedOnly

ENTRY = """{"format_version": 2, "sequence": 1, "previous": null, "at": "2026-07-01T07:00:00Z",
"action": "reject", "subject": {"version": "2026-06-8155f2", "card_sha256": "0f",
"manifest_sha256": "3a"}, "by": "validator", "verified": true, "identity": {"issuer":
"https://id.test", "subject": "17"}, "reason": "No better", "overridden": [], "champion": null}"""


def test_they_open():
    entry = Entry.model_validate_json(ENTRY)
    assert (entry.signature, entry.identity.subject) == ("validator (verified)", "17")
    assert VerifiedOnly.model_validate_json('{"format_version": 1}').format_version == 1
