"""The card as a PMML 4.4 Scorecard."""

import json
import re
from collections.abc import Callable
from functools import partial, reduce
from importlib.metadata import version
from itertools import count, product
from xml.etree.ElementTree import Element, SubElement, indent, tostring
from xml.sax.saxutils import unescape

import numpy as np

from scorecard.card.axis import exact
from scorecard.card.card import Card, scorer
from scorecard.card.characteristic import Characteristic
from scorecard.card.reasons import COLUMNS, LEAST_GAIN, gains, shortfalls
from scorecard.card.scale import DECIMALS
from scorecard.errors import InputError
from scorecard.exchange.export.program import Compiled, describe
from scorecard.exchange.export.terms import Op, Raw, Term, Variable, any_of, case, op

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_CONSTANT = re.compile(r'(<Constant dataType="\w+">)([^<]*)')
_NUDGE = 2.0**-24  # far below the grain of a shortfall
_NUMERIC = {"optype": "continuous", "dataType": "double"}
_NOTES = (
    "Each input is declared as a string, and takes a number or its text. Text such as NA is "
    "missing, and other text with no digit is unreadable, as in the library. A row with any other "
    "form of number or date, or one that the card refuses, has no score."
)
_TO_NUMBER = "to_number"
"""The function that the document defines to cast text to a double, since PMML has no cast."""
_BLANK = r"[\s\u00a0\u2009\u202f\u3000]+"
_FUNCTIONS = {
    "<": "lessThan",
    "<=": "lessOrEqual",
    "lower": "lowercase",
    "match": "matches",
    "number": _TO_NUMBER,
}


def to_pmml(card: Card, name: str = "scorecard") -> bytes:
    """A PMML document that outputs `score`, `pd`, `grade`, and codes `reason_1` to `reason_4`."""
    compiled = Compiled(card)
    cells = {each.name: _cell(compiled, each) for each in card.characteristics}
    doubts = [doubt for doubt, _ in compiled.program.doubts.values()]
    unscored = any_of([*doubts, *(op("in", each, 0.0) for each in cells.values())])

    root = Element("PMML", xmlns="http://www.dmg.org/PMML-4_4", version="4.4")
    header = SubElement(root, "Header", description=_NOTES, modelVersion=card.version or "")
    SubElement(header, "Extension", extender="scorecard", name="card", value=_without_counts(card))
    SubElement(header, "Application", name="scorecard", version=version("scorecard"))
    dictionary = SubElement(root, "DataDictionary", numberOfFields=str(len(compiled.inputs)))
    for each in compiled.inputs:
        SubElement(header, "Annotation").text = f"{each.name}: {describe(each)}"
        SubElement(dictionary, "DataField", name=each.name, optype="categorical", dataType="string")
    for column in card.columns:
        reason = f"Reason {_code(card, column)} = {card.reasons.label(column)}"
        SubElement(header, "Annotation").text = reason
    functions = SubElement(root, "TransformationDictionary")
    cast = SubElement(functions, "DefineFunction", _NUMERIC, name=_TO_NUMBER)
    SubElement(cast, "ParameterField", _NUMERIC, name="sc_digits")
    SubElement(cast, "FieldRef", field="sc_digits")
    model = SubElement(
        root,
        "Scorecard",
        modelName=name,
        functionName="regression",
        initialScore=exact(card.scale.shown(card.base_points)),
        useReasonCodes="true",
        reasonCodeAlgorithm="pointsAbove" if card.scale.is_reversed else "pointsBelow",
        baselineMethod="other" if card.reasons.method == "cutoff" else "mean",
    )
    schema = SubElement(model, "MiningSchema")
    for each in compiled.inputs:
        SubElement(schema, "MiningField", name=each.name, invalidValueTreatment="asIs")
    _output(SubElement(model, "Output"), compiled, unscored, cells)
    derived = SubElement(model, "LocalTransformations")
    for variable in compiled.program.variables:
        _field(derived, "DerivedField", variable)
    _characteristics(SubElement(model, "Characteristics"), card, cells)
    _require_xml(root)
    indent(root, " ")
    # pypmml keeps only the last piece of a text that its parser delivers in several, as it does
    # at an entity or the end of a buffer. CDATA arrives whole, and means the same to any reader.
    text = _CONSTANT.sub(lambda m: f"{m[1]}<![CDATA[{unescape(m[2])}]]>", tostring(root, "unicode"))
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{text}\n'.encode()


def _without_counts(card: Card) -> str:
    """The card's JSON, for `scorecard import`. It has no loan counts, as PMML gets shared."""
    content = card.model_dump(mode="json")
    content["reference_scores"] = [0] * len(card.reference_scores)
    for each in content["characteristics"]:
        each["reference"] = [0] * len(each["reference"])
        for row in each["bins"]:
            row |= {"goods": 0, "bads": 0}
    return json.dumps(content, separators=(",", ":"))


def _cell(compiled: Compiled, characteristic: Characteristic) -> Variable:
    """The row's cell, counting from 1; 0 where the card refuses it."""
    bins = enumerate(characteristic.bin_of_cell, 1)
    cell = compiled.by_cell(characteristic.axes, [0.0 if b is None else float(n) for n, b in bins])
    return compiled.program.let(f"cell {characteristic.name}", "number", cell)


def _characteristics(parent: Element, card: Card, cells: dict[str, Variable]) -> None:
    """Write the <Characteristic>s. PMML ranks a reason by baseline less points, so a cross takes
    three: its shortfall in each column, and the rest of its points, which is never a reason."""
    blocks = {each.name: each for each in card.characteristics}
    rest = {name: np.nan_to_num(each.grid).ravel() for name, each in blocks.items()}
    codes: list[str] = []

    def shown(steps: float) -> str:
        return repr(float(card.scale.shown(steps)))

    def write(name: str, title: str, code: str, base: float, points: np.ndarray) -> None:
        each = blocks[name]
        element = SubElement(
            parent, "Characteristic", name=title, reasonCode=code, baselineScore=shown(base)
        )
        labels = map(" & ".join, product(*(axis.labels() for axis in each.axes)))
        rows = zip(count(1), labels, points, each.cell_points)
        scored = [row[:3] for row in rows if row[3] is not None]
        for number, label, score in scored + [(0, "refused", 0)] * (None in each.cell_points):
            attribute = SubElement(element, "Attribute", partialScore=shown(score))
            SubElement(attribute, "Extension", name="bin", value=label)
            test = {"field": cells[name].name, "operator": "equal", "value": str(number)}
            SubElement(attribute, "SimplePredicate", test)

    for column in card.columns:
        code = _code(card, column)
        for name, shortfall in shortfalls(card, column).items():
            # Engines differ on ties, and on whether a shortfall of 0 is a reason.
            nudge = 0 if code in codes else (len(codes) + 1) * _NUDGE
            codes += [code] * (code not in codes)
            if len(blocks[name].axes) == 1:
                scored = [points is not None for points in blocks[name].cell_points].index(True)
                write(name, name, code, (shortfall + rest[name])[scored] - nudge, rest[name])
            else:
                write(name, f"{name} ({column})", code, -nudge, -shortfall)
                rest[name] = rest[name] + shortfall
    for name in (name for name, each in blocks.items() if len(each.axes) == 2):
        write(name, name, "no reason", min(rest[name].min(), 0) - 1, rest[name])


def _most_to_gain(compiled: Compiled, cells: dict[str, Variable]) -> Variable:
    """The code of the column whose best value would add most, if any would add something."""

    def look_up(name: str, table: np.ndarray) -> Term:
        numbers = np.arange(1.0, len(table) + 1)
        branches = [
            (op("in", cells[name], *numbers[table == value].tolist()), value)
            for value in sorted(set(table.tolist()) - {0})
        ]
        return case(*branches, otherwise=0.0)

    card, let, most = compiled.card, compiled.program.let, {}
    for column in card.columns:
        tables = gains(card, column)
        if len(tables) == 1:
            tables = {name: each.max(0, keepdims=True, initial=0) for name, each in tables.items()}
        answers = [
            reduce(partial(op, "+"), map(look_up, tables, rows))
            for rows in zip(*tables.values(), strict=True)
        ]
        most[column] = let(f"gain {column}", "number", op("max", 0.0, 0.0, *answers))
    top = let("most gain", "number", op("max", LEAST_GAIN, *most.values()))
    named = [(op("<=", top, gain), _code(card, column)) for column, gain in most.items()]
    return let("reason to gain", "text", case(*named))


def _output(
    parent: Element, compiled: Compiled, unscored: Term, cells: dict[str, Variable]
) -> None:
    card, scale = compiled.card, compiled.card.scale
    taken = {each.name for each in compiled.inputs}

    def free(name: str) -> str:
        """An output's name that no input has. An input may be called `grade`."""
        return free(f"card_{name}") if name in taken else name

    total = Variable(free("total_points"), "number", None, 0)
    SubElement(parent, "OutputField", _NUMERIC, name=total.name, feature="predictedValue")
    low, high = map(float, scale.ends)
    clamped = op("min", op("max", total, low), high)
    score = Variable(free("score"), "number", case((unscored, None), otherwise=clamped), 0)
    odds = op("exp", op("/", op("-", score, scale.shown(scale.offset)), scale.shown(scale.factor)))

    def reaches(steps: int) -> Term:
        """The condition that the score, rounded as in the library, is at least this safe."""
        edge = float(scale.shown(steps - (0 if scorer(card).whole else 0.5 * 10**-DECIMALS)))
        return op("<=", score, edge) if scale.is_reversed else op("<=", edge, score)

    grades = [(reaches(grade.from_score), grade.name) for grade in card.grades]
    for variable in (
        score,
        Variable(free("pd"), "number", op("/", 1.0, op("+", 1.0, odds)), 0),
        Variable(free("grade"), "text", case((op("null", score), None), *grades), 0),
    ):
        _field(parent, "OutputField", variable).set("feature", "transformedValue")
    names = COLUMNS if card.cutoff is None else ("largest_shortfall", *COLUMNS[1:])
    for rank, name in enumerate(names, 1):
        text = {"optype": "categorical", "dataType": "string", "feature": "reasonCode"}
        SubElement(parent, "OutputField", text, name=free(name), rank=str(rank))
    if card.cutoff is not None:
        ranked = Variable(free(names[0]), "text", None, 0)
        first = case(
            (op("not", op("null", ranked)), ranked),
            (op("null", score), None),
            (op("not", reaches(card.cutoff)), _most_to_gain(compiled, cells)),
        )
        reason = Variable(free(COLUMNS[0]), "text", first, 0)
        _field(parent, "OutputField", reason).set("feature", "transformedValue")


def _field(parent: Element, tag: str, variable: Variable) -> Element:
    number = variable.kind == "number"
    optype, type = ("continuous", "double") if number else ("categorical", "string")
    element = SubElement(parent, tag, name=variable.name, optype=optype, dataType=type)
    element.append(_definition(variable.term))
    return element


def _code(card: Card, column: str) -> str:
    reason = card.reasons.texts.get(column)
    return (reason and reason.code) or card.reasons.label(column)


def _require_xml(root: Element) -> None:
    for element in root.iter():
        for text in (element.text or "", *element.attrib.values()):
            if _NOT_XML.search(text) or (element.tag == "Constant" and re.search("\r|]]>", text)):
                raise InputError(
                    f"PMML cannot express a character in {text!r}. Export json instead."
                )


def _keeping(text: Term, pattern: str) -> Term:
    """`text`, with each match of `pattern` cut down to its first group."""
    return op("replace", text, pattern, "$1")


def _is_null(value: Term) -> Term:
    """The test for missing. Empty text counts, as some evaluators turn missing text into that."""
    if isinstance(value, Variable) and value.kind == "text":
        return op("or_else", op("isMissing", value), op("match", value, "^$"))
    return op("isMissing", value)


def _is_in(value: Term, *listed: Term) -> Term:
    """The test for membership. Adding zero turns -0.0, which Java tells from 0.0, into 0.0."""
    return op("isIn", op("+", value, 0.0) if 0.0 in listed else value, *listed)


_SPELT_OUT: dict[str, Callable[..., Term]] = {
    "text": lambda raw: _keeping(raw, f"^(){_BLANK}|{_BLANK}$"),
    "null": _is_null,
    "in": _is_in,
    "part": lambda text, start, length: _keeping(text, f"^.{{{start - 1}}}(.{{{length}}}).*$"),
    "or_else": lambda first, second: op("if", first, True, second),
    "swap": lambda text, old, new: op("replace", text, re.escape(old), new),
    "without_commas": lambda text: _keeping(text, "(),"),
    "without_time": lambda text: _keeping(text, r"^(.{4}-..-..)[ t]..:..:..[0-9:.+ z-]*$"),
    "core": lambda text: _keeping(text, "^[^-.0-9]*(.*[0-9])[^0-9]*$"),
    "frame": lambda text: op("replace", text, "[-.0-9](.*[0-9])?", "#"),
    "numeral": lambda text: _keeping(
        _keeping(_keeping(text, "([.][0-9]*[1-9])0+$|[.]0+$"), "^(-?)0+(?=[0-9])"), "^-(0)$"
    ),
    "shaped": lambda text, pattern: op("match", text, f"^{pattern}$"),
    "divides": lambda divisor, number: op("in", op("modulo", number, divisor), 0.0),
    "double": lambda number: number,
    "parse": lambda text, raw: op("number", text),
    "is_text": lambda raw: op("not", op("null", raw)),
    # A number arrives as its text, so with a decimal comma 1.500 could be 1.5 or 1500.
    "could_be_either": lambda raw: op("match", raw, "^-?[1-9][0-9]{0,2}[.][0-9]{3}$"),
    "is_flag": lambda raw, flag: op("in", op("lower", raw), flag),
}


def _definition(term: Term) -> Element:
    """A field's expression. JPMML throws when a function is given a missing argument, so one that
    does not start by testing its fields is missing when any of them is."""
    if isinstance(term, Op) and term.name != "case":
        absent = [(op("isMissing", each), None) for each in dict.fromkeys(_fields(term))]
        term = case(*absent, otherwise=term)
    return _expression(term)


def _fields(term: Term) -> list[Raw | Variable]:
    if isinstance(term, Op):
        return [field for each in term.args for field in _fields(each)]
    return [term] if isinstance(term, Raw | Variable) else []


def _expression(term: Term) -> Element:
    if isinstance(term, Raw | Variable):
        return Element("FieldRef", field=term.name)
    if isinstance(term, Op):
        return _apply(term.name, term.args)
    if term is None:
        return Element("Constant", missing="true")
    kind = {bool: "boolean", str: "string", int: "integer", float: "double"}[type(term)]
    constant = Element("Constant", dataType=kind)
    constant.text = term if isinstance(term, str) else str(term).lower()
    return constant


def _apply(name: str, args: tuple[Term, ...]) -> Element:
    if name in _SPELT_OUT:
        return _expression(_SPELT_OUT[name](*args))
    if name == "case":
        rest = op("case", *args[2:]) if len(args) > 3 else args[2]
        return _apply("if", (*args[:2], rest))
    element = Element("Apply", function=_FUNCTIONS.get(name, name))
    element.extend(map(_expression, args))
    return element
