"""The points tables of each tool: recognising them, and reading their labels and defaults.

The tools differ in what they do with a value that no row lists:

    optbinning   an unseen category gets the points of Missing
    scorecardpy  an unseen category, or a blank with no row, gets 0
    toad         either gets the lowest points, but a blank number with no row counts as -1
"""

import ast
import re
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from scorecard.card.axis import exact
from scorecard.data.values.inputs import category_key
from scorecard.data.values.numerals import PLAIN
from scorecard.errors import InputError
from scorecard.exchange.importing.blocks import Attribute, BlockBuilder
from scorecard.exchange.importing.columns import Columns, LoanColumn
from scorecard.exchange.importing.labels import Label, read_label, split_known
from scorecard.exchange.importing.lender_card import Block, LenderCard, Remarks
from scorecard.exchange.importing.table import PointsTable, Row

_END = rf"(-?[Ii]nf|{PLAIN})"
_RANGE = re.compile(rf"(?:\[|\((?=-inf)){_END}(?:, ?| ~ ){_END}\)")
_ARRAY = re.compile(r"(?s)(?:<\w+>\s*)?\[(.*?)\](\s*(?:Length|Categories)\b.*)?")
_ITEM = re.compile(r"""(?:np\.\w+\()?('(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|[^\s,()]+)\)?""")
_PANDAS_ITEM = re.compile(r"'(.*?)'(?=,\s|$)|([^\s,]+)")  # it escapes no quote


def read_table_card(table: PointsTable, columns: Columns) -> LenderCard:
    layout = next(each for each in (_Optbinning, _Scorecardpy, _Toad, _Plain) if each.wrote(table))
    card = table.card(layout.kind)
    reader, by_column = layout(table, card.remarks), dict[str, list[Row]]()
    for name, rows in table.characteristics.items():
        by_column.setdefault(columns.find(name, table.at(rows[0])).name, []).extend(rows)
    for name, rows in by_column.items():
        card.blocks.append(reader.block(columns.find(name, table.where), rows))
        if reason := table.reason(rows):
            card.reasons[name] = reason
    reader.remark(card)
    return card


@dataclass(frozen=True)
class _Plain:
    table: PointsTable
    remarks: Remarks

    kind = "a points table"

    @staticmethod
    def wrote(table: PointsTable) -> bool:
        return True

    def label(self, row: Row, column: LoanColumn) -> Label | None:
        """The values that a row scores; None for a row to skip."""
        if not row.text:
            raise InputError(f"{self.table.at(row)} has no bin. For blanks, write `missing`.")
        if row.text.lower() in {"total", "subtotal"} - column.categories:
            return None
        label = read_label(row.text, column, self.table.decimal, self.table.at(row))
        return replace(label, other=label.other or row.other.lower() == "true")

    def block(self, column: LoanColumn, rows: list[Row]) -> Block:
        labels = [(row, self.label(row, column)) for row in rows]
        attributes = [
            Attribute(row.number, row.text, label, self.table.points(row))
            for row, label in labels
            if label
        ]
        return self.finish(BlockBuilder(column, attributes, self.table.where, self.remarks))

    def finish(self, builder: BlockBuilder) -> Block:
        return builder.block()

    def remark(self, card: LenderCard) -> None:
        """Add the notes on the table as a whole."""
        if unread := ", ".join(f"{each!r:.40}" for each in self.table.unread[:10]):
            self.remarks.notes.append(f"These columns of the table were passed over: {unread}.")

    def listed(self, items: list[str], row: Row, column: LoanColumn, blank: str) -> Label:
        """The label of a tool's list of ranges and values. `blank` is its word for missing."""
        label = Label(missing=blank in items)
        for item in (each for each in items if each != blank):
            if category_key(item) in column.categories or not (ends := _RANGE.fullmatch(item)):
                label.values.append(item)
            elif not column.is_number:
                raise column.needs_numbers(f"{self.table.at(row)}: {item!r}")
            elif float(ends[1]) != float(ends[2]):  # rounding can leave a range empty
                label.spans.append((float(ends[1]), float(ends[2])))
        if column.is_number and label.values:
            label.special = ", ".join(label.values)
        return label


class _Toad(_Plain):
    kind = "toad's table"

    @staticmethod
    def wrote(table: PointsTable) -> bool:
        texts = [row.text for rows in table.characteristics.values() for row in rows]
        ranges = any(text.startswith("[-inf ~ ") for text in texts)
        typed = any(
            re.match(r"[<>\[(]|\d+ ?[-+]|(?i:missing|anything else)$", text) for text in texts
        )
        return ranges or (table.headers == ("name", "value", "score") and not typed)

    def label(self, row: Row, column: LoanColumn) -> Label:
        if row.text == "else":
            return Label(other=True)
        items = split_known(row.text or "nan", ",", column)
        # It turns a blank category into text, whichever kind of null that was.
        none = "none" not in column.categories
        return self.listed(
            ["nan" if none and e == "None" else e for e in items], row, column, "nan"
        )

    def finish(self, builder: BlockBuilder) -> Block:
        rows = list(enumerate(builder.attributes))
        lowest = min(rows, key=lambda row: row[1].points or 0)[0]
        unlisted = lowest if builder.other is None else builder.other
        holding = [at for at, each in rows for low, high in each.label.spans if low <= -1 < high]
        if holding and builder.missing is None:
            self.remarks.notes.append(f"{builder.column.name}: a blank counts as -1, as in toad.")
        return builder.block([*holding, unlisted][0], unlisted)

    def remark(self, card: LenderCard) -> None:
        card.rounded = True
        self.remarks.notes.append(
            "toad rounds the points that it exports, so they may have been rounded here, and a "
            "score may differ from toad's in its last decimals. As in toad, a category with no row "
            "gets the points of `else`, or the lowest."
        )


class _Scorecardpy(_Plain):
    kind = "scorecardpy's table"

    @staticmethod
    def wrote(table: PointsTable) -> bool:
        texts = [row.text for row in table.rows]
        named = table.headers == ("variable", "bin", "points")
        based = any(row.name == "basepoints" for row in table.rows)
        ranged = any(re.search(r"(^|%,%)\[-[Ii]nf,\S", text) for text in texts)
        typed = any(re.match(r"\(|[<>]=? ?[-\d.]+$|(?i:anything else)$", text) for text in texts)
        return not typed and (any("%,%" in t for t in texts) or (named and based and ranged))

    def label(self, row: Row, column: LoanColumn) -> Label:
        return self.listed([each.strip() for each in row.text.split("%,%")], row, column, "missing")

    def finish(self, builder: BlockBuilder) -> Block:
        builder.attributes.append(Attribute(0, "no row", Label(), 0))
        return builder.block(*[len(builder.attributes) - 1] * 2)

    def remark(self, card: LenderCard) -> None:
        self.remarks.notes.append(
            "As in scorecardpy, a blank or a category with no row gets 0 points. It scores by the "
            "very cuts and points of its table."
        )


class _Optbinning(_Plain):
    kind = "optbinning's table"

    @staticmethod
    def wrote(table: PointsTable) -> bool:
        blocks = table.characteristics.values()
        return all(
            rows[-1].text == "Missing"
            and (rows[0].text.startswith("(-inf, ") or _ARRAY.fullmatch(rows[0].text))
            and not any(re.fullmatch(rf"\({_END}, {_END}\]", row.text) for row in rows)
            for rows in blocks
        )

    def label(self, row: Row, column: LoanColumn) -> Label | None:
        if _RANGE.fullmatch(row.text) or row.text == "Missing":
            return self.listed([row.text], row, column, "Missing")
        if array := _ARRAY.fullmatch(row.text):
            return self.listed(self._items(array[1], bool(array[2]), row), row, column, "\0")
        if stated := re.fullmatch(r"(?i)special ?[: ] ?(.+)", row.text):
            text = row.text if column.is_number else stated[1]
            return super().label(replace(row, text=text), column)
        return self._special(row, column)

    def _items(self, text: str, of_pandas: bool, row: Row) -> list[str]:
        items = _ITEM.findall(text)
        if of_pandas:
            items = [bare or repr(quoted) for quoted, bare in _PANDAS_ITEM.findall(text)]
        if "..." in items:
            raise InputError(
                f"{self.table.at(row)}: the list of categories is cut short by `...`. Write the "
                "table again, after table['Bin'] = [b if isinstance(b, str) else list(b) for b in "
                "table['Bin']]."
            )
        try:
            return [ast.literal_eval(e) if e[0] in "'\"" else e.removesuffix(".") for e in items]
        except (SyntaxError, ValueError):
            raise InputError(f"{self.table.at(row)}: a category's quotes are broken.") from None

    def _special(self, row: Row, column: LoanColumn) -> Label | None:
        """The label of a row of special codes. The table never lists them, so the spec must."""
        named, groups = row.text != "Special", column.specials
        codes = groups.get(row.text, ()) if named else [c for g in groups.values() for c in g]
        if named and not codes and category_key(row.text) in column.categories:
            return Label(values=[row.text])
        if row.count in ("0", "0.0") and not (named and codes):
            return None
        # Codes that are named for all columns at once give each column a row, used or not.
        used = (named and codes) or row.count or not self._is_neutral(row)
        if used and codes:
            name = row.text if named else f"code {', '.join(map(exact, codes))}"
            self.remarks.notes.append(
                f"{column.name}: the codes of {row.text!r} are the spec's: "
                f"{', '.join(map(exact, codes))}."
            )
            return Label(values=[f"{code:.17e}" for code in codes], special=name)
        advice = "Write them in its bin, as in `Special: 96, 98`"
        if used and (named or row.count):
            raise InputError(
                f"{self.table.at(row)}: optbinning does not say which codes of {column.name!r} are "
                f"{row.text!r}. {advice}, or give model.characteristics.{column.name}.special."
            )
        if used or named or (codes and np.isin(column.numbers, codes).any()):
            self.remarks.doubts.append(
                f"{column.name} may have special codes, which optbinning's table does not list, so "
                f"row {row.number} scores nobody. {advice}."
            )
        return None

    def _is_neutral(self, row: Row) -> bool:
        """Whether it has the points of a bin that held no loans."""
        table = self.table
        spare = [each for each in table.rows if each.text in ("Special", "Missing")]
        usual = Counter(map(table.number, spare)).most_common(1)[0][0]
        own, missing = table.number(row), table.number(table.characteristics[row.name][-1])
        return min(abs(own - usual), abs(own - missing)) <= (1e-9 if own % 1 else 1)

    def finish(self, builder: BlockBuilder) -> Block:
        return builder.block(unlisted=builder.missing)

    def block(self, column: LoanColumn, rows: list[Row]) -> Block:
        ends = [found[2] for row in rows if (found := _RANGE.fullmatch(row.text))][:-1]
        block, near = super().block(column, rows), 0
        for end in ends:
            reach = 0.5 * 10.0 ** -len(end.partition(".")[2])
            near += int((abs(column.numbers - float(end)) <= reach * (1 + 1e-9)).sum())
        if near:
            self.remarks.doubts.append(
                f"The cuts of {column.name} may have been rounded, and {near:,} loans lie within "
                "that rounding of one. Write the table again with more show_digits."
            )
        return block

    def remark(self, card: LenderCard) -> None:
        self.remarks.notes.append(
            "optbinning rounds the cuts that it prints, so they may have been rounded here. As in "
            "optbinning, a category with no row gets the points of Missing. Its table never says "
            "which codes are Special, so that row scores only those that a note here names."
        )
        lowest = [min(map(self.table.number, rows)) for rows in self.table.characteristics.values()]
        if not card.base_points and not any(lowest):
            self.remarks.doubts.append(
                "Every characteristic starts at 0, as with intercept_based, and optbinning leaves "
                "the intercept out of its table. Add it as a row named `base points`."
            )
