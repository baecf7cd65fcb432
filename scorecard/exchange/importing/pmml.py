"""Another tool's PMML Scorecard. Each characteristic is tried on every kind of value."""

from itertools import pairwise, product
from math import inf, nextafter, prod
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from scorecard.card.axis import Axis, above, range_label
from scorecard.errors import InputError
from scorecard.exchange.importing.blocks import closed_note
from scorecard.exchange.importing.columns import Columns
from scorecard.exchange.importing.lender_card import Block, LenderCard
from scorecard.exchange.importing.predicates import (
    INVALID,
    PREDICATES,
    UNLISTED,
    Field,
    Value,
    compile_test,
    number,
)
from scorecard.exchange.importing.table import reason_of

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
        reader = _Characteristic(root, element, columns, card, where)
        points = [stretch * each for each in reader.points]
        axes, grid = reader.cells()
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


class _Characteristic:
    def __init__(
        self, root: Element, element: Element, columns: Columns, card: LenderCard, where: str
    ) -> None:
        self.root, self.columns, self.card, self.where = root, columns, card, where
        self.fields: dict[str, Field] = {}
        self.attributes, self.points, self.tests = element.findall("Attribute"), [], []
        for at, attribute in enumerate(self.attributes, 1):
            place = f"{where}, <Attribute> {at}"
            if len(found := [each for each in attribute if each.tag in PREDICATES]) != 1:
                raise InputError(f"{place} needs one predicate, and has {len(found)}.")
            self.points.append(_partial_score(attribute, place))
            self.tests.append(compile_test(found[0], self._field, place))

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
        if INVALID in values:
            return _NO_SCORE
        named = dict(zip(self.fields, values, strict=True))
        return next((at for at, test in enumerate(self.tests) if test(named)), _NO_MATCH)

    def _axis(self, field: Field, values: list[Value], lines: np.ndarray) -> tuple[Axis, list[int]]:
        """The coarsest axis that tells these lines apart, and the line of each of its cells."""
        column, missing = field.column, len(values) - 2
        first: dict[Value, int] = {None: missing}
        for at, text in enumerate(values[:missing]):
            if isinstance(text, str):
                twin = first.setdefault(column.read(text, self.where), at)
                if (lines[twin] != lines[at]).any():
                    raise InputError(
                        f"{self.where} tells {text!r} from {values[twin] or 'a missing value'!r}, "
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
    """One of each kind that the document tells apart, and then missing and anything else."""
    cuts = sorted(field.cuts)
    numbers = [nextafter(cuts[0], -inf), *cuts] if cuts else [0.0]
    if field.column.is_number:
        return [*numbers, *field.texts, None, INVALID]
    return [*field.texts, None, UNLISTED]


def _partial_score(attribute: Element, where: str) -> float:
    if (formula := attribute.find("ComplexPartialScore")) is None:
        return number(attribute.get("partialScore"), f"{where}: partialScore")
    if (constant := formula.find("Constant")) is None:
        raise InputError(
            f"{where} has a <ComplexPartialScore>, and a card gives each bin fixed points. Cut the "
            "formula into bins."
        )
    return number(constant.text, where)
