"""Reading another tool's PMML Scorecard, by evaluating its predicates on every kind of value."""

import operator
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, product
from math import inf, isfinite, nan, nextafter, prod
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from scorecard.card.axis import Axis, above, range_label
from scorecard.data.values.inputs import category_key
from scorecard.errors import InputError
from scorecard.exchange.importing.blocks import closed_note
from scorecard.exchange.importing.columns import Columns, LoanColumn
from scorecard.exchange.importing.labels import Span, span
from scorecard.exchange.importing.lender_card import Block, LenderCard
from scorecard.exchange.importing.table import reason_of

Value = float | str | None
Test = Callable[[dict[str, Value]], bool | None]

_INVALID, _UNLISTED = "\0invalid", "\0unlisted"
_PREDICATES = ("SimplePredicate", "SimpleSetPredicate", "CompoundPredicate", "True", "False")
_ORDERS = {
    "lessThan": operator.lt,
    "greaterOrEqual": operator.ge,
    "lessOrEqual": operator.le,
    "greaterThan": operator.gt,
}
_NO_MODEL = {"Header", "MiningBuildTask", "DataDictionary", "TransformationDictionary", "Extension"}
_MOST_CELLS = 20_000
_NO_MATCH, _NO_SCORE = -1, -2


def parse_pmml(content: bytes, file: str) -> Element:
    """The document without its namespaces. It holds one model, which is a Scorecard."""
    try:
        root: Element = fromstring(content, forbid_dtd=True)
    except DefusedXmlException:
        raise InputError(
            f"{file} has a <!DOCTYPE>, which can declare entities and refer to other files. PMML "
            "needs none: remove it."
        ) from None
    except (ParseError, ValueError, LookupError) as error:
        raise InputError(f"{file} is not well-formed XML: {error}. Export it again.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    models = [each.tag for each in root if each.tag not in _NO_MODEL]
    if root.tag != "PMML" or models != ["Scorecard"]:
        found = ", ".join(f"<{tag}>" for tag in (models if root.tag == "PMML" else [root.tag])[:5])
        raise InputError(
            f"{file} holds {found or 'no model'}, and only PMML with one <Scorecard> can be "
            "imported. Export the card as that, or as a points table."
        )
    return root


def read_pmml_card(root: Element, file: str, columns: Columns) -> LenderCard:
    model, card = root.findall("Scorecard")[0], LenderCard("a PMML Scorecard")
    if model.get("isScorable") in ("false", "0"):
        raise InputError(f"{file}: <Scorecard> says that it is not for scoring (isScorable).")
    stretch, added = _rescaling(model, file)
    card.base_points = (
        stretch * number(model.get("initialScore", "0"), f"{file}: <Scorecard>") + added
    )
    codes: dict[str, set[str | None]] = {}
    for at, element in enumerate(model.iterfind("Characteristics/Characteristic"), 1):
        where = f"{file}, <Characteristic> {element.get('name') or at!r}"
        try:
            reader = _Characteristic(root, element, columns, card, where)
            axes, grid = reader.cells()
        except RecursionError:
            raise InputError(f"{file} nests <CompoundPredicate> too deeply. Flatten it.") from None
        points = [stretch * each for each in reader.points]
        if not axes:
            card.base_points += points[grid.item()]
            continue
        name = " × ".join(axis.column for axis in axes)
        name += f" ({at})" * any(each.name == name for each in card.blocks)
        rows = [None if row < 0 else row for row in grid.ravel().tolist()]
        card.blocks.append(Block(name, axes, points, rows))
        own = {each.get("reasonCode") or element.get("reasonCode") for each in reader.attributes}
        for axis in axes:
            codes.setdefault(axis.column, set()).update(own)
    if model.get("useReasonCodes") not in ("false", "0"):
        _keep_reasons(card, codes)
    if model.find("Output/OutputField[@feature='transformedValue']") is not None:
        card.remarks.doubts.append(
            "The PMML's <Output> works out more than the sum of the points, and that is not kept."
        )
    return card


def _keep_reasons(card: LenderCard, codes: dict[str, set[str | None]]) -> None:
    for column, own in codes.items():
        code, *more = sorted(filter(None, own)) or [""]
        if more:
            card.remarks.notes.append(
                f"{column} has several reason codes, and a card gives one for each column, so none "
                "is kept. Give it one under reasons.texts."
            )
        elif code:
            card.reasons[column] = reason_of(code)
    if card.reasons:
        card.remarks.notes.append(
            "Reasons are ranked by reasons.method on these loans, and not by baselineScore."
        )


def _rescaling(model: Element, file: str) -> tuple[float, float]:
    if (target := model.find("Targets/Target")) is None:
        return 1, 0
    where = f"{file}: <Target>"
    if beyond := {"min", "max", "castInteger"} & target.attrib.keys():
        raise InputError(f"{where} has {min(beyond)}, which a card cannot express. Remove it.")
    stretch, added = target.get("rescaleFactor", "1"), target.get("rescaleConstant", "0")
    return number(stretch, where), number(added, where)


def number(text: str | None, where: str) -> float:
    try:
        found = float(text or "")
    except ValueError:
        found = nan
    if found != found:
        raise InputError(f"{where} has {text!r} where a number belongs. Correct it.")
    return found


@dataclass(eq=False)
class Field:
    """An input of one characteristic. It collects the values where a predicate may change."""

    column: LoanColumn
    declared: Element
    mining: Element
    where: str

    def __post_init__(self) -> None:
        self.cuts: set[float] = set()
        self.texts: dict[str, None] = {}
        self.ordered = False
        self._listed = {
            self.constant(each.get("value", "")): each.get("property", "valid")
            for each in self.declared.iterfind("Value")
            if not (self.column.is_number and each.get("property"))
            or re.search(r"\d", each.get("value", ""))
        }
        for end in (end for each in (*self._valid, self._usual) for end in each if isfinite(end)):
            self.cuts.add(end)

    @cached_property
    def _valid(self) -> list[Span]:
        return [
            span(
                number(each.get("leftMargin", "-inf"), self.where),
                number(each.get("rightMargin", "inf"), self.where),
                each.get("closure", "").startswith("open"),
                each.get("closure", "").endswith("Closed"),
            )
            for each in self.declared.iterfind("Interval")
            if self.column.is_number
        ]

    @cached_property
    def _usual(self) -> Span:
        """The range outside which a number is an outlier."""
        if self.mining.get("outliers", "asIs") == "asIs":
            return -inf, inf
        ends = self.mining.get("lowValue", "-inf"), self.mining.get("highValue", "inf")
        low, high = (number(end, self.where) for end in ends)
        return span(low, high, high_closed=True)

    def constant(self, text: str) -> Value:
        """A value that the document names, in the form that `seen` gives."""
        if not self.column.is_number:
            self.texts[text] = None
            textual = self.declared.get("dataType") == "string"
            return text if textual else category_key(text)
        textual = self.declared.get("dataType") in ("string", "boolean")
        value = self.column.read(text, self.where) if textual else number(text, self.where)
        if isinstance(value, float) and isfinite(value):
            self.cuts |= {value, above(value)}
            return value
        self.texts[text] = None
        return text

    def seen(self, value: Value) -> Value:
        """A value as the predicates see it; `_INVALID` if the document gives it no score."""
        if isinstance(value, str) and value not in (_INVALID, _UNLISTED):
            value = self.constant(value)
        kind = "missing" if value is None else self._kind(value)
        if kind == "invalid":
            treatment = self.mining.get("invalidValueTreatment", "returnInvalid")
            if treatment == "asValue":
                return self._replacement("invalidValueReplacement")
            if treatment == "returnInvalid" or (treatment == "asIs" and value == _INVALID):
                return _INVALID
            kind = "missing" if treatment == "asMissing" else kind
        low, high = self._usual
        if kind != "missing" and isinstance(value, float) and not low <= value < high:
            if self.mining.get("outliers") == "asExtremeValues":
                return low if value < low else number(self.mining.get("highValue"), self.where)
            kind = "missing"
        if kind != "missing":
            return value
        if self.mining.get("missingValueTreatment") == "returnInvalid":
            return _INVALID
        return self._replacement("missingValueReplacement")

    def _kind(self, value: float | str) -> str:
        if value in self._listed:
            return self._listed[value]
        if self._valid and isinstance(value, float):
            return "valid" if any(low <= value < high for low, high in self._valid) else "invalid"
        return "invalid" if value == _INVALID or "valid" in self._listed.values() else "valid"

    def _replacement(self, key: str) -> Value:
        return None if (text := self.mining.get(key)) is None else self.constant(text)


def _compile_test(element: Element, field_of: Callable[[str], Field], where: str) -> Test:
    if element.tag in ("True", "False"):
        return lambda values: element.tag == "True"
    how = element.get("operator") or element.get("booleanOperator") or ""
    if element.tag == "CompoundPredicate":
        if how not in ("and", "or", "xor", "surrogate"):
            raise _unknown(element, how, where)
        parts = [
            _compile_test(each, field_of, where) for each in element if each.tag in _PREDICATES
        ]
        return lambda values: _combined(how, [part(values) for part in parts])
    field = field_of(name := element.get("field", ""))
    if how in ("isMissing", "isNotMissing"):
        return lambda values: (values[name] is None) == (how == "isMissing")
    if how in _ORDERS:
        if not field.column.is_number:
            raise field.column.needs_numbers(f"{where}: {how} {element.get('value')}")
        cut, field.ordered = number(element.get("value"), where), True
        if isfinite(cut):
            field.cuts.add(cut if how in ("lessThan", "greaterOrEqual") else above(cut))
        return lambda values: _ORDERS[how](v, cut) if isinstance(v := values[name], float) else None
    if how not in ("equal", "notEqual", "isIn", "isNotIn"):
        raise _unknown(element, how, where)
    listed = {field.constant(text) for text in _constants(element, where)}
    wanted = how in ("equal", "isIn")
    return lambda values: None if values[name] is None else (values[name] in listed) == wanted


def _constants(element: Element, where: str) -> Iterator[str]:
    if (value := element.get("value")) is not None:
        yield value
    elif (array := element.find("Array")) is None:
        raise InputError(f"{where}: <{element.tag}> has no value. Correct it.")
    else:
        for quoted, bare in re.findall(r'"((?:[^"\\]|\\.)*)"|(\S+)', array.text or ""):
            yield bare or quoted.replace('\\"', '"')


def _combined(how: str, results: list[bool | None]) -> bool | None:
    if how == "surrogate":
        return next((each for each in results if each is not None), None)
    if how != "xor" and (how == "or") in results:
        return how == "or"
    if None in results:
        return None
    return results.count(True) % 2 == 1 if how == "xor" else how == "and"


def _unknown(element: Element, how: str, where: str) -> InputError:
    return InputError(f"{where}: <{element.tag}> has the unknown operator {how!r}. Correct it.")


class _Characteristic:
    def __init__(
        self, root: Element, element: Element, columns: Columns, card: LenderCard, where: str
    ) -> None:
        self.root, self.columns, self.card, self.where = root, columns, card, where
        self.fields: dict[str, Field] = {}
        self.attributes, self.points, self.tests = element.findall("Attribute"), [], []
        for at, attribute in enumerate(self.attributes, 1):
            place = f"{where}, <Attribute> {at}"
            if len(found := [each for each in attribute if each.tag in _PREDICATES]) != 1:
                raise InputError(f"{place} needs one predicate, and has {len(found)}.")
            self.points.append(_partial_score(attribute, place))
            self.tests.append(_compile_test(found[0], self._field, place))

    def _field(self, name: str) -> Field:
        def named(path: str) -> Element | None:
            return next((e for e in self.root.iterfind(path) if e.get("name") == name), None)

        if name not in self.fields:
            if named(".//DerivedField") is not None:
                raise InputError(
                    f"{self.where} reads <DerivedField> {name!r}, which a card cannot express. "
                    "Derive the column under preparation, and make it a <DataField>."
                )
            if len(self.fields) == 2:
                raise InputError(f"{self.where} reads a third field, {name!r}. A card crosses two.")
            declared, mining = (
                Element("") if found is None else found
                for found in map(named, ("DataDictionary/DataField", ".//MiningField"))
            )
            column = self.columns.find(name, self.where)
            self.fields[name] = Field(column, declared, mining, self.where)
        return self.fields[name]

    def cells(self) -> tuple[tuple[Axis, ...], np.ndarray]:
        """The axes, and the first attribute that matches in each cell."""
        fields = list(self.fields.values())
        tried = [_values_to_try(each) for each in fields]
        if prod(map(len, tried)) > _MOST_CELLS:
            raise InputError(f"{self.where} tells over {_MOST_CELLS:,} cases apart. Simplify it.")
        seen = [[*map(field.seen, values)] for field, values in zip(fields, tried, strict=True)]
        grid = np.array([*map(self._first, product(*seen))]).reshape([*map(len, tried)])
        if (grid < 0).all():
            raise InputError(f"{self.where} has no <Attribute> that any value matches.")
        for at, attribute in enumerate(self.attributes):
            if at not in grid and attribute.find("True") is None:
                self.card.remarks.notes.append(
                    f"{self.where}, <Attribute> {at + 1} scores nobody: no value reaches it."
                )
        axes = []
        for side, (field, values) in enumerate(zip(fields, tried, strict=True)):
            axis, kept = self._axis(field, values, np.moveaxis(grid, side, 0))
            axes.append(axis)
            grid = grid.take(kept, side)
        return tuple(axes), grid

    def _first(self, values: tuple[Value, ...]) -> int:
        if _INVALID in values:
            return _NO_SCORE
        named = dict(zip(self.fields, values, strict=True))
        return next((at for at, test in enumerate(self.tests) if test(named)), _NO_MATCH)

    def _axis(self, field: Field, values: list[Value], lines: np.ndarray) -> tuple[Axis, list[int]]:
        """The coarsest axis that tells these lines apart, and the line of each of its cells."""
        column, missing = field.column, len(values) - 2
        first: dict[Value, int] = {None: missing}
        for at, text in enumerate(values[:missing]):
            if isinstance(text, str):
                alike = first.setdefault(column.read(text, self.where), at)
                if (lines[alike] != lines[at]).any():
                    raise InputError(
                        f"{self.where} tells {text!r} from {values[alike] or 'a missing value'!r}, "
                        "and both are read alike. Score them alike, or list a real category under "
                        f"data.columns.{column.name}.keep."
                    )
        if column.is_number:
            numbers = [each for each in values if isinstance(each, float)]
            starts = self._ranges(field, numbers, lines)
            axis = Axis(column=column.name, type="number", cuts=[numbers[at] for at in starts[1:]])
            return axis, [*starts, missing, missing + 1]
        groups: dict[bytes, list[int]] = {}
        for at in list(first.values())[1:]:
            groups.setdefault(lines[at].tobytes(), []).append(at)
        named = [[str(values[at]).strip() for at in group] for group in groups.values()]
        axis = Axis(column=column.name, type="category", groups=named)
        return axis, [*(group[0] for group in groups.values()), missing, missing + 1]

    def _ranges(self, field: Field, numbers: list[float], lines: np.ndarray) -> list[int]:
        """The positions of the numbers at which a range starts."""
        spans, column = list(pairwise([-inf, *numbers[1:], inf])), field.column
        matched = [at for at in range(len(spans)) if (lines[at] >= 0).any()]
        wide = [at for at in matched if above(spans[at][0]) < spans[at][1]]
        starts, closed = [0], []
        for at, (low, high) in enumerate(spans[1:], 1):
            unmatched = field.ordered and (lines[at] == _NO_MATCH).all()
            if unmatched and matched[0] < at < matched[-1] and not column.can_lie_in(low, high):
                closed.append((low, high))
            elif unmatched and wide and wide[0] < at < wide[-1]:
                raise InputError(
                    f"{self.where} has a gap. No <Attribute> scores {range_label(low, high)} of "
                    f"{column.name!r}. Close it, or end with an <Attribute> that is <True/>."
                )
            elif (lines[at] != lines[starts[-1]]).any():
                starts.append(at)
        self.card.remarks.notes += [closed_note(column.name, gap) for gap in closed[:1]]
        return starts


def _values_to_try(field: Field) -> list[Value]:
    """A value of each kind that the document tells apart, then missing and anything else."""
    cuts = sorted(field.cuts)
    numbers = [nextafter(cuts[0], -inf), *cuts] if cuts else [0.0]
    if field.column.is_number:
        return [*numbers, *field.texts, None, _INVALID]
    return [*field.texts, None, _UNLISTED]


def _partial_score(attribute: Element, where: str) -> float:
    if (formula := attribute.find("ComplexPartialScore")) is None:
        return number(attribute.get("partialScore"), f"{where}: partialScore")
    if (constant := formula.find("Constant")) is None:
        raise InputError(
            f"{where} has a <ComplexPartialScore>, and a card gives each bin fixed points. Cut the "
            "formula into bins."
        )
    return number(constant.text, where)
