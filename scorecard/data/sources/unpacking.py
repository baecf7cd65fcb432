"""Opening a file whatever it is packed in. Its first bytes say what it is, not its name."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from scorecard.data.sources import limits
from scorecard.data.sources.locations import SourceFile, open_part, reaching
from scorecard.errors import InputError

_STREAMS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_SAS = bytes(12) + bytes.fromhex("c2ea8160b31411cfbd920800")
_KINDS = {
    b"PAR1": "parquet",
    b"PK\x03\x04": "workbook",
    b"\xd0\xcf\x11\xe0": "workbook",
    _SAS: "sas",
    b"HEADER RECORD*******LIB": "xport",
    b"$FL2": "spss",
    b"$FL3": "spss",
    b"<stata_dta>": "stata",
    # Stata before 13 starts with its format's number, the byte order, 1 and 0.
    **{bytes([release, order, 1, 0]): "stata" for release in range(104, 116) for order in (1, 2)},
    b"ARROW1": "arrow",
}
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile, zipfile.BadZipFile)


@contextmanager
def unpacked(part: SourceFile) -> Iterator[tuple[str, IO[bytes]]]:
    """The kind of content (one of `_KINDS`, portable or text), and a stream of it."""
    with reaching(part.address), ExitStack() as stack:
        try:
            stream: Any = stack.enter_context(open_part(part))
            inner = _inner(stream, part, stack)
            if inner is not None:
                stream = io.BufferedReader(_Limited(stack.enter_context(inner), part))
            head = stream.peek(80)
            other = "portable" if head[40:80].rstrip().endswith(b"SPSS PORT FILE") else "text"
            yield next((kind for m, kind in _KINDS.items() if head.startswith(m)), other), stream
        except _DAMAGE as error:
            raise damaged(part.address, error) from None


def damaged(where: str, error: Exception) -> InputError:
    return InputError(f"{where} is truncated or damaged ({error}). Copy or export it again.")


def _inner(stream: Any, part: SourceFile, stack: ExitStack) -> Any:
    head = stream.peek(8)
    for magic, opener in _STREAMS.items():
        if head.startswith(magic):
            return opener(stream)
    if not head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return None
    try:
        return _unzipped(stack.enter_context(zipfile.ZipFile(stream)), stream, part)
    except (RuntimeError, UnicodeError) as error:  # a password, or a method that Python lacks
        raise InputError(f"Cannot unzip {part.address}: {error}. Unzip it first.") from None


def _unzipped(archive: zipfile.ZipFile, stream: IO[bytes], part: SourceFile) -> IO[bytes] | None:
    """The archive's one file, or None if the archive is itself a workbook."""
    size = sum(each.file_size for each in archive.infolist())
    _check_size(size, part)
    if not {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
        return archive.open(_only_member(archive, part.address))
    if size > limits.WORKBOOK_BYTES:
        raise limits.exceeded(part.address, "unpacks to more", limits.WORKBOOK_BYTES, "bytes")
    stream.seek(0)
    return None


def _only_member(archive: zipfile.ZipFile, where: str) -> str:
    names = [
        name
        for name in archive.namelist()
        if not name.endswith("/") and not Path(name).name.lower().startswith((".", "readme"))
    ]
    if len(names) != 1:
        raise InputError(
            f"{where} holds {len(names)} files ({', '.join(names[:5])}), and must hold one. "
            "Unzip it, and name the file or folder to read."
        )
    return names[0]


def _check_size(size: int, part: SourceFile) -> None:
    by_ratio = max(part.size * limits.PACKING_RATIO, limits.RATIO_APPLIES_FROM)
    if size > (most := min(by_ratio, limits.UNPACKED_BYTES)):
        raise limits.exceeded(part.address, "unpacks to more", most, "bytes")


class _Limited(io.RawIOBase):
    """An unpacking stream that stops at the limit, whatever size its header claims."""

    def __init__(self, stream: IO[bytes], part: SourceFile) -> None:
        self.stream, self.part, self.size = stream, part, 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self.stream.read(len(buffer))
        buffer[: len(data)] = data
        self.size += len(data)
        _check_size(self.size, self.part)
        return len(data)
