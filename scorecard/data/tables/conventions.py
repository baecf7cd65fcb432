"""Decimal marks and the order of day and month, which belong to a file and not to a card.

Text that depends on them is respelt as it is read. A card then scores next month's extract alike,
whichever way that is written.
"""

import re
from collections import Counter
from collections.abc import Callable
from functools import partial

import pyarrow as pa
import pyarrow.compute as pc

from scorecard.data.tables.context import FileContext
from scorecard.data.values.dates import day_order, parse_date
from scorecard.data.values.inputs import header_key
from scorecard.data.values.numerals import decimal_marks, parse_number, respell
from scorecard.errors import InputError

_HEAD_ROWS = 2000
_SAMPLE_VALUES = 100
_MARKED = r"^[^0-9]{0,8}([0-9][0-9' \x{a0}\x{202f}’]*)?[.,][0-9][^A-Za-z]*[^0-9]{0,8}$"
_EITHER_MARK = r"^[^0-9]*[1-9][0-9]{0,2}[.,][0-9]{3}[^0-9]*$"
_COMMA_NUMBER = r"^-?([0-9]+|[1-9][0-9]{0,2}(\.[0-9]{3})+)(,[0-9]+)?$"
_EITHER_ORDER = r"^\s*[0-9]{1,2}[-/][0-9]{1,2}[-/][0-9]{2}"


def settle_decimal(name: str, texts: pa.Array, table: pa.Table, file: FileContext) -> str:
    """A column's decimal mark: as set, else as its values show, else as other columns show."""
    key = header_key(name)
    if key in file.decimals:
        return file.decimals[key]
    mark = file.options.decimal or _shown(texts[:_HEAD_ROWS]) or _shown(texts)
    if not mark:
        unclear = _matching(texts, _EITHER_MARK)[:_SAMPLE_VALUES].to_pylist()
        unclear = [text for text in unclear if decimal_marks(text.strip()) == ".,"]
        if not unclear or not _mostly_numbers(texts):
            return "."
        mark = _shown_by_table(table) or _hinted(unclear, file) or _by_default(name, unclear, file)
        if mark == "." and _like_thousands(unclear):
            file.notes.append(
                f"read the point in {name!r} as a decimal mark. If it marks thousands, as three "
                "digits that end in 00 suggest, export that column without it"
            )
    file.decimals[key] = mark
    return mark


def plain_decimals(texts: pa.Array) -> pa.Array:
    """Ordinary numbers with a decimal comma, respelt in Arrow; `respell_values` does the rest."""
    plain = pc.replace_substring(pc.replace_substring(texts, ".", ""), ",", ".")
    return pc.if_else(pc.match_substring_regex(texts, _COMMA_NUMBER), guard_decimals(plain), texts)


def guard_decimals(texts: pa.Array) -> pa.Array:
    """Write 1.250 as 1.2500, which nobody can take for thousands."""
    return pc.replace_substring_regex(texts, r"^(-?[1-9][0-9]{0,2}\.[0-9]{3})$", r"\10")


def respell_values(name: str, values: pa.Array, decimal: str | None, file: FileContext) -> pa.Array:
    """The values, with numbers and dates spelt so that they can be read only one way."""
    if decimal:
        pattern = _EITHER_MARK if decimal == "." else _MARKED
        values = _rewrite(values, pattern, partial(respell, decimal=decimal))
    key = header_key(name)
    if key in file.reading.inputs and file.reading.inputs[key].date_format:
        return values
    dates = pc.unique(_matching(values, _EITHER_ORDER)).to_pylist()
    order = file.day_first.get(key, file.options.day_first)
    order = day_order(map(str.strip, dates)) if order is None else order
    order = file.hints.day_first if order is None else order
    if not dates or order is None:
        return values
    file.day_first[key] = order
    return _rewrite(
        values, _EITHER_ORDER, lambda text: str(parse_date(text.strip(), order) or text)
    )


def _matching(texts: pa.Array, pattern: str) -> pa.Array:
    return texts.filter(pc.match_substring_regex(texts, pattern))


def _rewrite(texts: pa.Array, pattern: str, change: Callable[[str], str]) -> pa.Array:
    chosen = pc.match_substring_regex(texts, pattern).fill_null(False)
    if not chosen.true_count:
        return texts
    changed = pa.array([change(text) for text in texts.filter(chosen).to_pylist()], texts.type)
    return pc.replace_with_mask(texts, chosen, changed)


def _shown(texts: pa.Array) -> str | None:
    """The decimal mark that the values prove, or None. One 1,5 among many 12,000 is no proof."""
    marked = _matching(texts, _MARKED)
    clear = marked.filter(pc.invert(pc.match_substring_regex(marked, _EITHER_MARK)))
    if len(clear) * 10 < len(marked):
        return None
    return _majority(
        Counter(decimal_marks(text.strip()) for text in clear[:_SAMPLE_VALUES].to_pylist())
    )


def _shown_by_table(table: pa.Table) -> str | None:
    heads = [
        each[:_HEAD_ROWS].combine_chunks() for each in table.columns if each.type == pa.string()
    ]
    return _majority(Counter(_shown(each) for each in heads if _mostly_numbers(each)))


def _majority(votes: Counter) -> str | None:
    return "." if votes["."] > 2 * votes[","] else "," if votes[","] > 2 * votes["."] else None


def _mostly_numbers(texts: pa.Array) -> bool:
    sample = _matching(texts, "[0-9]")[:_SAMPLE_VALUES].to_pylist()
    return sum(bool(parse_number(text.strip(), ",")) for text in sample) * 2 > len(sample)


def _like_thousands(unclear: list[str]) -> bool:
    return sum(bool(re.search(r"\.[0-9]00(?![0-9])", text)) for text in unclear) > 0.8 * len(
        unclear
    )


def _hinted(unclear: list[str], file: FileContext) -> str | None:
    """The training file's mark, unless that is a comma and this file has commas between cells."""
    dotted = file.delimiter == "," and not any("," in text for text in unclear)
    return None if dotted and file.hints.decimal == "," else file.hints.decimal


def _by_default(name: str, unclear: list[str], file: FileContext) -> str:
    declared = file.reading.inputs.get(header_key(name))
    # Where the comma is a decimal mark, cells are separated by something else, mostly semicolons.
    commas = any("," in text for text in unclear)
    dotted = file.delimiter == "," or not (commas or file.delimiter == ";")
    if declared and declared.decimal == "," and (commas or not dotted):
        return ","
    if dotted and not (declared and declared.decimal == ","):
        return "."
    example = repr(unclear[0].strip())
    raise InputError(
        f"Column {name!r} of {file.where} has numbers such as {example}, and nothing "
        'shows whether the mark is for decimals or thousands. Set data.read.decimal to "." or ",".',
        values=[example],
    )
