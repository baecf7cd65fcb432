"""The rank correlations of an extract's numeric columns, within each vintage."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np


@dataclass(frozen=True)
class Correlations:
    names: tuple[str, ...]
    sums: dict[int, np.ndarray]
    """By vintage: the rows in which both of two columns vary, and those times the correlation."""

    @classmethod
    def of(cls, ranks: dict[str, np.ndarray], vintage: np.ndarray, vintages: np.ndarray) -> Self:
        """`vintage` is each row's place among `vintages`."""
        names, sums = tuple(sorted(ranks)), {}
        table = np.array([ranks[name] for name in names], np.float32).reshape(
            len(names), len(vintage)
        )
        for at in np.unique(vintage):
            own = table[:, vintage == at]
            own -= own.mean(1, keepdims=True)
            # A column that is nearly all one value, or blank, has no correlation to speak of.
            spread = own.std(1, keepdims=True)
            varies = spread > 0.1
            own *= varies / spread.clip(0.1)
            sums[int(vintages[at])] = np.array(
                [varies * varies.T * own.shape[1], own @ own.T], np.float32
            )
        return cls(names, sums)

    def __add__(self, other: "Correlations") -> "Correlations":
        if self.names != other.names:  # parts that disagree on a column's type
            return Correlations((), {})
        shared = {
            month: own + other.sums[month]
            for month, own in self.sums.items()
            if month in other.sums
        }
        return Correlations(self.names, self.sums | other.sums | shared)

    def around_each_date(self) -> Iterator[tuple[int, np.ndarray, np.ndarray, np.ndarray]]:
        """Each vintage, the correlations before it and from it on, and the standard error of their
        difference."""
        months = sorted(self.sums) if self.names else []
        total, before = sum(self.sums.values()), 0
        for earlier, month in pairwise(months):
            before = before + self.sums[earlier]
            (rows, then), (later, now) = np.asarray(before), np.asarray(total - before)
            rows, later = rows.clip(1), later.clip(1)
            yield month, then / rows, now / later, np.sqrt(1 / rows + 1 / later)
