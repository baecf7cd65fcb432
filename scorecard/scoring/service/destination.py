"""Where the decision log goes: a folder or bucket of the user's. Each file appears whole."""

import re
from base64 import b64encode
from hashlib import md5
from pathlib import Path

from scorecard.errors import InputError, UnavailableError
from scorecard.files import write_file
from scorecard.spec.spec import Spec
from scorecard.store.workspace import locate

_PROBE = ".write-check"


class Destination:
    def __init__(self, address: str) -> None:
        self.address = address
        if address.startswith("s3://"):
            from scorecard.data.sources import s3

            with s3.explaining(address):
                self._client = s3.connect(attempts=2)

    @classmethod
    def open(cls, place: str, spec: Spec) -> "Destination":
        """The model's own folder in `place`, once a file has been written there."""
        if not place or ("://" in place and not re.fullmatch(r"s3://[\w.-]+(/[^/]+)*/?", place)):
            raise InputError("--log takes a folder or s3://bucket/prefix.")
        address = f"{locate(place).rstrip('/')}/{spec.name}"
        for other, what in (
            (spec.store, "the store, which must hold no applicant's row"),
            (spec.data.source, "data.source, where it would be read as loans"),
        ):
            if other and _resolved(address).startswith(_resolved(other)):
                raise InputError(f"--log {place} is inside {what}. Choose a place outside {other}.")
        opened = cls(address)
        opened.put(_PROBE, b"")
        if "://" not in address:
            Path(address, _PROBE).unlink(missing_ok=True)
        return opened

    def put(self, key: str, content: bytes) -> None:
        """Write one file. It is safe to repeat, as when the first reply was lost."""
        address = f"{self.address}/{key}"
        if not address.startswith("s3://"):
            try:
                return write_file(address, content)
            except OSError as error:
                raise UnavailableError(f"Cannot write {address}: {error.strerror}.") from None
        from scorecard.data.sources import s3

        bucket, _, key = address.removeprefix("s3://").partition("/")
        checksum = b64encode(md5(content, usedforsecurity=False).digest()).decode()
        with s3.explaining(self.address):
            self._client.put_object(Bucket=bucket, Key=key, Body=content, ContentMD5=checksum)


def _resolved(place: str) -> str:
    return (place if "://" in place else Path(place).resolve().as_posix()).rstrip("/") + "/"
