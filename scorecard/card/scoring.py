"""Scoring a table, or one applicant. Both read the same look-up tables, and so agree."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial, reduce
from operator import add
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from scorecard.card.assignment import BinAssignment, grade_indices
from scorecard.card.axis import Axis
from scorecard.card.contents import CardContents
from scorecard.card.fractions import is_finer, is_fraction
from scorecard.card.reasons import COLUMNS, Ranking
from scorecard.card.scale import DECIMALS
from scorecard.card.totals import Table, highest, levels_of
from scorecard.data.preparation.apply import prepare_one
from scorecard.data.preparation.steps import sources
from scorecard.data.values.inputs import require_headers
from scorecard.data.values.types import convert_one
from scorecard.parallel import blocks, in_parallel

ACCEPT, DECLINE, REFER = "accept", "decline", "refer"
_REMEMBERED = 2000
_WORDING = {
    "blank": "missing, unlike any training row",
    "fraction": "a fraction unlike any training row, so check its unit",
    "outside": "far outside the training range",
    "unreadable": "unreadable value",
    "unseen": "unseen category",
    "refused": "refused",
}
_CHUNK = 1 << 12


class Flag(NamedTuple):
    """A warning on a row."""

    kind: Literal["blank", "fraction", "outside", "unreadable", "unseen", "refused"]
    column: str


def describe(kind: str, column: str) -> str:
    return f"{column}: {_WORDING[kind]}"


class Scorer:
    """Scores applicants from look-up tables that are built once for a card."""

    def __init__(self, card: CardContents) -> None:
        self.card = card
        self.ranking = Ranking(card)
        self.sources = {column: sources(column, card.preparation) for column in card.columns}
        self.may_refuse = any(None in each.cell_points for each in card.characteristics)
        self.fractional = card.fractional
        self.whole = not self.fractional and abs(card.scale.unit) == 1
        """Whether the scores that people see are whole numbers."""
        self._readers = {e.name: (e, _Memo(partial(convert_one, input=e))) for e in card.inputs}
        self._axes = {
            each.name: [(axis.column, _assigner(axis), axis.other) for axis in each.axes]
            for each in card.characteristics
        }
        self._referral = Referral(card)
        self._never_blank = card.never_blank
        axes = {axis.column: axis for each in card.characteristics for axis in each.axes}
        self._plausible = [
            (column, low, high, [code for each in axes[column].specials for code in each.values])
            for column, (low, high) in card.plausible.items()
            if column in axes
        ]
        self._ends = card.scale.lowest, card.scale.highest
        self._pds = card.scale.pd(card.scale.scores)
        self._grades = [card.grades[i].name for i in grade_indices(card, card.scale.scores)]

    def table(
        self, assigned: BinAssignment, index: pd.Index, *, reasons: bool, points: bool
    ) -> pd.DataFrame:
        card, refused = self.card, assigned.refused
        step = np.subtract(assigned.scores, card.scale.lowest, dtype=np.intp)
        scores = assigned.total.clip(*self._ends) if self.fractional else assigned.scores

        def texts(labels: Sequence[str], codes: np.ndarray) -> Any:
            return _texts(labels, np.where(refused, -1, codes) if self.may_refuse else codes)

        jobs: list[Callable[[], Any]] = [
            lambda: _warnings(self.flags(assigned), len(index)),
            lambda: self._shown(scores, refused),
            lambda: card.scale.pd(scores) if self.fractional else self._pds.take(step),
            lambda: texts(self._grades, step),
        ]
        warnings, *found = in_parallel(lambda job: job(), jobs, len(index))
        columns = dict(zip(("score", "pd", "grade"), found, strict=True))
        columns["pd"][refused] = np.nan
        if reasons:
            ranked = self.ranking.rank(assigned.cells, assigned.scores)
            for name, codes in zip(COLUMNS, ranked, strict=True):
                columns[name] = texts(self.ranking.labels, codes)
        columns["warnings"] = warnings
        if card.cutoff is not None:
            referred = refused | self._referral.hinges(
                assigned.cells, assigned.unseen, assigned.total
            )
            decided = np.where(referred, 2, assigned.scores < card.cutoff)
            columns["decision"] = _texts([ACCEPT, DECLINE, REFER], decided)
        for each in card.characteristics if points else ():
            earned = each.grid.take(assigned.cells[each.name])
            columns[f"points_{each.name}"] = self._shown(np.nan_to_num(earned), np.isnan(earned))
        return pd.DataFrame(columns, index=index, copy=False)

    def flags(self, assigned: BinAssignment) -> dict[Flag, np.ndarray]:
        """The rows that carry each warning, for the warnings that some row carries."""
        masks = {
            Flag("unreadable", each.name): assigned.unreadable[each.name]
            for each in self.card.inputs
            if each.name in assigned.unreadable
        }
        masks |= {Flag("unseen", column): rows for column, rows in assigned.unseen.items()}
        masks |= {
            flag: rows & ~assigned.invalid[flag.column] if flag.column in assigned.invalid else rows
            for flag, rows in self._unusual(assigned.prepared)
        }
        for each in self.card.characteristics if assigned.refused.any() else ():
            masks[Flag("refused", each.name)] = (each.bin_grid < 0).take(assigned.cells[each.name])
        return {flag: masks[flag] for flag in sorted(masks) if masks[flag].any()}

    def _unusual(self, prepared: pd.DataFrame) -> Iterator[tuple[Flag, np.ndarray]]:
        for column in self._never_blank:
            yield Flag("blank", column), prepared[column].isna().to_numpy()
        for column, low, high, codes in self._plausible:
            values = prepared[column].to_numpy(np.float64, na_value=np.nan)
            decimals = self.card.decimals.get(column)
            rows = _unusual_positions(values, low, high, fractions=decimals is not None and low < 1)
            rows = rows[~np.isin(values[rows], codes)]
            far = (values[rows] < low) | (values[rows] > high)
            finer = rows[~far][is_finer(values[rows[~far]], decimals or 0)]
            for flag, found in (
                (Flag("outside", column), rows[far]),
                (Flag("fraction", column), finer),
            ):
                if len(found):
                    mask = np.zeros(len(values), bool)
                    mask[found] = True
                    yield flag, mask

    def _unusual_one(self, prepared: Mapping[str, Any], unreadable: set[str]) -> list[Flag]:
        flags = [
            Flag("blank", column)
            for column in self._never_blank
            if (value := prepared[column]) is None or value != value
        ]
        decimals = self.card.decimals
        for column, low, high, codes in self._plausible:
            if (value := prepared[column]) is None or value in codes:
                continue
            if value < low or value > high:
                flags.append(Flag("outside", column))
            elif is_fraction(value) and column in decimals and is_finer(value, decimals[column]):
                flags.append(Flag("fraction", column))
        return [flag for flag in flags if not unreadable & self.sources[flag.column]]

    def _hinges_one(self, cells: Mapping[str, int], flags: list[Flag], total: float) -> bool:
        unseen = {flag.column: np.ones(1, bool) for flag in flags if flag.kind == "unseen"}
        rows = {name: np.array([cell]) for name, cell in cells.items()}
        return bool(self._referral.hinges(rows, unseen, np.array([total]))[0])

    def one(self, applicant: Mapping[str, Any], *, reasons: bool, points: bool) -> dict[str, Any]:
        card = self.card
        typed, unreadable = self.read_one(applicant)
        prepared = prepare_one(typed, card.preparation)
        cells, flags = self.assign_one(prepared, unreadable)
        flags += self._unusual_one(prepared, unreadable)
        earned = {each.name: each.cell_points[cells[each.name]] for each in card.characteristics}
        refusing = [Flag("refused", name) for name, value in earned.items() if value is None]
        answer: dict[str, Any] = {"score": None, "pd": None, "grade": None}
        total, scale = self.total(earned.values()), card.scale
        if not refusing:
            answer["score"] = scale.shown(score := self.clamp(total))
            step = int(score // 1) - scale.lowest
            answer["pd"] = scale.pd(score).item() if self.fractional else self._pds.item(step)
            answer["grade"] = self._grades[step]
        if reasons:
            answer |= dict.fromkeys(COLUMNS)
            named = () if refusing else self.ranking.rank_one(cells, score)
            answer.update(zip(COLUMNS, named, strict=False))
        answer["warnings"] = _join(sorted({*flags, *refusing})) if flags or refusing else None
        if card.cutoff is not None:
            referred = refusing or (flags and self._hinges_one(cells, flags, total))
            answer["decision"] = REFER if referred else DECLINE if score < card.cutoff else ACCEPT
        if points:
            answer |= {f"points_{name}": p and scale.shown(p) for name, p in earned.items()}
        return answer

    def read_one(self, applicant: Mapping[str, Any]) -> tuple[dict[str, Any], set[str]]:
        """The applicant's typed inputs, and the names of those that could not be read."""
        if self._readers.keys() - applicant.keys():
            keys = require_headers(self._readers, applicant.keys(), "The applicant")
            applicant = {name: applicant[key] for name, key in keys.items()}
        typed, unreadable = {}, set()
        for name, (input, read_text) in self._readers.items():
            value = applicant[name]
            if type(value) is int and abs(value) < 2**53:
                value = float(value)  # it reads the same, and far quicker
            typed[name], failed = (
                read_text[value] if type(value) is str else convert_one(value, input)
            )
            if failed:
                unreadable.add(name)
        return typed, unreadable

    def assign_one(
        self, prepared: Mapping[str, Any], unreadable: set[str]
    ) -> tuple[dict[str, int], list[Flag]]:
        """One applicant's cell in each characteristic, and the warnings on their values."""
        cells, flags = {}, [Flag("unreadable", name) for name in unreadable]
        for name, axes in self._axes.items():
            cell = 0
            for column, assign, other in axes:
                if unreadable and unreadable & self.sources[column]:
                    own = other
                elif (own := assign(prepared[column])) == other:
                    flags.append(Flag("unseen", column))
                cell = cell * (other + 1) + own
            cells[name] = cell
        return cells, flags

    def total(self, earned: Iterable[float | None]) -> float:
        """One applicant's total, added and rounded as a table's is."""
        if not self.fractional:
            return sum(filter(None, earned), self.card.base_points)
        total = reduce(add, filter(None, earned), float(self.card.base_points))
        return float(np.round(total, DECIMALS))

    def clamp(self, total: float) -> float:
        return type(total)(min(max(total, self._ends[0]), self._ends[1]))

    def _shown(self, steps: np.ndarray, absent: np.ndarray) -> Any:
        """Steps as shown points. Whatever the batch, nullable only if the card can refuse a row."""
        numbers = self.card.scale.shown(steps)
        if not self.whole:
            return np.where(absent, np.nan, numbers)
        whole = numbers.astype(np.int64)
        return pd.arrays.IntegerArray(whole, absent.copy()) if self.may_refuse else whole


class _Memo(dict[Any, Any]):
    """A cache of a function's answers for the first short texts, which tend to repeat."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self.function = function

    def __missing__(self, text: Any) -> Any:
        answer = self.function(text)
        if len(self) < _REMEMBERED and type(text) is str and len(text) < 100:
            self[text] = answer
        return answer


def _unusual_positions(values: np.ndarray, low: float, high: float, fractions: bool) -> np.ndarray:
    """The positions of the values beyond the bounds, and if asked of those between 0 and 1."""
    found = [np.empty(0, np.intp)]
    for block in blocks(len(values)):
        some = values[block]
        beyond = (some < low) | (some > high)
        found.append(
            block.start + np.flatnonzero(beyond | is_fraction(some) if fractions else beyond)
        )
    return np.concatenate(found)


def _assigner(axis: Axis) -> Callable[[Any], int]:
    return _Memo(axis.assign_one).__getitem__ if axis.type == "category" else axis.assign_one


def _join(flags: Iterable[Flag]) -> str:
    return "; ".join(describe(*flag) for flag in flags)


def _texts(labels: Sequence[str], codes: np.ndarray) -> Any:
    """The label of each code, and null for -1."""
    taken = pa.array(labels, pa.large_string()).take(pa.array(codes, mask=codes < 0))
    return pd.array(taken, dtype="str")


def _warnings(flags: Mapping[Flag, np.ndarray], rows: int) -> Any:
    """Each row's warnings as text. Each combination is worded once, however many rows have it."""
    if not flags:
        return pd.array(pa.nulls(rows, pa.large_string()), dtype="str")
    codes = np.full(rows, -1, np.int32)
    flagged = np.flatnonzero(reduce(np.logical_or, flags.values()))
    kinds = np.zeros(len(flagged), np.intp)
    for mask in flags.values():
        kinds = pd.factorize(kinds * 2 + mask[flagged])[0]
    codes[flagged] = kinds
    examples = flagged[np.unique(kinds, return_index=True)[1]]
    return _texts([_join(f for f, mask in flags.items() if mask[row]) for row in examples], codes)


class Referral:
    def __init__(self, card: CardContents) -> None:
        self._card = card
        axes = (axis for each in card.characteristics for axis in each.axes)
        self._levels = levels_of(axis for axis in axes if axis.type == "category")

    def hinges(
        self, cells: Mapping[str, np.ndarray], unseen: Mapping[str, np.ndarray], total: np.ndarray
    ) -> np.ndarray:
        """A mask of the rows whose decision a known category, put for an unseen one, could flip."""
        found, cutoff, scale = np.zeros(len(total), bool), self._card.cutoff, self._card.scale
        unseen = {name: rows for name, rows in unseen.items() if self._levels[name].ordinary}
        # A card of format 1 keeps the decisions that it was approved with.
        if cutoff is None or not unseen or self._card.format_version == 1:
            return found
        flagged = np.flatnonzero(np.logical_or.reduce([*unseen.values()]))
        for rows in np.split(flagged, range(_CHUNK, len(flagged), _CHUNK)):
            gains = self._gains(cells, unseen, rows)
            moves = np.array(
                [-highest([(n, -each) for n, each in gains]), 0 * rows, highest(gains)]
            )
            reached = np.round(total[rows] + moves, DECIMALS)
            accepted = reached.clip(scale.lowest, scale.highest) >= cutoff
            found[rows] = accepted.any(0) & ~accepted.all(0)
        return found

    def _gains(
        self, cells: Mapping[str, np.ndarray], unseen: Mapping[str, np.ndarray], rows: np.ndarray
    ) -> list[Table]:
        """What each characteristic would add to each row's points, with each known category."""
        tables = []
        for each in self._card.characteristics:
            if not (free := tuple(name for name in each.columns if name in unseen)):
                continue
            own = np.unravel_index(cells[each.name][rows], each.grid.shape)
            own = tuple(cell.reshape(-1, *[1] * len(free)) for cell in own)
            tried = list(own)
            for side, axis in enumerate(each.axes):
                if axis.column in free:
                    levels = self._levels[axis.column]
                    shape = [-1 if name == axis.column else 1 for name in free]
                    known = levels.cells(axis)[: levels.ordinary].reshape(shape)
                    new = unseen[axis.column][rows].reshape(own[side].shape)
                    tried[side] = np.where(new, known, own[side])
            tables.append((free, np.nan_to_num(each.grid[tuple(tried)] - each.grid[own])))
        return tables
