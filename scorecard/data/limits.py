"""Sizes far beyond real use. Past them the input is a mistake, and is refused at once."""

FILE_BYTES = 64 * 2**30
UNPACKED_BYTES = 256 * 2**30
PACKING_RATIO = 500  # loan files shrink about five times
WHOLE_FILE_BYTES = 2 * 2**30  # unpacked, of a workbook, which cannot be read in pieces
COLUMNS = 10_000
CELL_BYTES = 2**17
ROW_BYTES = 2**24
FORMULA_TERMS = 200
FORMULA_DEPTH = 30
