"""Where the table lies in a sheet of cells: titles above it, its header, totals below it."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import islice, pairwise

from scorecard.data.sources import limits
from scorecard.data.tables.context import FileContext
from scorecard.data.values.dates import day_orders, parse_date
from scorecard.data.values.inputs import MISSING_TEXTS, header_key
from scorecard.data.values.numerals import parse_number
from scorecard.errors import InputError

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


def find_header(rows: Sequence[Row], file: FileContext) -> tuple[Row, int]:
    """The header's cells, and the index of the row after it. A file with none is given names."""
    if not any(map(filled, rows)):
        raise InputError(f"{file.where} is empty. It needs a header row and data.")
    if number := file.options.header_row or _hinted_header(rows, file):
        if number > len(rows) or not filled(rows[number - 1]):
            raise InputError(f"Row {number} of {file.where} is blank. Check data.read.header_row.")
        return _renamed(rows[number - 1], file), number
    index = _likely_header(rows)
    if file.options.header_row == 0:
        index = next(n for n, row in enumerate(rows) if filled(row))
    if titles := sum(bool(filled(row)) for row in rows[:index]):
        file.notes.append(f"skipped {titles} title row{'s' * (titles > 1)} above the header")
    if file.options.header_row == 0 or _is_data(rows[index], rows[index + 1 :], file):
        return _made_header(rows[index:], file), index
    return _renamed(rows[index], file), index + 1


def _hinted_header(rows: Sequence[Row], file: FileContext) -> int | None:
    """The training file's header row, if here too it names more of the known columns."""

    def known(row: Row) -> int:
        return len(file.reading.inputs.keys() & map(header_key, row))

    number = file.hints.header_row
    if not number or number > len(rows):
        return None
    return number if known(rows[number - 1]) >= max(known(rows[_likely_header(rows)]), 1) else None


def _is_data(first: Row, below: Sequence[Row], file: FileContext) -> bool:
    """Whether the first row holds values wherever the rows below it do."""
    cells = [cell.strip() for cell in first]
    columns = [
        filled(each) for each in zip(*(r for r in below if len(r) == len(first)), strict=True)
    ]
    above_values = [
        cell
        for cell, column in zip(cells, columns, strict=False)
        if cell.lower() not in {"", *MISSING_TEXTS}
        and sum(map(_is_value, column)) * 2 > len(column)
    ]
    counted = [int(cell) for cell in above_values if cell.isdecimal()]
    # Such as 0, 1, 2 from pandas, or 2019, 2020.
    numbered = len(counted) > 1 and all(b == a + 1 for a, b in pairwise(counted))
    numbered = numbered and len(counted) == len(above_values)
    values = bool(above_values) and all(map(_is_value, above_values))
    # One number among names is a name, unless the words beside it recur as categories do.
    recurs = any(cell in column for cell, column in zip(cells, columns, strict=False))
    mostly = sum(map(_is_value, filled(first))) * 2 >= len(filled(first))
    if values and (mostly or recurs) and (not numbered or file.hints.names):
        return True
    if mostly:
        raise InputError(
            f"{file.where} may have no header: its first row holds values, not names. Set "
            "data.read.header_row to 1 if they are names, or to 0 if there is no header."
        )
    return False


def _made_header(rows: Sequence[Row], file: FileContext) -> Row:
    width = max(extent(row) for row in rows if len(row) == len(rows[0]))
    names = file.hints.names
    if names and not width <= len(names) <= len(rows[0]):
        raise InputError(
            f"{file.where} has no header and {width} columns, but data.read.names lists "
            f"{len(names)}. Give the file a header, or the same columns."
        )
    if not names:
        file.notes.append(f"has no header, so its columns are column_1 to column_{width}")
        names = tuple(f"column_{n}" for n in range(1, width + 1))
    return [*names, *[""] * (len(rows[0]) - len(names))]


def _renamed(header: Row, file: FileContext) -> Row:
    if not (names := file.options.names):
        return header
    if len(names) != extent(header):
        raise InputError(
            f"{file.where} has {extent(header)} columns, but data.read.names lists {len(names)}."
        )
    return [*names, *header[len(names) :]]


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
                "Rename or remove one.",
                values=[repr(name[:80])],  # a file with no header starts with an applicant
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
            # Below another file, a row that looks like an applicant is never dropped.
            hinted = found < (file.hints.footer_rows or 0) and _stands_out(row, rows, width, file)
            if found == wanted or not (wanted or hinted or _is_footer(row, width, repeats)):
                break
            found += 1
        elif width == 1 and row:  # in a single column, this is a missing value
            break
        count += 1
    if found:
        file.notes.append(f"skipped {found} total or footer row{'s' * (found > 1)} below the data")
    return count


def _stands_out(row: Row, rows: Sequence[Row], width: int, file: FileContext) -> bool:
    """Whether a row is short of cells, or lacks the first value, which every row of data has."""
    body = [each for each in rows if filled(each)][: -(file.hints.footer_rows or 1)]
    lacks_first = bool(body) and not row[0].strip() and all(each[0].strip() for each in body)
    return len(row) < width or (lacks_first and len(filled(row)) < min(map(len, map(filled, body))))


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
