"""Sizes far beyond real use. Past them the input is a mistake, and is refused at once."""

from scorecard.errors import InputError

FILE_BYTES = 64 * 2**30
UNPACKED_BYTES = 256 * 2**30
PACKING_RATIO = 500  # loan files shrink about five times
RATIO_APPLIES_FROM = 64 * 2**20
WORKBOOK_BYTES = 2 * 2**30  # unpacked; a workbook cannot be read in pieces
COLUMNS = 10_000
CELL_BYTES = 2**17
ROW_BYTES = 2**24


def exceeded(where: str, what: str, limit: int, unit: str) -> InputError:
    return InputError(
        f"{where} {what} than the limit of {limit:,} {unit}. "
        "Check that it is the right file and is not damaged, or split it."
    )
