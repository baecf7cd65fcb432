"""Finding and opening the files behind a path, folder, glob or s3:// address."""

import glob
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from fnmatch import fnmatchcase
from pathlib import Path
from typing import BinaryIO

from scorecard.data.sources import limits
from scorecard.errors import InputError

_PLACEHOLDER = re.compile(r"\{(date|as_of|month|previous_month|year)(?::(%[^{}]*))?\}")
_DATA_FILE = re.compile(
    r"(?i).*\.(csv|tsv|tab|psv|txt|dat|gz|bz2|xz|zip|parquet|pq|xls[xmb]?|ods|jsonl|ndjson"
    r"|sas7bdat|xpt|z?sav|dta|arff|arrow|feather|asc|data)"
)
_WILDCARD = re.compile(r"[*?\[]")


@dataclass(frozen=True, order=True)
class SourceFile:
    """One file of a source."""

    address: str
    size: int
    modified: datetime
    tag: str = ""
    """On S3, the ETag to which reading is pinned."""


def find_parts(source: str | Path, as_of: date | None = None) -> list[SourceFile]:
    """The files behind `source`, in order of name."""
    address = fill_dates(str(source), as_of)
    if "://" in address and not address.startswith("s3://"):
        scheme = address.partition("://")[0]  # the rest may hold a password
        raise InputError(
            f"Cannot read a {scheme}:// address. Give a path or an s3:// address, or for a "
            "database set data.query and data.url_env."
        )
    if not address or "\0" in address:
        raise InputError(f"{address!r} is not a path. Name a file, folder or s3:// address.")
    with reaching(address):
        parts = _s3_parts(address) if address.startswith("s3://") else _local_parts(address)
    if not parts:
        raise InputError(f"Cannot read {address}: no such file, or no data in it. Check the path.")
    for part in parts:
        if part.size > limits.FILE_BYTES:
            raise limits.exceeded(part.address, "is larger", limits.FILE_BYTES, "bytes")
    return sorted(parts)


def fill_dates(source: str, as_of: date | None) -> str:
    day = as_of or date.today()

    def filled(found: re.Match[str]) -> str:
        name, pattern = found.groups()
        usual = "%Y-%m" if "month" in name else "%Y" if name == "year" else "%Y-%m-%d"
        meant = day.replace(day=1) - timedelta(1) if name == "previous_month" else day
        return meant.strftime(pattern or usual)

    return _PLACEHOLDER.sub(filled, source)


def open_part(part: SourceFile) -> BinaryIO:
    if not part.address.startswith("s3://"):
        return Path(part.address).open("rb")
    from scorecard.data.sources.s3 import PinnedObject

    return io.BufferedReader(PinnedObject(part.address, part.size, part.tag), 2**22)


@contextmanager
def reaching(address: str) -> Iterator[None]:
    """Turn a failure to read `address` into our error for it."""
    try:
        yield
    except OSError as error:
        cause = (error.strerror or str(error)).rstrip(".")
        raise InputError(f"Cannot read {address}: {cause}. Check the path and the file.") from None


def _hidden(relative: str) -> bool:
    """Whether a path is a lock file, a checksum or a marker that Spark leaves by its output."""
    return any(name.startswith((".", "_", "~$")) for name in Path(relative).parts)


def _is_data(relative: str) -> bool:
    readme = Path(relative).name.lower().startswith("readme")
    return bool(_DATA_FILE.fullmatch(relative)) and not _hidden(relative) and not readme


def _local_parts(address: str) -> list[SourceFile]:
    path = Path(address).expanduser()
    if path.is_dir():
        found = [each for each in path.rglob("*") if _is_data(str(each.relative_to(path)))]
    elif path.exists():
        if not path.is_file():
            raise InputError(f"{address} is a pipe or a device. Save the data to a file first.")
        found = [path]
    else:
        # From the deepest real folder, whose own name may hold brackets.
        root = next((each for each in path.parents if each.is_dir()), Path())
        names = glob.glob(str(path.relative_to(root)), root_dir=root, recursive=True)  # noqa: PTH207
        found = [root / name for name in names if not Path(name).name.startswith("~$")]
    stats = [(each, each.stat()) for each in found if not each.is_dir()]
    return [
        SourceFile(str(p), s.st_size, datetime.fromtimestamp(s.st_mtime, UTC)) for p, s in stats
    ]


def _s3_parts(address: str) -> list[SourceFile]:
    from scorecard.data.sources import s3

    bucket, _, key = (path := address.removeprefix("s3://").rstrip("/")).partition("/")
    if not re.fullmatch(r"[\w.-]+(/[^/]+)*", path):
        raise InputError(f"{address} is not an S3 address. Write s3://bucket/key.")
    wild = _WILDCARD.search(key)
    prefix = key[: wild.start()] if wild else key and f"{key}/"
    with s3.explaining(address):
        if one := key and s3.describe(bucket, key):
            found = [one]
        else:
            found = [
                each
                for each in s3.listing(bucket, prefix)
                if (_matches(each["Key"], key) if wild else _is_data(each["Key"][len(prefix) :]))
            ]
    return [
        SourceFile(f"s3://{bucket}/{each['Key']}", each["Size"], each["LastModified"], each["ETag"])
        for each in found
    ]


def _matches(path: str, pattern: str) -> bool:
    if "**" in pattern:
        return fnmatchcase(path, pattern.replace("**/", "*"))
    return path.count("/") == pattern.count("/") and fnmatchcase(path, pattern)
