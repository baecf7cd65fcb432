"""What the store records, and the seal that shows a record is unchanged."""

import json
from datetime import date, datetime
from hashlib import sha256
from typing import Literal

from pydantic import Field

from scorecard.errors import DamagedStoreError
from scorecard.schema import S, Schema, check_format, newest_format, parse

Status = Literal["candidate", "failed_gates", "published", "retired", "rejected"]
Recommendation = Literal["approve", "keep_champion", "check", "do_not_approve"]
Action = Literal["approve", "reject", "rollback"]


RIVAL_GATES = AGAINST_CHAMPION, FLIPS = "against the champion", "decisions flipped"


class Gate(Schema):
    name: str
    passed: bool | None
    """Null where the gate does not apply, as with no champion to compare with."""
    detail: str


class Leak(Schema):
    column: str
    why: str


class Identity(Schema):
    """A person as a sign-in provider knows them, whatever name they go by."""

    issuer: str
    subject: str


class Version(Schema):
    """A version's manifest. It is written last, so a version exists whole or not at all."""

    format_version: Literal[1, 2] = 2
    name: str
    created: datetime
    as_of: date
    requested_by: str
    requester_identity: Identity | None = None
    """Of a requester who was signed in to the console."""
    data_fingerprint: str
    spec_fingerprint: str
    rows_fingerprint: str
    """Of the data and which of its rows were usable: loans mature though the file is the same."""
    compared_with: str | None
    trained_through: date | None
    """The date of the latest loan that the card was fitted on."""
    holdout_auc: float
    gates: tuple[Gate, ...]
    leaks: tuple[Leak, ...]
    change: str | None = None
    """How the card differs from the champion: `level`, `refit` and so on. Null in format 1."""
    why: str = ""
    cautions: tuple[str, ...] = ()
    """What a person must weigh. With any, the card is never approved automatically."""
    libraries: dict[str, str]
    checksums: dict[str, str] = Field(default_factory=dict)
    """The SHA-256 of each of the version's files."""

    @property
    def failed_gates(self) -> list[Gate]:
        return [gate for gate in self.gates if gate.passed is False]

    @property
    def recommendation(self) -> Recommendation:
        # A card that was not wanted anyway raises no alarm by losing to the champion.
        excused = RIVAL_GATES if self.change == "none" else ()
        if any(gate.name not in excused for gate in self.failed_gates):
            return "do_not_approve"
        if self.change == "none":
            return "keep_champion"
        return "check" if self.leaks or self.cautions else "approve"


class Published(Schema):
    version: str
    card_sha256: str
    manifest_sha256: str


class Entry(Schema):
    """One decision in the audit log."""

    format_version: Literal[1, 2] = 2
    sequence: int
    previous: str | None
    """The SHA-256 of the entry before."""
    at: datetime
    action: Action
    subject: Published
    by: str
    verified: bool = False
    """Whether a sign-in provider vouched for the name. Otherwise it was only stated."""
    identity: Identity | None = None
    reason: str
    overridden: tuple[str, ...] = ()
    """The failed gates that the approver overrode."""
    champion: Published | None
    """The champion once the decision was made."""

    @property
    def signature(self) -> str:
        return f"{self.by} ({'verified' if self.verified else 'stated'})"


class VerifiedOnly(Schema):
    """While a store holds this, every decision in it needs a verified name."""

    format_version: Literal[1] = 1


class Pointer(Schema):
    """The only object that ever changes. One swap moves the champion and extends the log."""

    format_version: Literal[1] = 1
    champion: Published | None
    sequence: int
    last_entry: str


def digest(content: bytes) -> str:
    return sha256(content).hexdigest()


def seal(record: Schema) -> bytes:
    return _sealed(record.model_dump_json(indent=1).encode())


def unseal(schema: type[S], content: bytes, where: str) -> S:
    record = json.loads(sealed_body(content, where))
    check_format(record, newest_format(schema), where)
    return parse(schema, record, where)


def sealed_body(content: bytes, where: str) -> bytes:
    body = content.partition(b'"record": ')[2][:-2]
    if _sealed(body) != content:
        raise damaged(where, "does not match its checksum")
    return body


def damaged(where: str, fault: str) -> DamagedStoreError:
    return DamagedStoreError(f"{where} {fault}. Restore it from a backup or the bucket's history.")


def _sealed(body: bytes) -> bytes:
    return b'{"sha256": "%s", "record": %s}\n' % (digest(body).encode(), body)
