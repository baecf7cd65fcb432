"""CSV cells that a spreadsheet reads as what they are: text never becomes a formula."""

import re

import pyarrow as pa
import pyarrow.compute as pc

_FORMULA = r"^(?:[\t\r]|[ \t\r\n]*[=+@-])"
_NEGATIVE = r"^ *-(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?$"


def safe_text(text: str) -> str:
    """`text`, with an apostrophe before it if it would start a formula. -1.5 stays a number."""
    risky = re.match(_FORMULA, text) and not re.fullmatch(_NEGATIVE, text)
    return f"'{text}" if risky else text


def csv_cells(column: pa.Array) -> pa.Array:
    """A column as the text of its cells, made safe as by `safe_text` and quoted where needed."""
    if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
        return column.cast(pa.string()).fill_null("")
    encoded = column.cast(pa.string()).fill_null("").dictionary_encode()
    texts = encoded.dictionary
    risky = pc.and_not(*(pc.match_substring_regex(texts, each) for each in (_FORMULA, _NEGATIVE)))
    texts = pc.if_else(risky, pc.binary_join_element_wise("'", texts, ""), texts)
    quoted = pc.binary_join_element_wise('"', pc.replace_substring(texts, '"', '""'), '"', "")
    # Some spreadsheets split on semicolons and tabs too, which could start a cell mid-text.
    texts = pc.if_else(pc.match_substring_regex(texts, '[",;\t\r\n]'), quoted, texts)
    return texts.take(encoded.indices)
