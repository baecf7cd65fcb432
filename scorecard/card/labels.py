"""The labels of a characteristic's bins, such as `>= 85, missing`, worked out from its cells.

`grid` holds each cell's bin, with a dimension for each axis, and -1 where the card refuses to
score. `loans` counts the training rows in each cell, in the order of `grid.flat`.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from scorecard.card.axis import OTHER, Axis


def label_bins(
    axes: Sequence[Axis],
    grid: np.ndarray,
    loans: ArrayLike,
    cell_labels: Callable[[Axis], list[str]] = Axis.labels,
) -> list[str]:
    """Each bin's label. A cross's reads `first column & second column`, with `;` between pairs."""
    names = [np.array(cell_labels(axis), object) for axis in axes]
    for axis, own in zip(axes, names, strict=True):
        if axis.specials and not axis.cuts:
            own[0] = "any other number"

    def label(cells: np.ndarray) -> str:
        if len(axes) == 1:
            return ", ".join(names[0][cells])
        # Rows with the same cells make a rectangle. A bin that a rare value borrows has several.
        lines = dict.fromkeys(tuple(line) for line in cells if line.any())
        return "; ".join(
            f"{', '.join(names[0][(cells == line).all(1)])} & {', '.join(names[1][[*line]])}"
            for line in lines
        )

    listed = ~unlisted_cells(axes, grid, loans)
    return [label(listed & (grid == row)) or OTHER for row in range(grid.max() + 1)]


def unlisted_cells(axes: Sequence[Axis], grid: np.ndarray, loans: ArrayLike) -> np.ndarray:
    """The cells that labels leave out. They all share one bin, or all score as missing does.

    They are unreadable numbers and unseen categories, and in a cross the blanks and special codes
    that training never had. Where some cells are refused, labels leave out only those.
    """
    if (grid < 0).any():
        return grid < 0
    other, unknown = np.zeros((2, *grid.shape), bool)
    for axis, place in zip(axes, np.indices(grid.shape), strict=True):
        unseen = ~np.isin(place, place.ravel()[np.greater(loans, 0)])
        other |= (place == axis.other) & (unseen | (axis.type == "number"))
        unknown |= (place >= axis.ordinary) & unseen & (len(axes) > 1)
    blank = tuple(axis.missing for axis in axes)
    shared = grid == (grid[blank] if unknown[blank] else grid.flat[-1])
    if scores_as_missing(grid) and not shared[other].all():
        return other
    return (other | unknown) & shared


def scores_as_missing(grid: np.ndarray) -> bool:
    """Whether, along each axis, the last cell (anything else) is in the bin of missing."""
    return all((grid.take(-1, side) == grid.take(-2, side)).all() for side in range(grid.ndim))
