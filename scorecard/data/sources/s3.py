"""The one way to S3, so that data and store share a profile, endpoint, region and CA bundle."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import boto3
from boto3.exceptions import S3UploadFailedError
from botocore import UNSIGNED
from botocore.config import Config
from botocore.exceptions import (
    BotoCoreError,
    ClientError,
    NoCredentialsError,
    ParamValidationError,
    PartialCredentialsError,
    ProfileNotFound,
    SSLError,
)

from scorecard.errors import InputError, UnavailableError

_MISCONFIGURED = (
    NoCredentialsError,
    PartialCredentialsError,
    ParamValidationError,
    ProfileNotFound,
)


def connect(attempts: int, public: bool = False) -> Any:
    """An S3 client. If `public`, it can read an open bucket without credentials."""
    session = boto3.Session(region_name=os.environ.get("AWS_REGION") or None)
    config = Config(
        retries={"mode": "standard", "total_max_attempts": attempts},
        connect_timeout=10,
        signature_version=UNSIGNED if public and not session.get_credentials() else None,
        # Ceph refuses the trailing checksums that boto3 otherwise sends over HTTPS.
        request_checksum_calculation="when_required",
        response_checksum_validation="when_required",
    )
    try:
        return session.client("s3", config=config)
    except ValueError as error:
        raise InputError(f"{error}. Check AWS_ENDPOINT_URL and the AWS profile.") from None


@contextmanager
def explaining(where: str) -> Iterator[None]:
    """Turn an S3 failure into an UnavailableError if a retry may help, else an InputError."""
    try:
        yield
    except (ClientError, S3UploadFailedError) as failure:
        error = failure if isinstance(failure, ClientError) else failure.__context__
        if not isinstance(error, ClientError):
            raise UnavailableError(f"Cannot reach {where}: {failure}") from None
        if status(error) >= 500 or status(error) in (408, 429):
            raise UnavailableError(f"S3 failed on {where} ({code(error)}). Try again.") from None
        raise InputError(
            f"S3 refused {where} ({code(error)}). Check the bucket's name, and that these "
            "credentials may use it."
        ) from None
    except _MISCONFIGURED as error:
        raise InputError(f"Cannot use {where}: {error}. Check the AWS settings.") from None
    except BotoCoreError as error:
        if isinstance(error, SSLError) and "CERTIFICATE_VERIFY_FAILED" in str(error):
            raise InputError(
                f"The certificate of the service behind {where} is not trusted. "
                "Set AWS_CA_BUNDLE to the file of its authority."
            ) from None
        raise UnavailableError(f"Cannot reach {where}: {error}") from None


def status(error: ClientError) -> int:
    return error.response["ResponseMetadata"]["HTTPStatusCode"]


def code(error: ClientError) -> str:
    return error.response.get("Error", {}).get("Code", "no code")


def describe(bucket: str, key: str) -> dict[str, Any] | None:
    """The object as a listing would give it, or None."""
    try:
        found = _reader().head_object(Bucket=bucket, Key=key)
    except ClientError as error:
        if status(error) != 404:
            raise
        return None
    return found | {"Key": key, "Size": found["ContentLength"]}


def listing(bucket: str, prefix: str) -> Iterator[dict[str, Any]]:
    for page in _reader().get_paginator("list_objects_v2").paginate(Bucket=bucket, Prefix=prefix):
        yield from (each for each in page.get("Contents", []) if not each["Key"].endswith("/"))


class PinnedObject(io.RawIOBase):
    """An S3 object read in ranges, which fails if its ETag has changed since it was listed."""

    def __init__(self, address: str, size: int, tag: str) -> None:
        self.address, self.size, self.tag, self.position = address, size, tag, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        if (position := (0, self.position, self.size)[whence] + offset) < 0:
            raise OSError("it is shorter than its format allows")
        self.position = position
        return position

    def readall(self) -> bytes:
        return self._next(self.size)

    def readinto(self, buffer: Any) -> int:
        content = self._next(len(buffer))
        buffer[: len(content)] = content
        return len(content)

    def _next(self, most: int) -> bytes:
        if (end := min(self.position + most, self.size)) <= self.position:
            return b""
        bucket, _, key = self.address.removeprefix("s3://").partition("/")
        with explaining(self.address):
            try:
                span = f"bytes={self.position}-{end - 1}"
                answer = _reader().get_object(Bucket=bucket, Key=key, Range=span)
            except ClientError as error:
                if status(error) not in (404, 416):
                    raise
                answer = None
            if answer is None or answer["ETag"].strip('"') != self.tag.strip('"'):
                raise UnavailableError(f"{self.address} changed while it was read. Try again.")
            content = answer["Body"].read()
        self.position += len(content)
        return content


def _reader() -> Any:
    return _client_for(os.getpid(), *(each for each in os.environ.items() if "AWS_" in each[0]))


@lru_cache(1)
def _client_for(*settings: object) -> Any:
    """A cached client: one takes 0.1 s to make, and a source may be thousands of files."""
    return connect(attempts=2, public=True)
