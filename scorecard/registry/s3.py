"""A store on S3, or on any service that honours S3's conditional writes."""

import mimetypes
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import boto3
from boto3.exceptions import S3UploadFailedError
from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError, NoCredentialsError, ParamValidationError

from scorecard.errors import InputError, UnavailableError
from scorecard.registry.store import Blob

_ATTEMPTS = 5
_PROBE = "conditional-write-check"


class S3Store:
    def __init__(self, url: str) -> None:
        self.bucket, _, prefix = url.removeprefix("s3://").partition("/")
        self.prefix = prefix.strip("/") + "/" if prefix.strip("/") else ""
        retries = {"mode": "standard", "total_max_attempts": _ATTEMPTS}
        with self._explaining(""):
            self.client = boto3.Session().client(
                "s3", config=Config(retries=retries, connect_timeout=10)
            )
        self._checked = False

    def get(self, key: str) -> Blob | None:
        with self._explaining(key):
            try:
                answer = self.client.get_object(Bucket=self.bucket, Key=self.prefix + key)
            except self.client.exceptions.NoSuchKey:
                return None
            return Blob(answer["Body"].read(), answer["ETag"])

    def put(self, key: str, content: bytes, replacing: str | None = None) -> bool:
        self._check_conditions()
        if self._put(key, content, replacing):
            return True
        # If the answer to our write was lost, its retry collides with the write itself.
        present = self.get(key)
        return present is not None and present.content == content

    def keys(self, prefix: str) -> Iterator[str]:
        pages = self.client.get_paginator("list_objects_v2")
        with self._explaining(prefix):
            for page in pages.paginate(Bucket=self.bucket, Prefix=f"{self.prefix}{prefix}/"):
                for entry in page.get("Contents", []):
                    yield entry["Key"].removeprefix(self.prefix)

    def location(self, key: str) -> str:
        return f"s3://{self.bucket}/{self.prefix}{key}"

    def upload(self, key: str, path: Path) -> None:
        """Copy a local file of any size. It appears whole or not at all."""
        with self._explaining(key):
            self.client.upload_file(str(path), self.bucket, self.prefix + key)

    def _put(self, key: str, content: bytes, replacing: str | None) -> bool:
        condition = {"IfMatch": replacing} if replacing else {"IfNoneMatch": "*"}
        kind = mimetypes.guess_type(key)[0] or "text/plain"
        target = {"Bucket": self.bucket, "Key": self.prefix + key, "ContentType": kind}
        with self._explaining(key):
            for attempt in range(_ATTEMPTS):
                try:
                    self.client.put_object(Body=content, **target, **condition)
                    return True
                except ClientError as error:
                    if _status(error) == 412 or _code(error) == "NoSuchKey":
                        return False
                    if _status(error) != 409:  # another write is under way: ask again
                        raise
                    time.sleep(0.05 * 2**attempt)
        raise UnavailableError(f"Other writes keep blocking {self.location(key)}. Try again.")

    def _check_conditions(self) -> None:
        """Some S3 look-alikes ignore the conditions, and would let two approvals both win."""
        if self._checked:
            return
        self._put(_PROBE, b"", None)
        if self._put(_PROBE, b"", None) or self._put(_PROBE, b"", '"0"'):
            raise InputError(
                f"{self.location('')} ignores conditional writes (If-None-Match, If-Match), so it "
                "cannot hold a champion safely. Use S3, a service that honours them, or a folder."
            )
        self._checked = True

    @contextmanager
    def _explaining(self, key: str) -> Iterator[None]:
        where = self.location(key)
        try:
            yield
        except ClientError as error:
            if _status(error) >= 500 or _status(error) in (408, 429):
                raise UnavailableError(
                    f"S3 failed on {where} ({_code(error)}). Try again."
                ) from None
            raise InputError(
                f"S3 refused {where} ({_code(error)}). Check the bucket's name, and that these "
                "credentials may use it."
            ) from None
        except (NoCredentialsError, ParamValidationError) as error:
            raise InputError(f"Cannot use {where}: {error}. Check the AWS settings.") from None
        except (BotoCoreError, S3UploadFailedError) as error:
            raise UnavailableError(f"Cannot reach {where}: {error}") from None


def _status(error: ClientError) -> int:
    return error.response["ResponseMetadata"]["HTTPStatusCode"]


def _code(error: ClientError) -> str:
    return error.response.get("Error", {}).get("Code", "no code")
