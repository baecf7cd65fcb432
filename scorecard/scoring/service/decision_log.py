"""Keeping every decision, without ever making a request wait for a disk.

A request only appends to a list. One thread packs that list into Parquet, in memory, and another
writes the files. So when the disk hangs, records still shrink to a small part of their size, and
losses are still reported.
"""

import logging
import math
import secrets
import threading
import time
from collections import deque
from collections.abc import Iterable
from itertools import count
from typing import NamedTuple
from zoneinfo import ZoneInfo

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from scorecard.data.tables.decision_log import stamped
from scorecard.errors import ScorecardError
from scorecard.scoring.service.destination import Destination
from scorecard.scoring.service.records import Json, Records, as_table
from scorecard.scoring.service.shadow import Shadow

MOST_BYTES = 256 * 2**20
_FILE_BYTES = 32 * 2**20  # before compression
_RECORD_BYTES, _FIELD_BYTES, _CHARACTER_BYTES = 1000, 150, 4  # a generous count of Python's own
_PACK_SECONDS, _RETRY_SECONDS, _WAIT_SECONDS = 0.5, 2.0, 5.0
_REPORT_SECONDS, _STOP_SECONDS = 10.0, 20.0

log = logging.getLogger(__name__)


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
