"""Text in any encoding, as UTF-8."""

import codecs
import re
from collections.abc import Iterator
from typing import IO

from scorecard.data.sources import limits
from scorecard.data.tables.context import FileContext
from scorecard.errors import InputError

PIECE_BYTES = 2**25

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gbk", "cp949", "cp850"]
_FOREIGN = re.compile(rb"[A-Za-z]{0,20}[\x80-\xff][A-Za-z\x80-\xff]{0,40}")
_UTF8_LETTER = re.compile(rb"[\xc3-\xc5\xd0\xd1][\x80-\xbf]|\xe2[\x80-\xbf]{2}")
# What text in another code page looks like in Windows-1252: runs of accented letters, signs
# inside words, and letters that only Icelandic uses.
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7f]{4}|[^\W\d][£¥³¹¾¼¿¯ƒ†‡‰„¤¦¨¬¶][^\W\d]|[£¥¯][^\W\d]|[a-z][³¹¾](?!\d)|[ðþýÐÞÝŸ]"
)


def utf8_pieces(stream: IO[bytes], file: FileContext) -> Iterator[bytes]:
    """The stream as UTF-8, in pieces that are whole characters."""
    piece = stream.read(max(PIECE_BYTES, 4))
    mark = next((mark for mark in _MARKS if piece.startswith(mark)), b"")
    encoding = _MARKS.get(mark) or file.options.encoding or _unmarked_utf16(piece)
    piece = piece.removeprefix(mark) or stream.read(PIECE_BYTES)
    # ASCII says nothing about the encoding, so the choice waits for the first other byte.
    while piece and not encoding and piece.isascii():
        yield _checked(piece, file)
        piece = stream.read(PIECE_BYTES)
    if piece:
        encoding = encoding or _detect(_checked(piece, file), file)
        if encoding != "utf-8":
            file.notes.append(f"read as {encoding}")
        yield from _decoded(piece, stream, encoding, file)


def whole_lines(pieces: Iterator[bytes], file: FileContext) -> Iterator[list[bytes]]:
    """The lines of each piece, with their ends."""
    rest = b""
    for piece in pieces:
        *lines, rest = (rest + piece).splitlines(keepends=True) or [b""]
        if len(rest) > limits.ROW_BYTES:
            raise limits.exceeded(file.where, "has a line longer", limits.ROW_BYTES, "bytes")
        yield lines
    yield [rest]


def _decoded(piece: bytes, stream: IO[bytes], encoding: str, file: FileContext) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        while piece:
            plain = encoding == "utf-8" and piece.isascii() and not decoder.getstate()[0]
            yield _checked(piece if plain else decoder.decode(piece).encode(), file)
            piece = stream.read(PIECE_BYTES)
        decoder.decode(b"", final=True)
    except UnicodeError:
        raise InputError(
            f"{file.where} is not {encoding} throughout: it is truncated, or in another encoding. "
            "Save it as UTF-8, or set data.read.encoding."
        ) from None


def _checked(piece: bytes, file: FileContext) -> bytes:
    if b"\0" in piece:
        raise InputError(
            f"{file.where} holds zero bytes, so it is not a table in a format that can be read. "
            "Export it as CSV, Parquet, Arrow, Excel, ods, JSON Lines, ARFF, SAS, SPSS or Stata."
        )
    return piece


def _unmarked_utf16(piece: bytes) -> str | None:
    even, odd = piece[:2000:2], piece[1:2000:2]
    for encoding, low, high in (("utf-16-le", even, odd), ("utf-16-be", odd, even)):
        if high.count(0) > len(high) / 2 and low.count(0) <= len(low) / 20:
            return encoding
    return None


def _detect(piece: bytes, file: FileContext) -> str:
    try:
        codecs.getincrementaldecoder("utf-8")().decode(piece)
        return "utf-8"
    except UnicodeDecodeError:
        if (hint := file.hints.encoding) and not hint.startswith("utf"):
            return hint
        start = max(re.search(rb"[\x80-\xff]", piece).start() - 20, 0)  # type: ignore[union-attr]
    words = list(dict.fromkeys(_FOREIGN.findall(piece[start : start + 2**20])))
    if sum(bool(_UTF8_LETTER.search(word)) for word in words) >= len(words) / 2:
        return "utf-8"  # with faults, which decoding reports
    sample = b" ".join(words[:2000])
    western = sample.decode("cp1252", errors="replace")
    if "\ufffd" not in western and len(_NOT_WESTERN.findall(western)) <= len(words) / 20:
        return "cp1252"
    from charset_normalizer import from_bytes

    likely = [match.encoding for match in from_bytes(sample, cp_isolation=_CODE_PAGES)][:3]
    raise InputError(
        f"{file.where} is not UTF-8, and its encoding cannot be detected. Save it as UTF-8, or set "
        f"data.read.encoding, perhaps to {' or '.join(likely or _CODE_PAGES[:3])}."
    )
