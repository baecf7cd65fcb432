"""A store on S3, or on any service that honours S3's conditional writes."""

import mimetypes
import time
from base64 import b64encode
from collections.abc import Iterator
from hashlib import md5
from pathlib import Path

from botocore.exceptions import ClientError

from scorecard.data.sources.s3 import code, connect, explaining, status
from scorecard.errors import InputError, UnavailableError
from scorecard.store.interface import Blob

_ATTEMPTS = 5
_PROBE = "conditional-write-check"


class S3Store:
    def __init__(self, url: str) -> None:
        self.bucket, _, prefix = url.removeprefix("s3://").partition("/")
        self.prefix = prefix.strip("/") + "/" if prefix.strip("/") else ""
        with explaining(self.location("")):
            self.client = connect(_ATTEMPTS)
        self._quoted: bool | None = None
        """How the service wants a tag in If-Match, once that is known. Ceph wants it bare."""

    def get(self, key: str) -> Blob | None:
        with explaining(self.location(key)):
            try:
                answer = self.client.get_object(Bucket=self.bucket, Key=self.prefix + key)
            except self.client.exceptions.NoSuchKey:
                return None
            return Blob(answer["Body"].read(), answer["ETag"])

    def put(self, key: str, content: bytes, replacing: str | None = None) -> bool:
        if self._quoted is None:
            self._quoted = self._check_conditions()
        if self._put(key, content, replacing and _written(replacing, self._quoted)):
            return True
        # If the answer to our write was lost, its retry collides with the write itself.
        present = self.get(key)
        return present is not None and present.content == content

    def keys(self, prefix: str) -> Iterator[str]:
        return iter(self.stamps(prefix))

    def stamps(self, prefix: str, after: str = "") -> dict[str, str]:
        found = self._list(
            prefix, "Contents", **{"StartAfter": self.prefix + after} if after else {}
        )
        return {each["Key"].removeprefix(self.prefix): each["ETag"] for each in found}

    def folders(self, prefix: str) -> list[str]:
        found = self._list(prefix, "CommonPrefixes", Delimiter="/")
        return sorted(each["Prefix"].split("/")[-2] for each in found)

    def _list(self, prefix: str, part: str, **options: str) -> Iterator[dict[str, str]]:
        pages = self.client.get_paginator("list_objects_v2")
        folder = f"{self.prefix}{prefix}/"
        with explaining(self.location(prefix)):
            for page in pages.paginate(Bucket=self.bucket, Prefix=folder, **options):
                yield from page.get(part, [])

    def location(self, key: str) -> str:
        return f"s3://{self.bucket}/{self.prefix}{key}"

    def upload(self, key: str, path: Path) -> None:
        """Copy a local file of any size. It appears whole or not at all."""
        with explaining(self.location(key)):
            self.client.upload_file(str(path), self.bucket, self.prefix + key)

    def _put(self, key: str, content: bytes, replacing: str | None) -> bool:
        condition = {"IfMatch": replacing} if replacing else {"IfNoneMatch": "*"}
        kind = mimetypes.guess_type(key)[0] or "text/plain"
        target = {"Bucket": self.bucket, "Key": self.prefix + key, "ContentType": kind}
        target["ContentMD5"] = b64encode(md5(content, usedforsecurity=False).digest()).decode()
        with explaining(self.location(key)):
            for attempt in range(_ATTEMPTS):
                try:
                    self.client.put_object(Body=content, **target, **condition)
                    return True
                except ClientError as error:
                    if status(error) == 412 or code(error) == "NoSuchKey":
                        return False
                    if status(error) != 409:  # another write is under way: ask again
                        raise
                    time.sleep(0.05 * 2**attempt)
        raise UnavailableError(f"Other writes keep blocking {self.location(key)}. Try again.")

    def _check_conditions(self) -> bool:
        """Whether tags are quoted. Some S3 look-alikes ignore the conditions, and would let two
        approvals both win. Others refuse a correct one, and would let none."""
        self._put(_PROBE, b"", None)
        fault = "ignores"
        if not self._put(_PROBE, b"", None):
            fault = "refuses correct"
            for quoted in (True, False) * 2:  # twice, as another process may be checking too
                if self._put(_PROBE, b"", _written("0", quoted)):
                    fault = "ignores"
                    break
                probe = self.get(_PROBE)
                if probe and self._put(_PROBE, b"", _written(probe.tag, quoted)):
                    return quoted
        raise InputError(
            f"{self.location('')} {fault} conditional writes (If-None-Match, If-Match), so it "
            "cannot hold a champion safely. Use S3, a service that honours them, or a folder."
        )


def _written(tag: str, quoted: bool) -> str:
    bare = tag.strip('"')
    return f'"{bare}"' if quoted else bare
