"""How each operation is written in SQL. `:a`, `:b` and `:c` stand for its arguments."""

from scorecard.export.reading import ANY_DIGIT, DIGIT, GROUPED, NUMERAL, PLAIN, WHOLE

EXECUTED = ("postgres", "duckdb", "sqlite")
NOT_EXECUTED = (
    *("athena", "bigquery", "clickhouse", "databricks", "hive", "mysql", "oracle", "presto"),
    *("redshift", "snowflake", "spark", "trino", "tsql"),
)
CAN_EXCLUDE = ("duckdb", "bigquery", "clickhouse", "databricks", "snowflake")
"""Dialects in which `*` can leave the working columns out."""

_BLANKS = " || ".join(f"CHR({code})" for code in (32, 9, 10, 11, 12, 13, 160, 8201, 8239, 12288))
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
    "months": "CAST(EXTRACT(YEAR FROM :a) * 12 + EXTRACT(MONTH FROM :a) AS DOUBLE)",
    "text": "NULLIF(TRIM(CAST(:a AS TEXT)), '')",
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
    "pd": "1 / (1 + EXP((CAST(:a AS DOUBLE) - :b) / :c))",
    "fail": "ERROR(:a)",
}

# Each in its own dialect.
OWN = {
    "duckdb": {
        "text": f"NULLIF(TRIM(CAST(:a AS TEXT), {_BLANKS}), '')",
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
