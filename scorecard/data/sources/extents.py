"""How far each sheet of a workbook reaches, measured in a process with little memory.

calamine holds a sheet as a full rectangle, so one far-off cell in a tiny file asks for gigabytes,
and an allocation that fails ends the process. So the child imports nothing else, and may die.
"""

import io
import json
import subprocess
import sys
from contextlib import suppress

_MEMORY, _MEMORY_PER_BYTE = 2**28, 300
_CELLS, _CELLS_PER_BYTE = 2_000_000, 10


def measure(content: bytes, wanted: str) -> dict[str, int | None]:
    """The number of rows in the sheet named `wanted`, or else in each visible sheet.

    It is None for a sheet far larger than its file can fill, and the name is empty if that is so of
    the whole workbook.
    """
    child = subprocess.run(
        [sys.executable, "-P", __file__, wanted], input=content, capture_output=True
    )
    rows = dict(map(json.loads, child.stdout.splitlines()))
    return rows if child.returncode < 0 or rows.get("") is not None else {}


def _report(content: bytes, wanted: str) -> None:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    def say(name: str, rows: int | None) -> None:
        print(json.dumps([name, rows]), flush=True)

    with suppress(ImportError, ValueError):  # only Linux is sure to have the limit
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (_MEMORY + _MEMORY_PER_BYTE * len(content),) * 2)
    say("", None)
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    say("", 0)
    named = [name for name in book.sheet_names if name.strip().lower() == wanted]
    shown = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
    for name in named or shown:
        say(name, None)
        rows, columns = (last + 1 for last in book.get_sheet_by_name(name).end or (-1, -1))
        # A row costs as much as several cells.
        if rows * (columns + 4) <= _CELLS + _CELLS_PER_BYTE * len(content):
            say(name, rows)


if __name__ == "__main__":
    _report(sys.stdin.buffer.read(), sys.argv[1])
