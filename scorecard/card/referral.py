"""Referral: finding the decisions that depend on a category that training never had."""

from collections.abc import Mapping

import numpy as np

from scorecard.card.contents import CardContents
from scorecard.card.scale import DECIMALS
from scorecard.card.totals import Table, highest, levels_of

_CHUNK = 1 << 12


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
