"""Writing batches of rows to one file, local or on S3, that appears whole or not at all."""

import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from scorecard.csv_cells import csv_cells
from scorecard.errors import InputError, UnavailableError
from scorecard.files import replacing

XLSX_ROWS = 1_048_575  # below the header
_XLSX_CELL = 32_767


@contextmanager
def delivering(output: str | Path) -> Iterator[Path]:
    """Yield a scratch file that becomes `output` once the block has succeeded."""
    output = str(output)
    try:
        if output.startswith("s3://"):
            from scorecard.store.s3 import S3Store

            bucket, _, key = output.removeprefix("s3://").partition("/")
            if not key or key.endswith("/"):
                raise InputError(f"{output} is a folder. Name a file to write.")
            store = S3Store(f"s3://{bucket}")
            with tempfile.TemporaryDirectory() as folder:
                yield Path(folder, "output")
                store.upload(key, Path(folder, "output"))
        elif "://" in output:
            raise InputError(f"Cannot write {output}. Give a path or s3://bucket/key.")
        else:
            with replacing(Path(output).expanduser()) as scratch:
                yield scratch
    except OSError as error:
        raise UnavailableError(f"Cannot write {output}: {error.strerror or error}.") from error


def write_batches(batches: Iterator[pa.Table], output: str | Path) -> None:
    """Write one or more tables of one schema, in the format that `output`'s ending names."""
    name = str(output).lower()
    write = next((write for end, write in _WRITERS.items() if name.endswith(end)), None)
    if write is None:
        raise InputError(f"Cannot tell the format of {output}. End it in {', '.join(_WRITERS)}.")
    first = next(batches)  # a fault in the source shows before anything is created
    with delivering(output) as scratch:
        write(scratch, first.schema, chain([first], batches))


def _csv(path: Path, schema: pa.Schema, batches: Iterable[pa.Table], gzip: bool = False) -> None:
    with pa.output_stream(path, compression="gzip" if gzip else None) as file:
        file.write((",".join(csv_cells(pa.array(schema.names)).to_pylist()) + "\n").encode())
        for batch in batches:
            cells = [csv_cells(column.combine_chunks()) for column in batch.columns]
            lines = pc.binary_join_element_wise(pc.binary_join_element_wise(*cells, ","), "", "\n")
            text = pc.binary_join(pa.ListArray.from_arrays([0, len(lines)], lines), "")
            file.write(text[0].as_buffer())


def _parquet(path: Path, schema: pa.Schema, batches: Iterable[pa.Table]) -> None:
    from pyarrow.parquet import ParquetWriter

    with ParquetWriter(path, schema) as file:
        for batch in batches:
            file.write_table(batch)


def _xlsx(path: Path, schema: pa.Schema, batches: Iterable[pa.Table]) -> None:
    from xlsxwriter import Workbook

    with tempfile.TemporaryDirectory() as spill:
        book = Workbook(path, {"constant_memory": True, "tmpdir": spill, "use_zip64": True})
        sheet, bold = book.add_worksheet("Scores"), book.add_format({"bold": True})
        sheet.freeze_panes(1, 1)
        for column, name in enumerate(schema.names):
            sheet.set_column(column, column, 28 if name.startswith(("reason", "warn")) else 14)
            sheet.write_string(0, column, name, bold)
        row = 0
        try:
            for batch in batches:
                if row + len(batch) > XLSX_ROWS:
                    raise InputError(
                        f"An xlsx sheet holds {XLSX_ROWS:,} rows, and there are more. "
                        "Write .csv or .parquet."
                    )
                for values in zip(*(each.to_pylist() for each in batch.columns), strict=True):
                    row += 1
                    for column, value in enumerate(values):
                        if not isinstance(value, str):
                            sheet.write(row, column, value)
                        elif sheet.write_string(row, column, value):
                            raise InputError(
                                f"Row {row} has over {_XLSX_CELL:,} characters in "
                                f"{schema.names[column]!r}, too many for xlsx. Write .csv."
                            )
        except BaseException:
            sheet._opt_close()  # its spill file; closing the book would first write it all out
            raise
        book.close()


_WRITERS: dict[str, Callable[[Path, pa.Schema, Iterable[pa.Table]], None]] = {
    ".csv": _csv,
    ".csv.gz": lambda path, schema, batches: _csv(path, schema, batches, gzip=True),
    ".parquet": _parquet,
    ".xlsx": _xlsx,
}
