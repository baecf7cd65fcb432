"""Array work on every core. NumPy and Arrow release the GIL, so threads are enough."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from pyarrow import cpu_count

T = TypeVar("T")
R = TypeVar("R")

_MOST_THREADS = 8  # each may hold a sorted copy of a column
_WORTH_THREADS = 20_000
_BLOCK = 2**17  # shorter, and threads spend their time passing the GIL


def threads(rows: int) -> int:
    """How many threads to use: one a core, or just one if the rows are few."""
    return min(cpu_count(), _MOST_THREADS) if rows >= _WORTH_THREADS else 1


def in_parallel(work: Callable[[T], R], items: Iterable[T], rows: int) -> list[R]:
    """`map` on threads, unless `rows`, the size of the data, is small."""
    if threads(rows) == 1:
        return list(map(work, items))
    with ThreadPoolExecutor(threads(rows)) as pool:
        return list(pool.map(work, items))


def blocks(rows: int) -> Iterator[slice]:
    """Runs of rows short enough that several passes over one stay in the processor's cache."""
    return (slice(start, min(start + _BLOCK, rows)) for start in range(0, rows, _BLOCK))
