"""From a table's rows to a characteristic, refusing gaps and overlaps."""

from dataclasses import dataclass
from itertools import groupby, pairwise
from math import inf

import numpy as np

from scorecard.card.axis import Axis, Special, above, exact, range_label
from scorecard.data.values.inputs import category_key
from scorecard.errors import InputError
from scorecard.exchange.importing.columns import LoanColumn
from scorecard.exchange.importing.labels import Label, Span
from scorecard.exchange.importing.lender_card import WORST, Block, Remarks

_MOST_UNLISTED = 0.02


@dataclass(frozen=True)
class Attribute:
    """One row of a points table, with its label parsed."""

    row: int
    text: str
    label: Label
    points: float | None
    """The row's points; None if it refuses to score."""

    def __str__(self) -> str:
        return f"row {self.row} ({self.text!r:.60})"


Piece = tuple[float, float, int]
"""A span, and the position of its attribute."""


class BlockBuilder:
    def __init__(
        self, column: LoanColumn, attributes: list[Attribute], file: str, remarks: Remarks
    ) -> None:
        self.column, self.attributes, self.file, self.remarks = column, attributes, file, remarks
        others = [at for at, each in enumerate(attributes) if each.label.other]
        if others[1:]:
            raise self._overlap(others[0], others[1], "anything else")
        self.other = others[0] if others else None
        self.listed: dict[float | str | None, tuple[int, str]] = {}
        for at, each in enumerate(attributes):
            for text in each.label.values + ["missing"] * each.label.missing:
                blank = each.label.missing and text == "missing"
                self._claim(None if blank else column.read(text, self._where(at)), at, text)
        self.missing = self.listed.pop(None, (None,))[0]

    def block(self, missing: int | None = None, unlisted: int | None = None) -> Block:
        """The characteristic. The arguments pick the rows for blanks and values that have none."""
        other = WORST if self.other is None else self.other
        guessed = unlisted is not None and self.other is None
        unlisted = other if unlisted is None else unlisted
        missing = next(each for each in (self.missing, missing, other) if each is not None)
        if self.column.is_number:
            axis, cells = self._numbers(unlisted)
            cells += [missing, other]  # text that is no number must not win a loan by default
        else:
            axis, cells = self._categories()
            cells += [missing, unlisted]
        if guessed and not any(each.label.spans for each in self.attributes):
            self._count_unlisted(axis)
        points = [each.points for each in self.attributes]
        rows = [None if at != WORST and points[at] is None else at for at in cells]
        return Block(self.column.name, (axis,), [each or 0 for each in points], rows)

    def _count_unlisted(self, axis: Axis) -> None:
        """Warn of many unlisted loans. A tool lists all it saw, so the spelling may differ."""
        cells = axis.assign(self.column.values)
        unlisted = cells == (0 if self.column.is_number else axis.other)
        if unlisted.mean() > _MOST_UNLISTED:
            self.remarks.doubts.append(
                f"{unlisted.sum():,} loans have a {axis.column} that the table does not list."
            )

    def _where(self, at: int) -> str:
        return f"{self.file}, row {self.attributes[at].row}"

    def _claim(self, value: float | str | None, at: int, text: str) -> None:
        first, spelt = self.listed.setdefault(value, (at, text))
        if first == at:
            return
        if spelt == text:
            raise self._overlap(first, at, repr(text))
        if self.attributes[first].points != self.attributes[at].points:
            advice = "Give them the same points, or keep one."
            if value is None:
                advice = f"List a real category under data.columns.{self.column.name}.keep."
            raise self._overlap(first, at, f"{spelt!r}, which is read as {text!r} is", advice)

    def _overlap(self, one: int, other: int, both: str, advice: str = "Keep one.") -> InputError:
        first, second = (self.attributes[at] for at in sorted((one, other)))
        return InputError(
            f"{self.file}: {first} and {second} of {self.column.name!r} overlap. Both score "
            f"{both}. {advice}"
        )

    def _categories(self) -> tuple[Axis, list[int]]:
        groups: dict[int, list[str]] = {}
        for at, text in self.listed.values():
            groups.setdefault(at, []).append(text.strip())
        listed = {category_key(text) for group in groups.values() for text in group}
        if listed and self.column.categories and not listed & self.column.categories:
            raise InputError(
                f"{self._where(min(groups))}: no loan has any category that the table lists for "
                f"{self.column.name!r}. Spell them as the loans do, or map one to the other with a "
                "`replace` step under preparation."
            )
        axis = Axis(column=self.column.name, type="category", groups=[*groups.values()])
        return axis, list(groups)

    def _numbers(self, unlisted: int) -> tuple[Axis, list[int]]:
        pieces = [(*s, at) for at, each in enumerate(self.attributes) for s in each.label.spans]
        pieces.sort()
        for (_, end, one), (start, high, other) in pairwise(pieces):
            if start < end:
                both = _in_words((start, min(end, high)))
                advice = "Say which has the shared end, as in [10, 20) and [20, 30)."
                raise self._overlap(one, other, both, advice)
        codes = self._assign_values(pieces)
        if not pieces:
            pieces = [(-inf, inf, unlisted)]
        self._require_no_gap(pieces, codes)
        if pieces[-1][1] < inf:
            pieces.append((pieces[-1][1], inf, unlisted))
        if pieces[0][0] > -inf:
            pieces.insert(0, (-inf, pieces[0][0], unlisted))
        by_row: dict[int, list[float]] = {}
        for code, at in codes.items():
            by_row.setdefault(at, []).append(code)
        specials = [
            Special(
                name=self.attributes[at].label.special or ", ".join(map(exact, own)), values=own
            )
            for at, own in by_row.items()
        ]
        pieces = [next(run) for _, run in groupby(pieces, key=lambda piece: piece[2])]
        cuts = [low for low, _, _ in pieces[1:]]
        axis = Axis(column=self.column.name, type="number", cuts=cuts, specials=specials)
        return axis, [*(at for _, _, at in pieces), *by_row]

    def _assign_values(self, pieces: list[Piece]) -> dict[float, int]:
        """Add to `pieces` the single numbers that carry on from a range. The rest are codes."""
        codes = {float(value or 0): at for value, (at, _) in self.listed.items()}
        known = {code for group in self.column.specials.values() for code in group}
        free = [v for v, at in codes.items() if not self.attributes[at].label.special]
        for value in sorted(free) + sorted(free, reverse=True):  # a run may lead up to a range
            point = value, above(value)
            if value not in codes or value in known:
                continue
            if around := next((each for each in pieces if each[0] <= value < each[1]), None):
                low, high, at = around
                # A code such as 98 lies in `3+`. In `1 - 5`, a 3 is a mistake.
                beyond = (low == -inf and above(value) < high) or (high == inf and low < value)
                if not beyond:
                    advice = f"If it is a code that matches first, write `special {exact(value)}`."
                    raise self._overlap(at, codes[value], exact(value), advice)
                known.add(value)
                self.remarks.notes.append(
                    f"{self.column.name}: {exact(value)} is taken as a special code, which matches "
                    f"before the range of {self.attributes[at]}."
                )
            elif any(self._touch(point, each[:2]) for each in pieces):
                pieces.append((*point, codes.pop(value)))
        pieces.sort()
        return codes

    def _touch(self, one: Span, other: Span) -> bool:
        first, second = sorted((one, other))
        return not self.column.can_lie_in(first[1], second[0])

    def _require_no_gap(self, pieces: list[Piece], codes: dict[float, int]) -> None:
        name, closed = self.column.name, []
        for (_, end, one), (start, _, other) in pairwise(pieces):
            inside = sorted(code for code in codes if end <= code < start)
            holes = zip([end, *map(above, inside)], [*inside, start], strict=True)
            if hole := next((each for each in holes if self.column.can_lie_in(*each)), None):
                raise InputError(
                    f"{self.file}: {self.attributes[one]} and {self.attributes[other]} of "
                    f"{name!r} leave a gap. No row scores {_in_words(hole)}. Add one that does."
                )
            closed += [(end, start)] * (end < start)
        if closed:
            self.remarks.notes.append(closed_note(name, closed[0]))
        numbers = self.column.numbers[~np.isin(self.column.numbers, list(codes))]
        (low, _, first), (_, high, last) = pieces[0], pieces[-1]
        for at, hole in ((first, (-inf, low)), (last, (high, inf))):
            loans = int(((numbers >= hole[0]) & (numbers < hole[1])).sum())
            if loans and self.other is None:
                raise InputError(
                    f"{self.file}: {self.attributes[at]} of {name!r} leaves a gap. No row scores "
                    f"{_in_words(hole)}, where {loans:,} loans lie. Open the range, or add a row "
                    "for anything else."
                )


def closed_note(column: str, gap: Span) -> str:
    return (
        f"{column}: no loan has a value between its ranges, as in {_in_words(gap)}. One that did "
        "would get the points of the range below."
    )


def _in_words(span: Span) -> str:
    low, high = (None if abs(end) == inf else end for end in span)
    return range_label(low, high).removeprefix("= ")
