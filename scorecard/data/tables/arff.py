"""Weka's and OpenML's ARFF: a list of attributes, then rows that are dense or sparse."""

import re
from collections.abc import Iterator
from itertools import chain, islice

import pyarrow as pa

from scorecard.data.tables.cells import BATCH_ROWS
from scorecard.data.tables.context import FileContext
from scorecard.data.tables.decoding import whole_lines
from scorecard.data.tables.layout import name_columns
from scorecard.data.values.inputs import header_key
from scorecard.errors import InputError

_START = re.compile(rb"(?i)(?:\s|%[^\r\n]*+)*+@relation\s")
_QUOTED = r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+\""""
_ATTRIBUTE = re.compile(rf"(?i)@attribute\s+({_QUOTED}|[^\s{{]+)\s*(.+)")
_CELL = re.compile(rf"(?:^|[,\t])((?:{_QUOTED}|[^,\t])*+)")
_ESCAPES = {"n": "\n", "t": "\t", "r": "\r"}


def is_arff(head: bytes) -> bool:
    return bool(_START.match(head))


def read_arff(pieces: Iterator[bytes], file: FileContext) -> Iterator[pa.Table]:
    numbered = enumerate(chain.from_iterable(whole_lines(pieces, file)), 1)
    texts = ((number, line.decode().strip()) for number, line in numbered)
    lines = ((number, text) for number, text in texts if text and text[0] != "%")
    names, zeros = _attributes(lines, file)
    file.delimiter = ","
    while True:
        rows = [_row(text, number, zeros, file) for number, text in islice(lines, BATCH_ROWS)]
        columns = [pa.array([row[n] for row in rows], pa.string()) for n in range(len(names))]
        yield pa.table(columns, names)
        if len(rows) < BATCH_ROWS:
            return


def _attributes(
    lines: Iterator[tuple[int, str]], file: FileContext
) -> tuple[list[str], list[str | None]]:
    """Each column's name, and the value that a sparse row leaves out."""
    names: list[str] = []
    zeros: list[str | None] = []
    for _, text in lines:
        if text.lower().startswith("@data"):
            return name_columns(names, file.where), zeros
        if found := _ATTRIBUTE.fullmatch(text):
            names.append(_value(found[1]) or "")
            nominal = found[2].startswith("{")
            levels = (
                list(map(_value, _split(found[2][1:].rpartition("}")[0]))) if nominal else ["0"]
            )
            zeros.append(levels[0])
            if nominal and not {*levels} <= {"0", "1"}:  # a flag is the same card as a number
                file.nominal.add(header_key(names[-1]))
    raise InputError(f"{file.where} is ARFF with no @data line, so it is truncated. Copy it again.")


def _row(text: str, number: int, zeros: list[str | None], file: FileContext) -> list[str | None]:
    if text[0] == "{" and text[-1] == "}":
        row = list(zeros)
        for place, value in (cell.strip().partition(" ")[::2] for cell in _split(text[1:-1])):
            if place and not (place.isdecimal() and int(place) < len(row)):
                raise InputError(
                    f"Line {number:,} of {file.where} names no attribute: {place!r}.",
                    values=[repr(place)],
                )
            if place:
                row[int(place)] = _value(value)
        return row
    if len(row := list(map(_value, _split(text)))) != len(zeros):
        raise InputError(
            f"Line {number:,} of {file.where} has {len(row)} values, and there are {len(zeros)} "
            "attributes. The file is truncated, or a value with a comma needs quotes."
        )
    return row


def _split(text: str) -> list[str]:
    text = re.sub(r",\t+", ",", text) if "\t" in text else text
    return _CELL.findall(text) if "'" in text or '"' in text or "\t" in text else text.split(",")


def _value(cell: str) -> str | None:
    cell = cell.strip()
    if len(cell) > 1 and cell[0] == cell[-1] and cell[0] in "'\"":
        return re.sub(r"\\(.)", lambda found: _ESCAPES.get(found[1], found[1]), cell[1:-1]) or None
    return None if cell in ("?", "") else cell
