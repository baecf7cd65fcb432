"""Reasons: the columns on which an applicant falls furthest below the baseline's points.

A cross's shortfall is shared evenly by its two columns, and the shortfalls under one reason add
up, so no column is named twice. PMML ranks reason codes by the same rule.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from scorecard.card.characteristic import Characteristic
from scorecard.card.contents import CardContents
from scorecard.parallel import blocks, in_parallel

MOST = 4
COLUMNS = tuple(f"reason_{place}" for place in range(1, MOST + 1))
_GRAIN = 1024  # baselines are multiples of 1/1024, so sums are exact and ties break alike anywhere


def baseline(card: CardContents, characteristic: Characteristic) -> float:
    """The points that an applicant's are compared with."""
    near = card.cutoff_points if card.reasons.method == "cutoff" else None
    points = near[characteristic.name] if near else characteristic.mean_points
    return round(points * _GRAIN) / _GRAIN


class Ranking:
    """A card's reasons, ranked for one applicant or for many. Ties go to the earlier reason."""

    def __init__(self, card: CardContents) -> None:
        # For each reason: the characteristics behind it, and their shortfall in each cell.
        shares: dict[str, list[tuple[str, list[int]]]] = {}
        for each in card.characteristics:
            base, unit = baseline(card, each), 2 * _GRAIN // len(each.axes)
            shortfalls = [round((base - (points or 0)) * unit) for points in each.cell_points]
            for column in each.columns:
                shares.setdefault(card.reasons.label(column), []).append((each.name, shortfalls))
        self.labels = list(shares)
        self._shares = list(shares.values())

    def rank_one(self, cells: Mapping[str, int]) -> Sequence[str]:
        """The labels of one applicant's reasons, the weightiest first."""
        gaps = [0] * len(self._shares)
        for index, share in enumerate(self._shares):
            for name, table in share:
                gaps[index] += table[cells[name]]
        order = sorted(range(len(gaps)), key=gaps.__getitem__, reverse=True)
        return [self.labels[index] for index in order[:MOST] if gaps[index] > 0]

    def rank(self, cells: Mapping[str, np.ndarray], rows: int) -> np.ndarray:
        """For each place and row, an index into `labels`; -1 where there is no further reason."""
        # The low bits of a key say whose it is, so keeping the largest keys is the whole sort.
        bits = len(self.labels).bit_length()
        last = (1 << bits) - 1
        shares = [
            [(name, np.array(table, np.int64) << bits) for name, table in share]
            for share in self._shares
        ]
        ranked = np.empty((MOST, rows), np.int32)

        def rank_block(block: slice) -> None:
            best = [np.zeros(block.stop - block.start, np.int64)] * MOST
            for index, share in enumerate(shares):
                key = sum((table.take(cells[name][block]) for name, table in share), last - index)
                for place, held in enumerate(best):
                    best[place], key = np.maximum(held, key), np.minimum(held, key)
            for place, held in enumerate(best):
                ranked[place, block] = np.where(held > last, last - (held & last), -1)

        in_parallel(rank_block, blocks(rows), rows)
        return ranked
