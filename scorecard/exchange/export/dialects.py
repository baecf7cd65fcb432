"""How each operation is written in SQL. `:a`, `:b` and `:c` stand for its arguments."""

from scorecard.exchange.export.program import ANY_DIGIT, DIGIT, GROUPED, NUMERAL, PLAIN, WHOLE

EXECUTED = ("postgres", "duckdb", "sqlite", "mariadb", "spark", "clickhouse")
TYPED = ("athena", "bigquery", "oracle", "presto", "redshift", "snowflake", "trino", "tsql")
"""Dialects that take numbers and dates as typed columns, and stop on text that they cannot cast."""
NOT_EXECUTED = ("mysql", "databricks", *TYPED)
REFUSED = {
    "hive": "it takes text that is not a number for a missing value. Read the table with spark",
}
CAN_EXCLUDE = ("duckdb", "bigquery", "clickhouse", "databricks", "snowflake")
"""Dialects in which `*` can leave the working columns out."""
UPPER_CASE = ("oracle", "snowflake")
"""Dialects that store an unquoted name in capitals."""

_BLANK_CODES = (32, 9, 10, 11, 12, 13, 160, 8201, 8239, 12288)
_BLANKS = " || ".join(f"CHR({code})" for code in _BLANK_CODES)
_BLANK = "[" + "".join(rf"\x{{{code:x}}}" for code in _BLANK_CODES) + "]+"
_SLASH = "\\"
_CORE = "RTRIM(LTRIM(:a, '<>$€£ '), 'abcdefghijklmnopqrstuvwxyz%+€ ')"
_DIGITS = (
    "LTRIM(REPLACE(CASE WHEN :a LIKE '%.%' THEN RTRIM(RTRIM(:a, '0'), '.') ELSE :a END, '-', ''), "
    "'0')"
)
_SQLITE_NUMBER = "CAST(:a AS REAL) = :a AND :a GLOB '*[0-9]'"
_SQLITE_GROUPS = "PRINTF('%,d', CAST(REPLACE(:a, ',', '') AS INTEGER))"

# In DuckDB's dialect, from which sqlglot translates.
COMMON = {
    "null": ":a IS NULL",
    "not": "NOT (:a)",
    "or_else": "(:a OR :b)",
    "<": ":a < :b",
    "<=": ":a <= :b",
    "+": "(:a + :b)",
    "-": "(:a - :b)",
    "*": "(:a * :b)",
    "/": "(:a / :b)",
    "abs": "ABS(:a)",
    "divides": "CAST(:b AS INT) % CAST(:a AS INT) = 0",
    "double": "CAST(:a AS DOUBLE)",
    "number": "CAST(:a AS DOUBLE)",
    "parse": "CAST(:a AS DOUBLE)",
    "is_nan": "CAST(:a AS DOUBLE) = CAST('NaN' AS DOUBLE)",
    "months": "CAST(EXTRACT(YEAR FROM :a) * 12 + EXTRACT(MONTH FROM :a) AS DOUBLE)",
    "text": f"NULLIF(TRIM(CAST(:a AS TEXT), {_BLANKS}), '')",
    "lower": "LOWER(:a)",
    "swap": "REPLACE(:a, :b, :c)",
    "part": "SUBSTRING(:a, :b, :c)",
    "without_commas": "REPLACE(:a, ',', '')",
    "without_time": (
        "CASE WHEN :a LIKE '____-__-__ __:__:__%' OR :a LIKE '____-__-__t__:__:__%' "
        "THEN SUBSTRING(:a, 1, 10) || RTRIM(SUBSTRING(:a, 11), '0123456789:.+- tz') ELSE :a END"
    ),
    "core": _CORE,
    "frame": f"REPLACE(:a, {_CORE}, '#')",
    "match": "REGEXP_MATCHES(:a, :b)",
    "shaped": "REGEXP_MATCHES(:a, ('^' || :b || '$'))",
    "numeral": (
        f"CASE WHEN {_DIGITS} = '' THEN '0' ELSE CASE WHEN :a LIKE '-%' THEN '-' ELSE '' END "
        f"|| CASE WHEN {_DIGITS} LIKE '.%' THEN '0' ELSE '' END || {_DIGITS} END"
    ),
    "is_flag": "LOWER(CAST(:a AS TEXT)) = :b",
    "could_be_either": "FALSE",
    "rounded": "ROUND(:a, :b)",
    "pd": "1 / (1 + EXP((CAST(:a AS DOUBLE) - :b) / :c))",
    "fail": "ERROR(:a)",
}


def _by_pattern(replace: str, text: str, group: str) -> dict[str, str]:
    """Text operations as regexes, where TRIM takes no character set and literals escape by \\."""

    def without(pattern: str, source: str = ":a", keep: str = "") -> str:
        return f"{replace}({source}, '{pattern}', '{keep}')"

    core = without("^[<>$€£ ]+|[a-z%+€ ]+$")
    fraction = without("([.][0-9]*[1-9])0+$|[.]0+$", keep=group)
    numeral = without("^(-?)0+([0-9])", fraction, group + group.replace("1", "2"))
    return {
        "text": f"NULLIF({without(f'^{_BLANK}|{_BLANK}$'.replace(_SLASH, _SLASH * 2), text)}, '')",
        "without_time": without("^(.{4}-..-..)[ t]..:..:..[0-9:.+ tz-]*$", keep=group),
        "core": core,
        "frame": f"REPLACE(:a, {core}, '#')",
        "numeral": f"CASE WHEN {numeral} = '-0' THEN '0' ELSE {numeral} END",
    }


def _mysql(group: str) -> dict[str, str]:
    return {
        # The usual collations would take möss for moss.
        **_by_pattern("REGEXP_REPLACE", "CONVERT(:a USING utf8mb4) COLLATE utf8mb4_bin", group),
        "match": ":a REGEXP :b",
        "shaped": ":a REGEXP CONCAT('^', :b, '$')",
        "is_text": "CHARSET(:a) <> 'binary'",
        "is_flag": "CHARSET(:a) = 'binary' AND CAST(:a AS CHAR) = IF(:b = 'true', '1', '0')",
        "fail": "NULL",  # a query cannot raise an error
    }


def _tsql_numeral() -> str:
    """The `numeral` operation by swaps: before SQL Server 2022, LTRIM removes only spaces."""

    def trimmed(side: str, text: str, letter: str) -> str:
        return f"REPLACE({side}(REPLACE({text}, '{letter}', ' ')), ' ', '{letter}')"

    short = trimmed("RTRIM", trimmed("RTRIM", ":a", "0"), ".")
    digits = trimmed("LTRIM", f"REPLACE(IIF(:a LIKE '%.%', {short}, :a), '-', '')", "0")
    sign, zero = "IIF(:a LIKE '-%', '-', '')", f"IIF({digits} LIKE '.%', '0', '')"
    return f"IIF({digits} = '', '0', {sign} + {zero} + {digits})"


_TRINO = {
    "text": f"NULLIF(REGEXP_REPLACE(CAST(:a AS VARCHAR), '^{_BLANK}|{_BLANK}$', ''), '')",
    "is_nan": "IS_NAN(CAST(:a AS DOUBLE))",
}
_ORACLE_BLANKS = "UNISTR('" + "".join(rf"\{code:04x}" for code in _BLANK_CODES) + "')"
_ORACLE_TEXT = (  # it prints the number 0.5 as .5
    r"CASE WHEN DUMP(:a) LIKE 'Typ=2 %' THEN REGEXP_REPLACE(TO_NCHAR(:a), '^(-?)[.]', '\10.') "
    "ELSE TO_NCHAR(:a) END"
)

# Each in its own dialect, and used as it stands.
OWN = {
    "mariadb": _mysql(r"\\1"),
    "mysql": _mysql("$1"),
    "spark": {
        **_by_pattern("REGEXP_REPLACE", "CAST(:a AS STRING)", "$1"),
        # It may work out a repeated expression ahead of the test that guards it.
        "number": "TRY_CAST(:a AS DOUBLE)",
        "parse": "TRY_CAST(:a AS DOUBLE)",
        "/": "TRY_DIVIDE(:a, :b)",
        "is_text": "TYPEOF(:a) RLIKE 'string|char'",
        "is_flag": "TYPEOF(:a) = 'boolean' AND CAST(:a AS STRING) = :b",
        "fail": "RAISE_ERROR(:a)",
    },
    "clickhouse": {
        **_by_pattern("replaceRegexpAll", "toString(:a)", r"\\1"),
        "number": "toFloat64OrNull(:a)",
        "parse": "toFloat64OrNull(:a)",
        "is_text": "match(toTypeName(:a), 'String|Enum')",
        "is_flag": "match(toTypeName(:a), 'Bool') AND toString(:a) = :b",
        "fail": "NULL",  # it may work out a branch for rows that do not take it
    },
    "athena": _TRINO,
    "presto": _TRINO,
    "trino": _TRINO,
    "bigquery": {"is_nan": "IS_NAN(CAST(:a AS FLOAT64))"},
    "redshift": {"text": f"NULLIF(BTRIM(CAST(:a AS VARCHAR(MAX)), {_BLANKS}), '')"},
    "oracle": {  # empty text is null, and DOUBLE PRECISION is decimal
        "text": f"LTRIM(RTRIM({_ORACLE_TEXT}, {_ORACLE_BLANKS}), {_ORACLE_BLANKS})",
        "double": "TO_BINARY_DOUBLE(:a)",
        "number": "TO_BINARY_DOUBLE(:a)",
        "is_nan": "TO_BINARY_DOUBLE(:a) = BINARY_DOUBLE_NAN",
        "is_flag": "LOWER(TO_NCHAR(:a)) = :b",
        "numeral": (
            r"REGEXP_REPLACE(REGEXP_REPLACE(REGEXP_REPLACE(:a, '([.][0-9]*[1-9])0+$|[.]0+$', "
            r"'\1'), '^(-?)0+([0-9])', '\1\2'), '^-0$', '0')"
        ),
    },
    "tsql": {
        "text": (
            f"NULLIF(TRIM({_BLANKS.replace('CHR', 'NCHAR').replace('||', '+')} FROM "
            "CAST(:a AS NVARCHAR(4000)) COLLATE Latin1_General_100_BIN2), N'')"
        ),
        "number": "CASE WHEN LEN(:a) > 0 THEN CAST(:a AS FLOAT) END",  # blank text would be 0
        "is_nan": "1 = 0",
        "is_flag": "LOWER(CAST(:a AS NVARCHAR(9))) = :b",
        "numeral": _tsql_numeral(),
        NUMERAL: (
            "(:a LIKE '[0-9]%' OR :a LIKE '-[0-9]%') AND :a LIKE '%[0-9]' "
            "AND NOT :a LIKE '_%[^.0-9]%' AND NOT :a LIKE '%.%.%'"
        ),
    },
    "duckdb": {
        "is_text": "TYPEOF(:a) = 'VARCHAR'",
        "is_flag": "TYPEOF(:a) = 'BOOLEAN' AND CAST(:a AS TEXT) = :b",
    },
    "postgres": {
        "text": f"NULLIF(BTRIM(CAST(:a AS TEXT), {_BLANKS}), '')",
        "is_text": "CAST(PG_TYPEOF(:a) AS TEXT) IN ('text', 'character varying', 'character')",
        "is_flag": "CAST(PG_TYPEOF(:a) AS TEXT) = 'boolean' AND CAST(:a AS TEXT) = :b",
        "fail": "CAST(:a AS INT)",
    },
    "sqlite": {
        "text": f"NULLIF(TRIM(CAST(:a AS TEXT), {_BLANKS.replace('CHR', 'CHAR')}), '')",
        "is_text": "TYPEOF(:a) = 'text'",
        "is_flag": "TYPEOF(:a) = 'integer' AND :a = (:b = 'true')",
        # SQLite prints 15 digits of a real, and can misread a long fraction in the last place.
        "parse": (
            "CASE WHEN TYPEOF(:b) = 'real' THEN :b "
            "WHEN :a GLOB '*.?????*' AND :a NOT LIKE '%e%' AND LENGTH(:a) < 17 "
            "THEN CAST(REPLACE(:a, '.', '') AS REAL) "
            "/ CAST('1e' || (LENGTH(:a) - INSTR(:a, '.')) AS REAL) ELSE CAST(:a AS REAL) END"
        ),
        "shaped": ":a GLOB :b",
        "fail": "JSON_TYPE('0', :a || '')",
        # It has no regular expressions, so each of ours is spelt out.
        DIGIT: ":a GLOB '*[0-9]*'",
        ANY_DIGIT: f":a GLOB '*{ANY_DIGIT}*'",
        WHOLE: "NOT :a GLOB '*[^0-9]*'",
        PLAIN: f"{_SQLITE_NUMBER} AND :a GLOB '[.0-9-]*' AND NOT :a GLOB '*.e*'",
        NUMERAL: f"{_SQLITE_NUMBER} AND LTRIM(:a, '-') GLOB '[0-9]*' AND NOT :a GLOB '*[^.0-9-]*'",
        GROUPED: (
            f"(:a = {_SQLITE_GROUPS} OR :a GLOB {_SQLITE_GROUPS} || '.[0-9]*' "
            "AND NOT :a GLOB '*.*[^0-9]*')"
        ),
    },
}
OWN["databricks"] = OWN["spark"]
