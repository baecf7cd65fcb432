"""Where the table lies in a sheet of cells: titles above it, its header, totals below it."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import islice

from scorecard.errors import InputError
from scorecard.sources import limits
from scorecard.tables.context import FileContext
from scorecard.values.dates import day_orders, parse_date
from scorecard.values.inputs import header_key
from scorecard.values.numerals import parse_number

Row = Sequence[str]

HEAD_ROWS = 200
_TOTAL = re.compile(r"(?i)(?:(?:grand|sub)[ -]?)?(?:totals?|sum|summe|gesamt|totaal|totale)\b(.*)")
_UNIT = re.compile(r"[-=]+|[(\[][^0-9]+[)\]]|[%$€£]|EUR|USD|GBP|years|months|days")
_REMARK = re.compile(
    r"(?i)(?:source|notes?|rows|records|(?:row |record )?count) ?:|#|\(?[0-9,]+ (?:row|record)"
    r"|[-* ]*(?:end of|(?:report )?(?:generated|exported|printed|created)[ :]|page [0-9])"
)


def filled(row: Row) -> list[str]:
    return [cell.strip() for cell in row if cell.strip()]


def extent(row: Row) -> int:
    """The position of the last cell that is not blank, counting from 1."""
    return next((n for n in range(len(row), 0, -1) if row[n - 1].strip()), 0)


def usual_width(rows: Sequence[Row]) -> tuple[int, int]:
    """The commonest number of cells in a row, and how many rows have it."""
    widths = Counter(len(row) for row in rows if extent(row))
    return max(widths.items(), key=lambda pair: pair[::-1], default=(0, 0))


def find_header(rows: Sequence[Row], file: FileContext) -> int:
    """The index of the header among the first rows."""
    if not any(map(filled, rows)):
        raise InputError(f"{file.where} is empty. It needs a header row and data.")
    if number := file.options.header_row:
        if number > len(rows) or not filled(rows[number - 1]):
            raise InputError(f"Row {number} of {file.where} is blank. Check data.read.header_row.")
        return number - 1
    index = _likely_header(rows)
    if sum(map(_is_value, filled(rows[index]))) * 2 >= len(filled(rows[index])):
        raise InputError(
            f"{file.where} seems to have no header: row {index + 1} holds values, not names. Add "
            "one, or set data.read.header_row (or data.read.delimiter, if the cells are wrong)."
        )
    if titles := sum(bool(filled(row)) for row in rows[:index]):
        file.notes.append(f"skipped {titles} title row{'s' * (titles > 1)} above the header")
    return index


def _likely_header(rows: Sequence[Row]) -> int:
    width = usual_width([row for row in rows if len(row) > 1 and extent(row)] or rows)[0]
    used = max(extent(row) for row in rows if len(row) == width)
    used -= min(len(row) - extent(row[::-1]) for row in rows if extent(row))  # an empty margin

    def could_be(row: Row) -> bool:
        return len(filled(row)) * 2 > used or (used == 2 == extent(row))

    def surely_is(row: Row) -> bool:
        return len(filled(row)) >= used and not any(map(_is_value, filled(row)))

    candidates = list(islice((n for n, row in enumerate(rows) if could_be(row)), 5))
    first = (candidates or [n for n, row in enumerate(rows) if filled(row)])[0]
    cells = filled(rows[first])
    labelled = cells[0].endswith(":") or cells[0].startswith("# ")
    if extent(rows[first]) >= used and not labelled:
        return first
    # Such as "Exported, 2020-01-31" above a narrow table.
    return next((n for n in candidates if surely_is(rows[n])), first)


def _is_value(cell: str) -> bool:
    return bool(parse_number(cell, ",") or parse_date(cell) or day_orders(cell))


def underlines(row: Row, file: FileContext) -> bool:
    """Whether the row below the header is only a rule of dashes, or units such as (EUR)."""
    cells = filled(row)
    found = len(cells) > 1 and all(_UNIT.fullmatch(cell) for cell in cells)
    if found:
        file.notes.append("skipped a row of units or dashes below the header")
    return found


def name_columns(header: Row, where: str) -> list[str]:
    """Trimmed names, with `unnamed_1` and so on for blank ones."""
    if len(header) > limits.COLUMNS:
        raise limits.exceeded(where, "is wider", limits.COLUMNS, "columns")
    names = [" ".join(cell.replace("\ufeff", "").split()) for cell in header]
    names = [name or f"unnamed_{n}" for n, name in enumerate(names, 1)]
    seen: dict[str, int] = {}
    for n, name in enumerate(names, 1):
        if (first := seen.setdefault(header_key(name), n)) != n:
            raise InputError(
                f"{where} repeats the header {name[:80]!r}, in columns {first} and {n}. "
                "Rename or remove one."
            )
    return names


def table_width(header: Row, rows: Sequence[Row]) -> int:
    """How many columns count: trailing separators make none, and values without a name do."""
    return max([extent(header), *(extent(row) for row in rows if len(row) == len(header))])


def count_footers(
    rows: Sequence[Row], width: int, repeats: Callable[[str], bool], file: FileContext
) -> int:
    """How many of the last rows lie below the data. `repeats` says if a label occurs above too."""
    wanted, found, count = file.options.footer_rows, 0, 0
    for row in reversed(rows):
        if filled(row):
            if found == wanted or (wanted is None and not _is_footer(row, width, repeats)):
                break
            found += 1
        elif width == 1 and row:  # in a single column, this is a missing value
            break
        count += 1
    if found:
        file.notes.append(f"skipped {found} total or footer row{'s' * (found > 1)} below the data")
    return count


def _is_footer(row: Row, width: int, repeats: Callable[[str], bool]) -> bool:
    label, *others = filled(row)
    if width == 1:
        return False
    total = _TOTAL.match(label)
    nearly_bare = len(others) < max(width - 2, 1) if len(row) < width else not others and width > 2
    if nearly_bare and (total or _REMARK.match(label)):
        return True
    if not total or label not in filled(row[:2]) or repeats(label):
        return False
    # "Total loss" may be a category; "Total", "Total: 12 loans" or a half-empty row is not.
    plainly = not total[1] or re.search(r"[0-9:]", total[1]) or len(others) < width // 2
    return bool(plainly) and all(parse_number(cell, ",") for cell in others)
