"""The card as one SELECT. Users' text enters only as literals and quoted names, via sqlglot."""

import json
import re
import textwrap
from functools import cache
from itertools import groupby

import sqlglot
from sqlglot import exp
from sqlglot.errors import ErrorLevel, SqlglotError

from scorecard.card.card import Card, scorer
from scorecard.card.scale import DECIMALS
from scorecard.errors import InputError
from scorecard.exchange.export.dialects import (
    CAN_EXCLUDE,
    COMMON,
    EXECUTED,
    NOT_EXECUTED,
    OWN,
    REFUSED,
    TYPED,
    UPPER_CASE,
)
from scorecard.exchange.export.program import Compiled, describe
from scorecard.exchange.export.terms import Op, Raw, Term, Variable, case, op

_ALIASES = {"postgresql": "postgres", "mssql": "tsql", "sqlserver": "tsql"}
_GRAMMARS = {"mariadb": "mysql"}
_FENCES = {
    "postgres": "OFFSET 0",
    "sqlite": "LIMIT -1 OFFSET 0",
    **dict.fromkeys(("mariadb", "mysql"), f"LIMIT {2**63}"),
}
"""Clauses that stop an engine from copying each expression into every place that reads it."""
_SETTINGS = {"clickhouse": "\nSETTINGS query_plan_merge_expressions = 0, precise_float_parsing = 1"}


def to_sql(card: Card, table: str = "applicants", dialect: str = "postgres") -> str:
    """A query that gives `score` and `pd`, then the columns of `table`, for each of its rows."""
    dialect = _ALIASES.get(dialect.lower(), dialect.lower())
    if dialect in REFUSED:
        raise InputError(
            f"The {dialect} dialect cannot give the library's score: {REFUSED[dialect]}."
        )
    if dialect not in EXECUTED + NOT_EXECUTED:
        known = ", ".join(EXECUTED + NOT_EXECUTED)
        raise InputError(f"There is no SQL dialect {dialect!r}. Choose from {known}.")
    compiled = Compiled(card, typed=dialect in TYPED)
    writer = _Writer(dialect)
    try:
        query = _query(compiled, _table(table, writer.grammar), writer)
    except SqlglotError as error:
        raise InputError(f"The {dialect} dialect cannot express this card: {error}.") from None
    return f"{_header(compiled, dialect)}\n{query}\n"


def _query(compiled: Compiled, table: str, writer: "_Writer") -> str:
    program, card, dialect = compiled.program, compiled.card, writer.dialect
    scale, (low, high) = card.scale, card.scale.ends
    points = []
    for each in card.characteristics:
        earned = compiled.by_cell(each.axes, [p and scale.shown(p) for p in each.cell_points])
        points.append(program.let(f"points {each.name}", "number", earned))
    base = [scale.shown(card.base_points)] if card.base_points else []
    added = op("sum", *base, *points)
    total = program.let(
        "total", "number", added if scorer(card).whole else op("rounded", added, DECIMALS)
    )
    failures = [
        (doubt, op("fail", op("join", f"scorecard cannot read {name}: ", text)))
        for name, (doubt, text) in program.doubts.items()
    ]
    held = [(op("<", total, low), low), (op("<", high, total), high)]
    score = program.let("score", "number", case(*failures, *held, otherwise=total))

    # Where it can, the query works on one row at a time, so that no working column shows.
    per_row, stages = dialect in ("postgres", "sqlite"), []
    ordered = sorted(program.variables, key=lambda each: each.stage)
    for stage, variables in groupby(ordered, key=lambda each: each.stage):
        columns = [f"{writer.write(each.term)} AS {each.name}" for each in variables]
        source = f"sc_stage{stage - 1}" if stage > 1 else table
        if not per_row:
            columns, source = ["t.*", *columns], f"\n  FROM {source} t"
        else:
            columns, source = (
                (["*", *columns], f"\n  FROM {source}") if stage > 1 else (columns, "")
            )
        body = ",\n    ".join(columns) + source
        body += f"\n  {_FENCES[dialect]}" if dialect in _FENCES else ""
        stages.append(f"sc_stage{stage} AS (\n  SELECT\n    {body}\n)")
    working, last = "WITH " + ",\n".join(stages), f"sc_stage{score.stage}"

    name = {"postgres": "s.score", "sqlite": "s.value"}.get(dialect, score.name)
    line = scale.shown(scale.offset), scale.shown(scale.factor)
    pd = writer.write(op("pd", Variable(name, "number", None, 0), *line))
    select = f"SELECT\n  {name} AS score,\n  {pd} AS pd,\n  "
    inner = f"\n{working}\nSELECT {score.name} AS score FROM {last}\n"
    if dialect == "postgres":
        return f"{select}t.*\nFROM {table} t\nCROSS JOIN LATERAL ({inner}) s"
    if dialect == "sqlite":  # a table-valued function is its only lateral join
        return f"{select}t.*\nFROM {table} t\nCROSS JOIN JSON_EACH(JSON_ARRAY(({inner}))) s"
    hidden = [exp.column(each.name) for each in program.variables]
    star = exp.Star(except_=hidden).sql(dialect) if dialect in CAN_EXCLUDE else "t.*"
    return f"{working}\n{select}{star}\nFROM {last} t{_SETTINGS.get(dialect, '')}"


def _table(name: str, dialect: str) -> str:
    try:
        table = sqlglot.parse_one(name, dialect, into=exp.Table)
    except SqlglotError:
        table = None
    if (
        not isinstance(table, exp.Table)
        or not all(isinstance(part, exp.Identifier) for part in [*table.walk()][1:])
        or ";" in name.replace(table.name, "")
    ):
        raise InputError(
            f"{name!r} is not a table's name. Write it as in a query: loans, risk.loans or "
            '"Loans 2024".'
        )
    return table.sql(dialect, comments=False)


def _header(compiled: Compiled, dialect: str) -> str:
    typed, card = dialect in TYPED, compiled.card
    doubt = "has a null score" if OWN.get(dialect, {}).get("fail") == "NULL" else "stops the query"
    notes = "Null is missing. A row that the card refuses has a null score. " + (
        "Numbers and dates must be typed columns, not text."
        if typed
        else "As in the library, text such as NA is missing, and a number or date with no digit "
        f"is unreadable (fault 1 below). Any other form (fault 2) {doubt}."
    )
    if dialect not in EXECUTED:
        notes += " NOT EXECUTED: this dialect was written from its manual, and no test runs it."
    lines = [
        f"Scorecard {json.dumps(card.version)} for {dialect}: score and pd for each row.",
        "The table needs these columns:",
        *(
            f"  {json.dumps(_stored(each.name, dialect))}: {describe(each, typed)}"
            for each in compiled.inputs
        ),
        *textwrap.wrap(notes, 96),
    ]
    return "\n".join(f"-- {line}" for line in lines)


class _Writer:
    def __init__(self, dialect: str) -> None:
        self.dialect, self.grammar = dialect, _GRAMMARS.get(dialect, dialect)

    def write(self, term: Term) -> str:
        if isinstance(term, Op) and term.name == "case":  # a line a branch, to be read as a card
            *parts, last = map(self._sql, term.args)
            lines = [f"WHEN {a} THEN {b}" for a, b in zip(parts[::2], parts[1::2], strict=True)]
            return "\n      ".join(["CASE", *lines, f"ELSE {last}"]) + "\n    END"
        return self._sql(term)

    def _sql(self, term: Term) -> str:
        return self._tree(term).sql(self.grammar, unsupported_level=ErrorLevel.RAISE)

    def _tree(self, term: Term) -> exp.Expr:
        if isinstance(term, Variable):
            return exp.to_column(term.name)
        if isinstance(term, Raw):  # qualified, or SQLite would take an absent column for a text
            name = _stored(_printable(term.name), self.dialect)
            return exp.column(exp.to_identifier(name, quoted=True), "t")
        if isinstance(term, str) and self.dialect in ("tsql", "oracle"):
            return exp.National(this=_printable(term))
        if isinstance(term, str):
            return exp.Literal.string(_printable(term))
        if isinstance(term, Op):
            return self._operation(term.name, term.args)
        return exp.null() if term is None else self._number(term)

    def _operation(self, name: str, terms: tuple[Term, ...]) -> exp.Expr:
        own = OWN.get(self.dialect, {})
        key = str(terms[1]) if name == "match" and terms[1] in own else name
        if key in own:
            written = dict(zip("abc", map(self._sql, terms), strict=False))
            return exp.Var(this=re.sub(r":([abc])\b", lambda found: written[found[1]], own[key]))
        args = [self._tree(each) for each in terms]
        if name == "case":
            pairs = zip(args[:-1:2], args[1::2], strict=True)
            return exp.Case(ifs=[exp.If(this=a, true=b) for a, b in pairs], default=args[-1])
        if name == "in":
            return args[0].isin(*args[1:]) if len(args) > 2 else args[0].eq(args[1])
        if name in ("and", "or"):
            return exp.paren((exp.and_ if name == "and" else exp.or_)(*args))
        if name in ("sum", "join"):
            for each in args[1:]:
                args[0] = (exp.Add if name == "sum" else exp.DPipe)(this=args[0], expression=each)
            return args[0]
        named = dict(zip("abc", args, strict=False))
        return _parse(COMMON[name], "duckdb").transform(
            lambda node: named[node.name].copy() if isinstance(node, exp.Placeholder) else node
        )

    def _number(self, number: float) -> exp.Expr:
        """A literal that the engine reads as this very double."""
        text = repr(number).removesuffix(".0")
        if self.dialect == "oracle":
            return exp.Var(this=f"{text}d")
        if abs(number) < 1e11 and round(number, 4) == number:
            return exp.Literal.number(text)
        if self.dialect != "sqlite" or abs(number) > 1e308:
            return exp.Literal.number(text if "e" in text else f"{text}e0")
        # SQLite can misread a long literal in the last place, but it scales by two exactly.
        whole, power = float(number).as_integer_ratio()
        sign, shift = "/", power.bit_length() - 1
        if abs(whole) >= 2**53:
            sign, shift = "*", whole.bit_length() - 53
            whole >>= shift
        scaling = "".join(f" {sign} {2 ** min(left, 52)}" for left in range(shift, 0, -52))
        return _parse(f"(CAST({whole} AS REAL){scaling} /* {text} */)", "sqlite").copy()


@cache
def _parse(template: str, dialect: str) -> exp.Expr:
    return sqlglot.parse_one(template, dialect)


def _stored(name: str, dialect: str) -> str:
    """The name of a column that was created without quotes, where it can have been."""
    return (
        name.upper() if dialect in UPPER_CASE and re.fullmatch(r"[A-Za-z]\w*", name, re.A) else name
    )


def _printable(text: str) -> str:
    if "\0" in text:
        raise InputError(f"SQL cannot express the NUL character in {text!r}. Export json instead.")
    return text
