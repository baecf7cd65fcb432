"""A table of bins, drawn as a matplotlib figure."""

from collections.abc import Sequence
from io import BytesIO
from textwrap import shorten
from typing import Any

import pandas as pd

from scorecard.errors import InputError
from scorecard.schema import did_you_mean

_GOOD, _BAD, _MEASURE = "#9db7d5", "#d1603d", "#27496d"
_INCHES_A_BIN, _INCHES_A_TITLE, _LONGEST_LABEL = 0.24, 0.6, 48


def plot_bins(table: pd.DataFrame, measure: str, names: Sequence[str] = ()) -> Any:
    """For each characteristic, its bins' loans beside their `measure`, on common scales."""
    groups = dict(list(table.groupby("characteristic", sort=False))) if len(table) else {}
    for name in names:
        if name not in groups:
            advice = did_you_mean(name, groups) or f" There are {', '.join(map(repr, groups))}."
            raise InputError(f"There is no characteristic {name!r} to plot.{advice}")
    if not (groups := {name: groups[name] for name in names or groups}):
        raise InputError("There is no characteristic to plot.")
    heights = [len(bins) for bins in groups.values()]
    figure = _figure(9, _INCHES_A_BIN * sum(heights) + _INCHES_A_TITLE * len(heights) + 0.3)
    grid = figure.subplots(len(groups), 2, sharex="col", squeeze=False, height_ratios=heights)
    for (name, bins), (loans, measured) in zip(groups.items(), grid, strict=True):
        places, total = range(len(bins)), (bins["goods"] + bins["bads"]).sum() / 100
        loans.barh(places, bins["bads"] / total, color=_BAD, label="Bads")
        loans.barh(
            places, bins["goods"] / total, left=bins["bads"] / total, color=_GOOD, label="Goods"
        )
        labels = [shorten(label, _LONGEST_LABEL, placeholder=" …") for label in bins["bin"]]
        loans.set_yticks(places, labels, parse_math=False)
        loans.set_title(name, loc="left", fontweight="bold", fontsize=10, parse_math=False)
        bars = measured.barh(places, bins[measure], color=_MEASURE)
        measured.bar_label(bars, fmt="%.2f" if measure == "woe" else "%.4g", padding=3, fontsize=8)
        measured.set_yticks([])
        measured.margins(x=0.18)
        for axes in (loans, measured):
            axes.set_ylim(len(bins) - 0.5, -0.5)
            axes.spines[["top", "right"]].set_visible(False)
        measured.spines["left"].set_position("zero")
    grid[-1, 0].set_xlabel("Share of loans, %")
    grid[-1, 1].set_xlabel("WOE (higher is safer)" if measure == "woe" else measure.title())
    figure.legend(
        *grid[0, 0].get_legend_handles_labels(), loc="outside upper right", ncols=2, frameon=False
    )
    return figure


def _figure(width: float, height: float) -> Any:
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise InputError("Plots need matplotlib. Run `pip install matplotlib`.") from None
    figure: Any = Figure((width, height), layout="constrained")

    def png() -> bytes:
        figure.savefig(content := BytesIO(), format="png")
        return content.getvalue()

    figure._repr_png_ = png  # so that a notebook shows it without pyplot, which would keep it
    return figure
