"""Reasons: the columns on which an applicant falls furthest below the baseline's points.

A column's shortfall is what the applicant would gain, on average, with the training rows' values of
that column and all else unchanged. It is positive only if some other answer scores higher: a blank,
a special code or a category such as "unknown" is no answer that they could have given. The
shortfalls under one reason add up. PMML ranks reason codes from the same tables.

An applicant can miss the cut-off with no shortfall. Their one reason is then the column whose best
value would add most.
"""

import re
from collections.abc import Mapping, Sequence
from math import floor

import numpy as np

from scorecard.card.characteristic import Characteristic
from scorecard.card.contents import CardContents
from scorecard.card.totals import Levels
from scorecard.data.values.inputs import name_words
from scorecard.parallel import blocks, in_parallel

MOST = 4
COLUMNS = tuple(f"reason_{place}" for place in range(1, MOST + 1))
LEAST_GAIN = 1e-9  # less is an error of rounding
_GRAIN = 1024  # baselines are multiples of 1/1024, so sums are exact and ties break alike anywhere
# "None", "other" and "not applicable" are answers.
_NO_ANSWER = re.compile(
    r"unknown|unk|missing|blank|null|n_a|refused|(declined?|prefer_not)_to_(say|answer|state)"
    r"|(not_|un)(known|reported|given|provided|stated|specified|disclosed|available|recorded"
    r"|answered|supplied)|no_(answer|response|data|info|information)|(don_?t|do_not)_know"
)


def baseline(card: CardContents, characteristic: Characteristic) -> float:
    """The points that an applicant's are compared with. They never exceed the best answer's."""
    near = card.cutoff_points if card.reasons.method == "cutoff" else None
    points = near[characteristic.name] if near else characteristic.mean_points
    if len(characteristic.axes) == 1:
        cells, is_answer = _levels([characteristic], characteristic.columns[0])
        answers = characteristic.grid[cells[characteristic.name][is_answer]]
        points = np.fmin(points, np.fmax.reduce(answers, initial=np.nan))
    # Rounded up, it could pass the best of some fractional points.
    return (floor(points * _GRAIN) if card.fractional else round(points * _GRAIN)) / _GRAIN


def shortfalls(card: CardContents, column: str) -> dict[str, np.ndarray]:
    """By characteristic: its part of the column's shortfall, in each of its cells."""
    readers = [each for each in card.characteristics if column in each.columns]
    if len(readers) == len(readers[0].axes) == 1:
        return {readers[0].name: np.nan_to_num(baseline(card, readers[0]) - readers[0].grid)}
    found, beyond = {}, _beyond_reach(readers, column)
    for each in readers:
        side = each.columns.index(column)
        points, rows = each.grid.swapaxes(0, side), each.reference_along(side)
        rows = rows if np.delete(rows, beyond[each.name]).any() else np.ones(len(rows))
        rows[beyond[each.name]] = 0
        gains = np.nan_to_num(points[:, None] - points)
        found[each.name] = np.average(gains, 0, rows).swapaxes(0, side)
    if card.reasons.method == "cutoff" and (near := card.cutoff_points):
        # A higher baseline could lie beyond this applicant's reach, so it may only be lowered.
        lower = sum((near[each.name] - each.mean_points) / len(each.axes) for each in readers)
        found[readers[0].name] += min(lower, 0)
    # Downwards, so that parts which cancel out do not add up to a reason.
    return {name: np.floor(part.ravel() * _GRAIN + 1e-6) / _GRAIN for name, part in found.items()}


def gains(card: CardContents, column: str) -> dict[str, np.ndarray]:
    """By characteristic: what each answer would add, indexed [answer, present cell]."""
    readers = [each for each in card.characteristics if column in each.columns]
    found, (cells, is_answer) = {}, _levels(readers, column)
    for each in readers:
        side, answers = each.columns.index(column), cells[each.name][is_answer]
        moved = np.expand_dims(each.grid.swapaxes(0, side)[answers], side + 1) - each.grid
        found[each.name] = np.nan_to_num(moved).reshape(len(answers), each.grid.size)
    return found


def _levels(readers: list[Characteristic], column: str) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Each level of the column: its cell in each characteristic, and whether it is an answer."""
    axes = {each.name: each.axes[each.columns.index(column)] for each in readers}
    levels, first = Levels([*axes.values()]), readers[0]
    is_answer = np.arange(len(levels.names)) < levels.ordinary
    if axes[first.name].type == "category":
        is_answer[-1] = first.reference_along(first.columns.index(column))[-1] > 0  # unlisted ones
        said = is_answer * [
            sum(not _NO_ANSWER.fullmatch(name_words(name)) for name in names)
            for names in levels.names
        ]
        if said.sum() > 1:
            is_answer = said > 0
        else:  # beside a lone category, such as "bankrupt", a blank is how people answer no
            is_answer[-2] = True
    return {name: levels.cells(axis) for name, axis in axes.items()}, is_answer


def _beyond_reach(readers: list[Characteristic], column: str) -> dict[str, np.ndarray]:
    """By characteristic: the cells of blanks and codes that no one answer matches for everyone."""
    cells, is_answer = _levels(readers, column)
    lead = 0.0  # the most by which each of them can beat each answer
    for each in readers:
        points = each.grid.swapaxes(0, each.columns.index(column))[cells[each.name]]
        points = points.reshape(len(is_answer), -1)
        lead += np.nan_to_num(points[~is_answer, None] - points[is_answer]).max(2)
    beyond = np.flatnonzero(~is_answer)[np.min(lead, 1) > LEAST_GAIN]
    return {name: np.setdiff1d(own[beyond], own[is_answer]) for name, own in cells.items()}


class Ranking:
    """A card's reasons, ranked for one applicant or for many. Ties go to the earlier reason."""

    def __init__(self, card: CardContents) -> None:
        # For each reason: the characteristics behind it, and their shortfall in each cell.
        shares: dict[str, list[tuple[str, list[int]]]] = {}
        for column in card.columns:
            shares.setdefault(card.reasons.label(column), []).extend(
                (name, (part * _GRAIN).astype(int).tolist())
                for name, part in shortfalls(card, column).items()
            )
        self.labels = list(shares)
        self._shares = list(shares.values())
        self._cutoff = card.cutoff
        self._gains = [gains(card, column) for column in card.columns]
        self._label_of = np.array([self.labels.index(card.reasons.label(c)) for c in card.columns])

    def rank_one(self, cells: Mapping[str, int], score: float) -> Sequence[str]:
        """The labels of one applicant's reasons, the largest shortfall first."""
        gaps = [0] * len(self._shares)
        for index, share in enumerate(self._shares):
            for name, table in share:
                gaps[index] += table[cells[name]]
        order = sorted(range(len(gaps)), key=gaps.__getitem__, reverse=True)
        if gaps[order[0]] <= 0 and self._cutoff is not None and score < self._cutoff:
            index = self._most_to_gain({name: np.array([cell]) for name, cell in cells.items()})[0]
            return [self.labels[index]] if index >= 0 else []
        return [self.labels[index] for index in order[:MOST] if gaps[index] > 0]

    def rank(self, cells: Mapping[str, np.ndarray], scores: np.ndarray) -> np.ndarray:
        """For each place and row, an index into `labels`; -1 where there is no further reason."""
        # The low bits of a key say whose it is, so keeping the largest keys is the whole sort.
        bits = len(self.labels).bit_length()
        last = (1 << bits) - 1
        shares = [
            [(name, np.array(table, np.int64) << bits) for name, table in share]
            for share in self._shares
        ]
        ranked = np.empty((MOST, len(scores)), np.int32)

        def rank_block(block: slice) -> None:
            best = [np.zeros(block.stop - block.start, np.int64)] * MOST
            for index, share in enumerate(shares):
                key = sum((table.take(cells[name][block]) for name, table in share), last - index)
                for place, held in enumerate(best):
                    best[place], key = np.maximum(held, key), np.minimum(held, key)
            for place, held in enumerate(best):
                ranked[place, block] = np.where(held > last, last - (held & last), -1)
            if self._cutoff is not None:
                bare = block.start + np.flatnonzero(
                    (best[0] <= last) & (scores[block] < self._cutoff)
                )
                ranked[0, bare] = self._most_to_gain({n: each[bare] for n, each in cells.items()})

        in_parallel(rank_block, blocks(len(scores)), len(scores))
        return ranked

    def _most_to_gain(self, cells: Mapping[str, np.ndarray]) -> np.ndarray:
        """The reason of the column whose best value would add most; -1 if none would add any."""
        most = np.array(
            [
                np.sum([gain[:, cells[name]] for name, gain in each.items()], 0).max(0, initial=0)
                for each in self._gains
            ]
        )
        return np.where((most > LEAST_GAIN).any(0), self._label_of[most.argmax(0)], -1)
