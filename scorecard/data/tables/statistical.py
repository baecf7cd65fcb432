"""The files of SAS, SPSS and Stata, with their dates, value labels and special missing values."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import count
from typing import Any

import numpy as np
import pyarrow as pa

from scorecard.data.sources.unpacking import damaged
from scorecard.data.tables.cells import column_of
from scorecard.data.tables.context import FileContext
from scorecard.data.tables.layout import name_columns
from scorecard.data.values.inputs import as_text, header_key
from scorecard.errors import InputError

_READERS = {
    "sas": "read_sas7bdat",
    "xport": "read_xport",
    "spss": "read_sav",
    "portable": "read_por",
    "stata": "read_dta",
}
# A format's name says what its numbers count: the start, the unit, and how many units each is.
_SAS_DATES = [
    (
        r"DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WKDATX|YEAR|YYQC)|[BE]8601(D[NTXZ]|LX)|IS8601D[NTZ]"
        r"|NLDATM[A-Z]*|[A-Z]{3}DFDT",
        ("1960-01-01", "s", 1),
    ),
    (
        r"DATE|DAY|DOWNAME|JULDAY|JULIAN|PDJUL[GI]|MONNAME|MONTH|MONYY|YYMON|QTRR?|YEAR|MINGUO|NENGO"
        r"|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|YYQZ|(WEEK|WORD)DAT[EX]|WEEKDAY"
        r"|(YY)?WEEK[UVW]|H(EB)?DATE|([BE]|IS)8601DA|NLDATE[A-Z]*|[A-Z]{3}DF(DD|DE|DN|DWN|MN|MY|WDX|WKX)",
        ("1960-01-01", "D", 1),
    ),
]
_SPSS_DATES = [(r"[AEJS]?DATE|DATETIME|YMDHMS|MOYR|QYR|WKYR", ("1582-10-14", "s", 1))]
_DATE_FORMATS = {
    "sas": _SAS_DATES,
    "xport": _SAS_DATES,
    "spss": _SPSS_DATES,
    "portable": _SPSS_DATES,
    "stata": [
        (r"%-?TC.*", ("1960-01-01", "ms", 1)),
        (r"%-?T?D.*", ("1960-01-01", "D", 1)),
        (r"%-?TW.*", ("1960", "W", 1)),
        (r"%-?TM.*", ("1960-01", "M", 1)),
        (r"%-?TQ.*", ("1960-01", "M", 3)),
        (r"%-?TH.*", ("1960-01", "M", 6)),
        (r"%-?TY.*", ("0000", "Y", 1)),
    ],
}


def read_statistical(kind: str, stream: Any, file: FileContext, rows: int) -> Iterator[pa.Table]:
    import pyreadstat

    # SPSS's own missing values are ordinary numbers, which would pass for quantities.
    special: dict[str, Any] = {"user_missing": True} if kind in ("sas", "stata") else {}
    if kind != "portable":  # which carries its own table of characters
        special["encoding"] = file.options.encoding
    for offset in count(0, rows):
        stream.seek(0)
        try:
            columns, about = getattr(pyreadstat, _READERS[kind])(
                stream,
                row_offset=offset,
                row_limit=rows,
                output_format="dict",
                disable_datetime_conversion=True,
                **special,
            )
        except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError) as error:
            if isinstance(error, UnicodeError) or re.search("encoding|character set", str(error)):
                raise InputError(
                    f"{file.where} does not declare the right text encoding ({error}). "
                    "Set data.read.encoding, perhaps to cp1252."
                ) from None
            raise damaged(file.where, error) from None
        names = name_columns(list(columns), file.where)
        arrays = [
            _column(kind, stored, header_key(name), list(values), about, file, first=not offset)
            for name, (stored, values) in zip(names, columns.items(), strict=True)
        ]
        yield (table := pa.table(arrays, names))
        if len(table) < rows:
            return


def _column(
    kind: str, name: str, key: str, values: list[Any], about: Any, file: FileContext, first: bool
) -> pa.Array:
    numeric = about.readstat_variable_types[name] != "string"
    values = [None if value != value else value for value in values]
    written = (about.original_variable_types.get(name) or "").upper().rstrip("0123456789.")
    for pattern, origin in _DATE_FORMATS[kind] if numeric else ():
        if re.fullmatch(pattern, written):
            return _dates([v if isinstance(v, int | float) else None for v in values], *origin)
    labels = _labels(about.variable_value_labels.get(name, {}))
    if (declared := file.reading.inputs.get(key)) and labels:
        file.nominal |= {key} if declared.type == "category" else set()
    elif first and labels and set(values) - {None} <= labels.keys():
        file.nominal.add(key)
    if key in file.nominal:
        values = [labels.get(value, value) for value in values]
    elif numeric and str in map(type, values):
        values = [f".{value.upper()}" if isinstance(value, str) else value for value in values]
    return column_of(values)


def _labels(labels: dict[Any, str]) -> dict[Any, str]:
    """The value labels, made unique. A flag labelled No and Yes gets none, and stays 0 and 1."""
    if {code: text.lower() for code, text in labels.items()} == {0: "no", 1: "yes"}:
        return {}
    uses = Counter(text.strip().lower() for text in labels.values())
    return {
        code: text if uses[text.strip().lower()] == 1 else f"{text} ({as_text(code)})"
        for code, text in labels.items()
    }


def _dates(values: list[float | None], start: str, unit: str, step: int) -> pa.Array:
    numbers = np.array(values, float)
    absent = np.isnan(numbers)
    steps = np.floor(np.where(absent, 0, numbers)).astype(np.int64) * step
    if unit == "W":  # Stata's year has 52 weeks, of which the last is longer
        days = np.datetime64(start) + (steps // 52).astype("m8[Y]")
        days = days.astype("M8[D]") + (steps % 52 * 7).astype("m8[D]")
    else:
        days = np.datetime64(start) + steps.astype(f"m8[{unit}]")
    return pa.array(days.astype("M8[s]"), mask=absent)
