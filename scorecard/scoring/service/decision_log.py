"""Keeping every decision, without ever making a request wait for a disk.

A request only appends to a list. One thread packs that list into Parquet, in memory, and another
writes the files. So when the disk hangs, records still shrink to a small part of their size, and
losses are still reported.
"""

import json
import logging
import math
import re
import secrets
import threading
import time
from base64 import b64encode
from collections import deque
from collections.abc import Iterable
from hashlib import md5
from itertools import chain, count, repeat
from pathlib import Path
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from scorecard.data.tables.cells import cell_text
from scorecard.data.tables.conventions import guard_decimals
from scorecard.data.tables.decision_log import ANSWER, OWN, column_for, stamped
from scorecard.errors import InputError, ScorecardError, UnavailableError
from scorecard.files import write_file
from scorecard.scoring.service.champion import Shadow
from scorecard.spec.spec import Spec
from scorecard.store.workspace import locate

MOST_BYTES = 256 * 2**20
_FILE_BYTES = 32 * 2**20  # before compression
_RECORD_BYTES, _FIELD_BYTES, _CHARACTER_BYTES = 1000, 150, 4  # a generous count of Python's own
_PACK_SECONDS, _RETRY_SECONDS, _WAIT_SECONDS = 0.5, 2.0, 5.0
_REPORT_SECONDS, _STOP_SECONDS = 10.0, 20.0

log = logging.getLogger(__name__)
Json = dict[str, Any]
Records = list[Any]
"""Each decision's id, time in seconds since 1970, applicant and answer, one after another. A tuple
for each would be one more object for the garbage collector, whose pauses delay requests."""

_NULL = type(None)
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


class _File(NamedTuple):
    key: str
    content: bytes
    rows: int


class DecisionLog:
    """The log's background writer. Every record taken ends up either `written` or `lost`."""

    def __init__(
        self,
        destination: Destination,
        model: str,
        zone: str = "UTC",
        seconds: float = 60,
        shadow: Shadow | None = None,
    ) -> None:
        """`seconds` is the least time between files, unless one fills up."""
        self.destination, self.shadow = destination, shadow
        self.taken = self.written = self.lost = 0
        self._model, self._zone, self._seconds = model, ZoneInfo(zone), seconds
        # The name keeps this process's ids and files apart from those of any other.
        self._name, self._ids, self._file_numbers = secrets.token_hex(8), count(1), count(1)
        self._lock = threading.Lock()
        self._records: Records = []
        self._tables: list[pa.Table] = []
        self._files: deque[_File] = deque()
        self._record_bytes = self._packed_bytes = 0
        self._fault: str | None = None
        self._writing_since = math.inf
        self._stopping, self._packed, self._to_write = (threading.Event() for _ in range(3))
        self._between_packs = threading.Event()
        self._between_packs.set()
        self._writer = threading.Thread(target=self._keep_writing, daemon=True)
        self._writer.start()
        threading.Thread(target=self._keep_packing, daemon=True).start()

    @property
    def waiting(self) -> int:
        with self._lock:
            return self.taken - self.written - self.lost

    @property
    def fault(self) -> str | None:
        """Why files are not being written, if they are not."""
        hung = time.monotonic() - self._writing_since > _REPORT_SECONDS
        return f"{self.destination.address} does not answer." if hung else self._fault

    def add(self, decisions: Iterable[tuple[Json, Json]], body_bytes: int) -> list[str]:
        """Take one request's applicants and answers, which must not change, and give their ids."""
        now, size, ids = time.time(), _CHARACTER_BYTES * body_bytes, []
        records: Records = []
        for applicant, answer in decisions:
            ids.append(id := f"{self._name}-{next(self._ids)}")
            records += id, now, applicant, answer
            size += _RECORD_BYTES + _FIELD_BYTES * len(applicant)
        with self._lock:
            self.taken += len(ids)
            if self._record_bytes + self._packed_bytes + size > MOST_BYTES:
                self.lost += len(ids)
            elif records:
                self._records += records
                self._record_bytes += size
        return ids

    def wait_for_packing(self) -> None:
        """Delay a batch while packing is behind. A slow disk never causes this.

        Packing gives up the GIL thousands of times, and busy batches would starve it.
        """
        if self._record_bytes > MOST_BYTES // 8:
            self._between_packs.wait(_WAIT_SECONDS)

    def close(self) -> int:
        """Write what is left, and say how many records of this run are not in the log."""
        self._stopping.set()
        self._writer.join(_STOP_SECONDS)
        return self.taken - self.written

    def _keep_packing(self) -> None:
        due, said, said_at, stopping = 0.0, (0, False), -math.inf, False
        while not stopping:
            stopping = self._stopping.wait(min(_PACK_SECONDS, self._seconds))
            self._between_packs.clear()
            self._pack()
            now, full = time.monotonic(), sum(t.nbytes for t in self._tables) >= _FILE_BYTES
            if self._tables and (stopping or full or now >= due):
                self._seal()
                due = now + self._seconds
            self._between_packs.set()
            state = self.lost, bool(self.fault)
            if state != said and now - said_at >= _REPORT_SECONDS and not stopping:
                self._report(said[0])
                said, said_at = state, now
        self._packed.set()
        self._to_write.set()

    def _pack(self) -> None:
        with self._lock:
            records, size, self._records = self._records, self._record_bytes, []
        if not records:
            return
        packed = 0
        try:
            table = as_table(records, self._zone)
            self._tables.append(self.shadow.fill(table) if self.shadow else table)
            packed = self._tables[-1].nbytes
        except Exception as error:
            self._drop(len(records) // 4, error)
        with self._lock:
            self._record_bytes -= size
            self._packed_bytes += packed

    def _seal(self) -> None:
        tables, self._tables, files = self._tables, [], []
        try:
            whole = pa.concat_tables(tables, promote_options="default")
            for day in pc.unique(whole["day"]):
                files.append(self._file(whole.filter(pc.equal(whole["day"], day))))
        except Exception as error:
            self._drop(sum(map(len, tables)) - sum(each.rows for each in files), error)
        with self._lock:
            self._packed_bytes += sum(len(f.content) for f in files) - sum(t.nbytes for t in tables)
        self._files += files
        self._to_write.set()

    def _file(self, table: pa.Table) -> _File:
        out = pa.BufferOutputStream()
        pq.write_table(stamped(table, self._model), out, compression="zstd")
        first = table["time"][0].as_py().astimezone(self._zone)
        key = f"{first:%Y-%m-%d/%H%M%S}-{self._name}-{next(self._file_numbers):06}.parquet"
        return _File(key, out.getvalue().to_pybytes(), len(table))

    def _keep_writing(self) -> None:
        while not self._packed.is_set() or self._files:
            if not self._files:
                self._to_write.wait()
                self._to_write.clear()
            elif not self._write(self._files[0]):
                time.sleep(_RETRY_SECONDS)

    def _write(self, file: _File) -> bool:
        self._writing_since = time.monotonic()
        try:
            self.destination.put(file.key, file.content)
        except Exception as error:  # whatever it is, the file waits for another try
            self._fault = str(error) if isinstance(error, ScorecardError) else repr(error)
            return False
        finally:
            self._writing_since = math.inf
        self._files.popleft()
        with self._lock:
            self._fault = None
            self.written += file.rows
            self._packed_bytes -= len(file.content)
        return True

    def _drop(self, rows: int, error: Exception) -> None:
        with self._lock:
            self.lost += rows
        # By type alone, since the message may quote an applicant.
        log.error("The decision log could not pack %d records: %s.", rows, type(error).__name__)

    def _report(self, lost_before: int) -> None:
        if fault := self.fault:
            log.warning("The decision log holds %d records in memory. %s", self.waiting, fault)
        if (lost := self.lost) > lost_before:
            log.error("The decision log lost %d records, %d in all.", lost - lost_before, lost)
        elif not fault:
            log.info("The decision log is being written again.")


def as_table(records: Records, zone: ZoneInfo) -> pa.Table:
    """The records as rows of the log, with the shadow's columns left empty."""
    ids, seconds, applicants, answers = (records[n::4] for n in range(4))
    times = (np.array(seconds) * 1e6).astype("datetime64[us]")
    local = pd.DatetimeIndex(times, tz="UTC").tz_convert(zone).tz_localize(None)
    shapes: dict[tuple[str, ...], int] = {}
    codes = [shapes.setdefault(shape, len(shapes)) for shape in map(tuple, applicants)]
    sent = pa.array([json.dumps(sorted(shape)) for shape in shapes], OWN["sent"])
    columns = {name: pa.nulls(len(ids), kind) for name, kind in OWN.items()} | {
        "decision_id": pa.array(ids, OWN["decision_id"]),
        "time": pa.array(times, OWN["time"]),
        "day": pa.array(local.to_numpy().astype("datetime64[D]")),
        **{name: pa.array(_values(answers, name), kind) for name, kind in ANSWER.items()},
        "sent": sent.take(pa.array(codes, pa.int32())),
    }
    for field in dict.fromkeys(chain(*shapes)):
        columns[column_for(field)] = as_texts(_values(applicants, field))
    return pa.table(columns)


def as_texts(values: list[Any]) -> pa.Array:
    """JSON's values as text that every card reads as it would the values themselves."""
    kinds = set(map(type, values)) - {_NULL}
    try:
        if kinds <= {str}:
            return pa.array(values, pa.string())
        if kinds <= {int, float}:
            return _numerals(values, pa.float64() if float in kinds else pa.int64())
    except (pa.ArrowException, OverflowError, UnicodeError):  # too many digits, or no Unicode
        pass
    return _one_by_one(values)


def _numerals(values: list[Any], kind: pa.DataType) -> pa.Array:
    texts = pa.array(values, kind).cast(pa.string())
    if kind == pa.int64():
        return texts
    # As a category, 1e+22 is not the number that it stands for.
    unusual = pc.match_substring_regex(texts, "e|inf").fill_null(False)
    spelt = _one_by_one([values[row] for row in pc.indices_nonzero(unusual).to_pylist()])
    return pc.replace_with_mask(guard_decimals(texts), unusual, spelt)


def _one_by_one(values: list[Any]) -> pa.Array:
    texts = (each if type(each) is str else cell_text(each) for each in values)
    return pa.array([t and t.encode(errors="backslashreplace") for t in texts], pa.string())


def _values(rows: list[Json], key: str) -> list[Any]:
    return [*map(dict.get, rows, repeat(key))]
