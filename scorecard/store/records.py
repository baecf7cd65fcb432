"""What the store records, and the seal that shows a record is unchanged."""

import json
from collections.abc import Iterable
from datetime import date, datetime
from typing import Any, Literal

from pydantic import Field, SerializerFunctionWrapHandler, model_serializer, model_validator

from scorecard.errors import DamagedStoreError
from scorecard.evaluation.recommendation import (
    LIKELY_LEAK,
    Advice,
    Check,
    Recommendation,
    advise,
    recommend,
)
from scorecard.schema import S, Schema, check_format, digest, newest_format, parse
from scorecard.store.released_keys import released_keys, with_checks

Action = Literal["approve", "reject", "rollback", "accept"]


class Identity(Schema):
    """A person as a sign-in provider knows them, whatever name they go by."""

    issuer: str
    subject: str


class Version(Schema):
    """A version's manifest. It is written last, so a version exists whole or not at all."""

    format_version: Literal[1, 2, 3] = 3
    name: str
    created: datetime
    as_of: date
    requested_by: str
    requester_identity: Identity | None = None
    """Who the requester was, if they were signed in to the console."""
    data_fingerprint: str
    spec_fingerprint: str
    rows_fingerprint: str
    """It also covers which rows were usable, since loans mature though the file is the same."""
    compared_with: str | None
    trained_through: date | None
    """The date of the latest loan that the card was fitted on."""
    holdout_auc: float
    checks: tuple[Check, ...]
    change: str | None = None
    """How the card differs from the champion: `level`, `refit` and so on. Null in format 1."""
    why: str = ""
    product: dict[str, str | None] = Field(default_factory=dict)
    """The `version` and `commit` of the code that made it. Empty before format 3."""
    libraries: dict[str, str]
    checksums: dict[str, str] = Field(default_factory=dict)
    """The SHA-256 of each of the version's files."""

    @model_validator(mode="before")
    @classmethod
    def _read(cls, stored: Any) -> Any:
        return with_checks(stored) if isinstance(stored, dict) else stored

    @model_serializer(mode="wrap")
    def _write(self, fields: SerializerFunctionWrapHandler) -> dict[str, Any]:
        written = fields(self)
        return written | released_keys(self.checks) if "checks" in written else written

    @property
    def made_from(self) -> tuple[str, str, str | None]:
        return self.rows_fingerprint, self.spec_fingerprint, self.compared_with

    @property
    def recommendation(self) -> Recommendation:
        return recommend(self.checks, self.change)

    @property
    def advice(self) -> Advice:
        return advise(self.checks, self.change, self.why)

    @property
    def gates(self) -> list[Check]:
        return [each for each in self.checks if each.is_gate]

    @property
    def failed_gates(self) -> list[Check]:
        return [each for each in self.checks if each.severity == "fail"]

    @property
    def data_problems(self) -> list[Check]:
        return [each for each in self.checks if each.about == "data"]

    @property
    def folder(self) -> str:
        return f"versions/{self.name}"

    @property
    def leaks(self) -> list[str]:
        """The columns that are likely leaks."""
        return [str(each.figures["column"]) for each in self.checks if each.code == LIKELY_LEAK]

    @property
    def imported(self) -> bool:
        return self.change == "import"


class Published(Schema):
    version: str
    card_sha256: str
    manifest_sha256: str


class Entry(Schema):
    """One decision in the audit log: on a version, or to accept an extract's data problems."""

    format_version: Literal[1, 2, 3] = 3
    """Only an acceptance is written as 3, so that earlier releases can read the rest."""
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
    extract: str | None = None
    """The store's folder for the run whose extract was accepted, such as `versions/V`."""

    @model_serializer(mode="wrap")
    def _write(self, fields: SerializerFunctionWrapHandler) -> dict[str, Any]:
        written = fields(self)
        return {key: written[key] for key in written if key != "extract" or self.extract}

    @property
    def changes_champion(self) -> bool:
        return self.action in ("approve", "rollback")

    @property
    def signature(self) -> str:
        return f"{self.by} ({'verified' if self.verified else 'stated'})"


def on_versions(log: Iterable[Entry]) -> list[Entry]:
    """The approvals, rejections and rollbacks. Accepting an extract decides on no version."""
    return [entry for entry in log if entry.action != "accept"]


class VerifiedOnly(Schema):
    """While a store holds this, every decision in it needs a verified name."""

    format_version: Literal[1] = 1


class Pointer(Schema):
    """The only object that ever changes. One swap moves the champion and extends the log."""

    format_version: Literal[1] = 1
    champion: Published | None
    sequence: int
    last_entry: str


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
